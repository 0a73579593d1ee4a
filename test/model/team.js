import fs from 'node:fs';
import path from 'node:path';
import { keyOf, keysFor } from '../support/harness.js';
import { differences, Fault, unpaid } from './judge.js';
import { filesOf, markApplied, secondManifestOf } from './spec.js';

// What the team does with Slipway: in its main checkout, and in a colleague's, which is behind.

const RECORDS = 'deployments/test/app';

export const errorsOf = ({ diagnostics }) =>
  diagnostics
    .flatMap(({ severity, code, message, details = [] }) =>
      severity === 'error' ? [`${code}: ${message}`, ...details] : [],
    )
    .join('\n');

export function writeSpec(checkout, spec) {
  for (const [file, text] of Object.entries(filesOf(spec))) checkout.write(file, text);
}

/** The deployer's key is always at hand, and Dave's pays for the executor. */
async function deploy(team, checkout, words, owners = [], manifest = 'app.yaml') {
  const env = { ...checkout.env, ...keysFor(['deployer', ...owners]), SLIPWAY_EXECUTOR_KEY: keyOf('dave') };
  const [command, flags = ''] = words.split(/ (?=--)(.*)/);
  const args = [...command.split(' '), manifest, '--network', 'test', '--yes', ...flags.split(' ').filter(Boolean)];
  const result = await team.command.run(args, { cwd: checkout.folder, env });
  team.listen(words, result);
  if (result.diagnostics.some(({ code }) => code === 'internal')) throw new Fault('crash', errorsOf(result));
  return result;
}

/** Passes on to the Safe's owners and to Carol what an apply asks of them. */
function ask(team, checkout, { waiting, diagnostics }) {
  team.asked.waiting = waiting;
  const hints = diagnostics.flatMap(({ code, hint }) => (code === 'stale-operation' && hint) || []);
  team.asked.stuck = hints.flatMap((hint) => /--replace (0x\w+)/.exec(hint)?.[1] ?? []);
  const files = waiting.flatMap(({ kind, file }) => (kind === 'proposal' ? path.basename(file) : []));
  team.asked.proposals = files.map((file) => checkout.json(`${RECORDS}/proposals/${file}`));
  const requests = waiting.filter(({ kind, from }) => kind === 'outsider' && from === team.view.addressOf('carol'));
  // A payment whose amount has been edited has the same selector and tag as before.
  const before = ({ to, data }) =>
    data.length > 74 && team.asked.requests.find((it) => it.to === to && it.data.startsWith(data.slice(0, 74)));
  team.asked.requests = requests.map((request) => ({ ...request, before: before(request) }));
  noteSignatures(team);
}

function noteSignatures({ main, asked }) {
  for (const [file, text] of Object.entries(main.snapshot(`${RECORDS}/proposals`))) {
    const proposal = file.endsWith('.json') && JSON.parse(text);
    const isAsked = asked.proposals.some(({ safeTxHash }) => safeTxHash === proposal.safeTxHash);
    if (isAsked && proposal.signatures.length >= proposal.safe.threshold) asked.signed.push(proposal);
  }
}

async function apply(team, checkout, owners) {
  const spec = structuredClone(team.spec);
  team.applied.push(spec);
  team.binding.push(spec);
  writeSpec(checkout, spec);
  // The team insists on what the voters have turned down, as the plan's hint tells it to.
  const defeated = team.asked.waiting.filter(({ state, stale }) => state === 'defeated' && !stale);
  // It also gives up a proposal that has passed and cannot be executed, once the plan has said so.
  const given = [...defeated.map(({ id }) => id), ...team.asked.stuck];
  const replace = checkout === team.main ? given.map((id) => ` --replace ${id}`).join('') : '';
  let result = await deploy(team, checkout, `apply${replace}`, owners);
  // Asked whether a payment is the same one, it answers truly: a respelled row is, and a twin of a removed entry is not.
  const repeats = result.diagnostics.filter(({ severity, code }) => severity === 'error' && code.endsWith('s-twice'));
  if (repeats.length > 0) {
    const asked = team.spec.payments.filter(({ name }) =>
      repeats.some(({ message }) => message.startsWith(`${name} `)),
    );
    for (const row of asked) row.isDeclared = true;
    writeSpec(checkout, team.spec);
    const again = asked.map(({ name, isRow }) => (isRow ? '' : ` --replace ${name}`)).join('');
    result = await deploy(team, checkout, `apply${replace}${again}`, owners);
  }
  if (result.code === 0) markApplied(team.spec);
  return result;
}

async function check(team, checkout, spec) {
  writeSpec(checkout, spec);
  const result = await deploy(team, checkout, 'status --check');
  const found = await differences(team.view, spec);
  if ((await team.view.events(['PauseSet'])).length > 0) found.push('a desk is paused');
  if (result.code === 0 && found.length > 0) throw new Fault('check', `--check exits 0, but ${found.join('; ')}`);
  return result;
}

/** Whether an apply of this spec may leave in the records something that the chain cannot tell another checkout. */
async function needsRecords({ view, spec }) {
  const entries = [...Object.values(spec.desks), ...spec.payments];
  const found = await differences(view, spec);
  return entries.some(({ name, appliedAs }) => name !== appliedAs) || found.some((it) => /not paid|not exist/.test(it));
}

/** As git does with `merge=union`. */
function merge(from, into) {
  const journal = `${RECORDS}/journal.jsonl`;
  const lines = new Set([into, from].flatMap((checkout) => checkout.read(journal).split(/(?<=\n)/)));
  fs.cpSync(from.path(RECORDS), into.path(RECORDS), { recursive: true });
  into.write(journal, [...lines].join(''));
}

/** `deploy call`, from a holder. `event` is what the chain has to show if an urgent one exits with 0. */
async function call(team, { id, words, from, flags, event }) {
  const { view, spec } = team;
  const name = spec.desks[id]?.appliedAs;
  if (!name || !(await view.desks())[id] || team.reorged) return undefined;
  if (team.pulled) team.pulled.lacksCalls = true;
  const [isUrgent, owners] = [flags.includes('urgent'), flags.filter((it) => it !== 'urgent')];
  const since = (team.settled = await view.head());
  const command = `call --from ${view.addressOf(from)} ${isUrgent ? '--urgent ' : ''}${name}.${words}`;
  const result = await deploy(team, team.main, command, owners);
  if (![0, 3].includes(result.code)) throw new Fault('refusal', errorsOf(result));
  const made = await view.events([event], { since });
  if (isUrgent && result.code === 0 && made.length === 0) throw new Fault('done', `${command} exits 0, to no effect`);
  return result;
}

export const COMMANDS = {
  pause: (team, id, from, ...flags) => call(team, { id, words: 'pause', from, flags, event: 'PauseSet' }),
  async 'one-off'(team, id, tag, from, ...flags) {
    if (await call(team, { id, words: `note ${tag}`, from, flags, event: 'Noted' })) team.oneOffs.push(BigInt(tag));
  },
  async apply(team, ...owners) {
    if (team.pulled && (await needsRecords(team))) team.pulled.lacksCalls = true;
    // After a reorg, an apply first sends again what an earlier one signed.
    if (!team.reorged) team.binding = [];
    const result = await apply(team, team.main, owners);
    if (result.code !== 0) throw new Fault('refusal', errorsOf(result));
    ask(team, team.main, result);
    const found = result.waiting.length === 0 ? await differences(team.view, team.spec) : [];
    if (found.length > 0) throw new Fault('done', `apply waits for nothing, but ${found.join('; ')}`);
    team.reorged = false;
    return result;
  },
  async sign(team, owner) {
    await deploy(team, team.main, 'safe sign', [owner]);
    noteSignatures(team);
  },
  'safe-execute': (team) => deploy(team, team.main, 'safe execute'),
  /** Only the deployer can execute what it has scheduled on the AccessManager. */
  executor: (team, from) => deploy(team, team.main, `timelock execute${from ? ` --from ${from}` : ''}`),
  async cancel(team) {
    team.mayLoseOneOffs = true;
    if (team.pulled) team.pulled.lacksCalls = true;
    await deploy(team, team.main, 'timelock cancel', ['alice']);
  },
  check: (team) => check(team, team.main, team.spec),

  async pull(team) {
    const { main, colleague } = team;
    fs.rmSync(colleague.path('deployments'), { recursive: true, force: true });
    fs.cpSync(main.path('deployments'), colleague.path('deployments'), { recursive: true });
    team.pulled = { spec: team.applied.at(-1), block: await team.view.head() };
    writeSpec(colleague, team.pulled.spec);
  },
};

/** The same team's second manifest, which shares the Safe. */
export const SECOND = {
  /** Adds a payment to it, and applies. With a tag of the first manifest's, the two make the very same call. */
  async 'second-pay'(team, id, desk, tag, ...owners) {
    const born = (await team.view.events(['Born'])).find(({ args }) => args.kind === desk);
    if (!born) return;
    // It names the desk by its address, so no reorg may take the desk away.
    team.settled = Math.max(team.settled, born.blockNumber);
    // Nor the block at which its records begin: on a development node, that cannot be told from a reset.
    if (team.second.payments.length === 0) team.settled = await team.view.head();
    team.second.payments.push({ id, tag: Number(tag), to: born.address });
    return SECOND['second-apply'](team, ...owners);
  },
  async 'second-apply'(team, ...owners) {
    const { main, second, view } = team;
    if (second.payments.length === 0) return { waiting: [], transactions: [] };
    if (team.pulled) team.pulled.lacksCalls = true;
    main.write('second.yaml', secondManifestOf(second.payments, view.addressOf('council')));
    const result = await deploy(team, main, 'apply', owners, 'second.yaml');
    if (result.code !== 0) throw new Fault('refusal', errorsOf(result));
    const files = result.waiting.flatMap(({ kind, file }) => (kind === 'proposal' ? path.basename(file) : []));
    team.asked.secondProposals = files.map((file) => main.json(`deployments/test/second/proposals/${file}`));
    const found = result.waiting.length === 0 ? await unpaid(view, second.payments) : [];
    if (found.length > 0) throw new Fault('done', `the second manifest waits for nothing, but ${found.join('; ')}`);
    return result;
  },
  async 'second-execute'(team) {
    if (team.second.payments.length === 0) return;
    await deploy(team, team.main, 'safe sign', ['alice', 'bob'], 'second.yaml');
    await deploy(team, team.main, 'safe execute', [], 'second.yaml');
  },
};

/** The colleague has the records and the manifest of the last `pull`. */
export async function behind(team, command) {
  const { colleague, pulled } = team;
  if (!pulled) return;
  if (command === 'check') await check(team, colleague, pulled.spec);
  if (command === 'executor') await deploy(team, colleague, 'timelock execute');
  if (command === 'safe-execute') await deploy(team, colleague, 'safe execute');
  if (command !== 'apply') return;
  if (pulled.lacksCalls) return expectWarning(team);
  const result = await apply(team, colleague, ['alice']);
  merge(colleague, team.main);
  if (result.code === 0) ask(team, team.main, result);
  await COMMANDS.pull(team);
}

/** Records that lack a call cannot keep it from being sent again. Where our own key sent it, the plan has to warn. */
async function expectWarning(team) {
  const { colleague, pulled, view, spec } = team;
  writeSpec(colleague, spec);
  const { code, changes, diagnostics } = await deploy(team, colleague, 'plan');
  writeSpec(colleague, pulled.spec);
  if (code !== 0 || diagnostics.some((it) => it.code === 'unrecorded-transactions')) return;
  for (const { name, args, transactionHash } of await view.events(['Born', 'Paid'], { since: pulled.block })) {
    const entries =
      name === 'Born'
        ? [spec.desks[args.kind]]
        : [...spec.payments, ...team.second.payments].filter(({ tag }) => tag === Number(args.tag));
    const repeats = ({ step, when }) => when === 'now' && entries.length === 1 && step === entries[0].name;
    const { from } = await view.rpc('eth_getTransactionByHash', transactionHash);
    if (changes.some(repeats) && from === view.addressOf('deployer').toLowerCase())
      throw new Fault('once', `records that are behind would repeat ${entries[0].id}, with no warning`);
  }
}
