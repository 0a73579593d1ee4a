import fs from 'node:fs';
import { startAnvil } from '../support/anvil.js';
import { chainAt, keysFor, networksFile } from '../support/harness.js';
import { createProject } from '../support/project.js';
import { viewOf } from './chain.js';
import { startCommand } from './command.js';
import { deployHolders } from './holders.js';
import { Fault, judge, unpaid } from './judge.js';
import { nothingAsked, OTHERS } from './others.js';
import { nextMoves } from './progress.js';
import { EDITS, filesOf, HOLDERS, initialSpec } from './spec.js';
import { behind, COMMANDS, errorsOf, SECOND, writeSpec } from './team.js';

/** Far more applies than the longest chain of hand-overs, delays and signatures in a story needs. */
const MOST_ROUNDS = 30;

/** The states that anvil keeps, which is enough for all the blocks of `MOST_STORIES`. */
const STATES = 3000;
export const MOST_STORIES = 20;

/** One anvil and two checkouts, with every holder deployed. Every story starts from there. */
export async function openTheatre() {
  // By default anvil moves old states to disk, and a reorg to one of those can leave it with an empty chain.
  const anvil = await startAnvil({ args: ['--prune-history', STATES] });
  const chain = chainAt(anvil.url);
  const command = startCommand();
  const files = {
    ...filesOf(initialSpec()),
    'networks.yaml': networksFile(anvil.url, { signing: ['deployer', 'alice', 'bob'] }),
  };
  const [main, colleague] = [0, 1].map(() =>
    createProject(files, { copy: { 'contracts/Desks.sol': 'test/fixtures/model/Desks.sol' }, keep: true }),
  );
  const env = { ...main.env, ...keysFor(['deployer']) };
  const first = await command.run(['apply', 'app.yaml', '--network', 'test', '--yes'], { cwd: main.folder, env });
  if (first.code !== 0) throw new Error(errorsOf(first));
  const elsewhere = await deployHolders(command, { url: anvil.url, council: first.addresses.council });
  const view = viewOf(chain, { ...first.addresses, ...elsewhere });
  for (const holder of HOLDERS.slice(2, -1))
    await view.send('stranger', { to: view.addressOf(holder), value: 10n ** 18n });
  const records = main.snapshot();
  let snapshot = await chain.rpc('evm_snapshot');

  return {
    /** Resolves to the first fault, with the `moves` made until then. `listen` hears each move, and each command's result. */
    async play(story, listen = () => {}) {
      await chain.rpc('evm_revert', snapshot);
      snapshot = await chain.rpc('evm_snapshot');
      fs.rmSync(main.path('deployments'), { recursive: true });
      for (const [file, text] of Object.entries(records)) main.write(`deployments/${file}`, text);
      writeSpec(main, initialSpec());
      const applied = [initialSpec(elsewhere)];
      const asked = nothingAsked();
      const team = {
        view,
        command,
        main,
        colleague,
        listen,
        spec: initialSpec(elsewhere),
        applied,
        binding: [...applied],
        asked,
        second: { payments: [] },
        oneOffs: [],
        undone: [],
      };
      team.settled = await view.head();
      let moves = 0;
      try {
        while (moves < story.length) await make(team, story[moves++]);
        await finish(team);
      } catch (cause) {
        if (cause instanceof Fault) return Object.assign(cause, { moves });
        throw cause;
      }
    },
    async close() {
      command.stop();
      chain.provider.destroy();
      await anvil.stop();
      for (const checkout of [main, colleague]) checkout.remove();
    },
  };
}

/** Makes one move, and judges what it did to the chain. */
async function make(team, move) {
  const [verb, ...words] = move.split(' ');
  const { view, spec } = team;
  team.listen(move);
  if (verb in EDITS) return EDITS[verb](Object.assign(spec, { now: await view.time() }), ...words);
  if (verb === 'proceed') {
    for (const next of await nextMoves(team, ...words)) await make(team, next);
    return;
  }
  const act = { ...COMMANDS, ...SECOND, ...OTHERS, behind }[verb];
  if (!act) throw new Error(`There is no move called ${verb}.`);
  const since = await view.head();
  const result = await act(team, ...words);
  const { applied } = team;
  if ((await view.head()) > since)
    await judge(view, {
      since,
      applied,
      binding: verb in COMMANDS ? team.binding : applied,
      second: team.second.payments,
      undone: team.undone,
    });
  if (verb === 'apply') team.binding = applied.slice(-1);
  return result;
}

/** Everybody does what Slipway asks for. The chain must then come to match, and stay so. */
async function finish(team) {
  const { view } = team;
  for (let round = 1; ; round++) {
    const second = await make(team, 'second-apply alice bob');
    const waiting = [...second.waiting, ...(await make(team, 'apply alice bob')).waiting];
    if (waiting.length === 0) break;
    if (round === MOST_ROUNDS) throw new Fault('converges', `it still waits for ${JSON.stringify(waiting)}`);
    await make(team, 'proceed apply');
  }
  const [missing] = await unpaid(view, [...team.spec.payments, ...team.second.payments]);
  if (missing) throw new Fault('done', `neither manifest waits for anything, but ${missing}`);
  const checked = await make(team, 'check');
  const noted = (await view.events(['Noted'])).map(({ args }) => args.tag);
  const lost = team.mayLoseOneOffs ? undefined : team.oneOffs.find((tag) => !noted.includes(tag));
  if (lost) throw new Fault('done', `nothing waits, but the one-off ${lost} has not been made`);
  const isPaused = (await view.events(['PauseSet'])).length > 0;
  if (checked.code !== (isPaused ? 3 : 0))
    throw new Fault('converges', `the chain matches, but --check exits ${checked.code}`);

  const [open] = await view.operations();
  if (open) throw new Fault('leftover', `the operation ${open.id} can still be executed`);
  const { transactions } = await make(team, 'apply alice bob');
  if (transactions.length > 0) throw new Fault('converges', 'one more apply sends something');
  // A replaced proposal stays valid until its nonce is used, so it must hold no call that has run elsewhere.
  await make(team, 'stranger-safe');
}
