import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { getAddress, parseEther, toBeHex, ZeroAddress } from 'ethers';
import fc from 'fast-check';
import { expect } from 'vitest';
import { accounts } from '../support/harness.js';
import { applyAndKill, nth, POINTS } from './kills.js';
import { expectSettled, JOURNAL, part, RECEIPT, SEND, stage, swallowed } from './stage.js';

const rarely = (arbitrary) => fc.oneof({ weight: 3, arbitrary: fc.constant(undefined) }, { weight: 1, arbitrary });
const list = (fields, minLength, maxLength) => fc.array(fc.record(fields), { minLength, maxLength });

const REQUEST_FAULTS = {
  reset: 'reset',
  lose: 'lose',
  reorder: 'reorder',
  limit: { status: 429, headers: { 'retry-after': '0' } },
  gateway: { status: 502, body: '<html>Bad Gateway</html>' },
};

const scenarios = fc.record({
  parts: list(
    {
      peer: fc.option(fc.nat()),
      link: fc.option(fc.nat(), { freq: 2 }),
      value: fc.option(fc.integer({ min: 1, max: 99 }), { freq: 2 }),
      sender: fc.constantFrom('deployer', 'deployer', 'alice'),
      create: rarely(fc.constantFrom('create2', 'create3')),
      handedOver: fc.boolean(),
    },
    2,
    8,
  ),
  calls: list({ kind: fc.constantFrom('ping', 'ping', 'send', 'spawn'), target: fc.nat(), late: fc.boolean() }, 1, 5),
  heir: fc.constantFrom('account', 'account', 'timelock', 'timelock', 'council'),
  pipeline: fc.constantFrom('eager', 'eager', 'safe', 'full', 'serial'),
  rehearsal: fc.constantFrom('fork', 'fork', 'fork', 'steps'),
  blockTime: fc.constantFrom(undefined, undefined, 0.2),
  // A stranger who takes a nonce that the pool has lost sets off what waits behind it, which no sender can prevent.
  trouble: fc.constantFrom('stranger', 'drops', 'reorgs'),
  batches: fc.constantFrom(true, true, true, false),
  dice: fc.array(fc.nat(99), { minLength: 499, maxLength: 499 }),
  kills: list(
    {
      point: fc.constantFrom(...POINTS, 'clock'),
      at: fc.integer({ min: 1, max: 3 }),
      delay: fc.nat(1000),
      torn: fc.boolean(),
    },
    6,
    12,
  ),
});

/** Deploys a random graph through a node that misbehaves, killing the command again and again. Returns what it met. */
export async function playScenario(seed, { mostKills = Infinity } = {}) {
  const [scenario] = fc.sample(scenarios, { seed, numRuns: 1, unbiased: true });
  const { pipeline, rehearsal, blockTime, trouble } = scenario;
  const { body, effects, expectState } = graphOf(scenario);
  const world = await stage(body, {
    node: { blockTime },
    signing: ['deployer', 'alice', 'carol'],
    settings: `pipeline: ${pipeline}\nrehearsal: ${rehearsal}`,
  });
  const met = { kills: [], faults: misbehave(world, scenario) };

  const kills = scenario.kills.slice(0, mostKills);
  for (let done = false; !done;) {
    const kill = kills.shift();
    const { code, signal, output, json } = await applyUntil(world, kill);
    if (signal === 'SIGKILL') {
      met.kills.push(kill.point);
      if (kill.torn && world.exists(JOURNAL)) tear(world);
      if (trouble === 'stranger' && kill.at % 2 === 1) met.faults.push(await world.intrude().then(() => 'stranger'));
      continue;
    }
    expect(code, output).toBe(0);
    done = json.waiting.length === 0;
    if (!done) await world.chain.advance(3600);
  }
  await expectSettled(world, effects);
  await expectState(world);
  return met;
}

async function applyUntil(world, kill) {
  const flags = ['--json'];
  if (POINTS.includes(kill?.point)) return applyAndKill(world, { point: kill.point, when: nth(kill.at), flags });
  const running = world.begin(...flags);
  // The clock runs from its first request: before that it has nothing to lose.
  const { requests } = world.proxy;
  for (const seen = requests.length; kill && requests.length === seen && running.child.exitCode === null;)
    await sleep(10);
  if (kill) void sleep(kill.delay).then(() => running.child.kill('SIGKILL'));
  return running.done.finally(world.proxy.idle);
}

/** As if the process had died in the middle of its next write. */
function tear(world) {
  if (world.read(JOURNAL).endsWith('\n')) fs.appendFileSync(world.path(JOURNAL), '{"at":9,"attempt":{"hash":"0x12');
}

function misbehave({ proxy, chain }, { dice, trouble, batches, blockTime }) {
  const faults = [];
  let rolls = 0;
  const strikes = (name, percent) => dice[rolls++ % dice.length] < percent && faults.push(name);
  proxy.onRequest = () => {
    const fault = Object.keys(REQUEST_FAULTS).find((name) => strikes(name, 2));
    return REQUEST_FAULTS[fault] ?? (batches ? undefined : 'refuse-batch');
  };
  proxy.onCall = async (call) => {
    if (call.method === SEND && trouble === 'drops' && strikes('drop', 10)) return swallowed(call);
    if (call.method === 'eth_getCode' && strikes('lag', 2))
      return { error: { code: -32000, message: 'unknown block' } };
    if (call.method !== RECEIPT) return undefined;
    if (blockTime && trouble === 'reorgs' && strikes('reorg', 15)) await chain.rpc('anvil_reorg', 1, []);
    return strikes('late receipt', 10) ? { result: null } : undefined;
  };
  return faults;
}

const HEIRS = {
  account: ['$accounts.bob', ''],
  timelock: ['$heir', '  heir: { timelock: { delay: 1 hour, proposers: [$accounts.carol], executors: [anyone] } }\n'],
  council: ['$heir', '  heir: { safe: { owners: [$accounts.alice, $accounts.carol], threshold: 2 } }\n'],
};

/** The manifest, the effects that it should have, and a check of the state that it should leave. */
function graphOf({ heir, ...drawn }) {
  const [owner, heirEntry] = HEIRS[heir];
  const parts = drawn.parts.map((each, index, all) => ({
    ...each,
    name: `p${index}`,
    peer: each.peer === null || index === 0 ? undefined : `p${each.peer % index}`,
    link: each.link === null ? undefined : `p${each.link % all.length}`,
  }));
  const calls = drawn.calls.map((each, index) => ({
    ...each,
    name: `c${index}`,
    target: parts[each.target % parts.length],
    payee: getAddress(toBeHex(0xfee000 + index, 20)),
  }));

  const partEntry = ({ name, peer, link, value, sender, create, handedOver }) => {
    const state = [link && `link: $${link}`, value && `value: ${value}`].filter(Boolean).join(', ');
    return part(name, {
      peer: peer && `$${peer}`,
      admin: `$accounts.${sender}`,
      from: `$accounts.${sender}`,
      state: state ? `{ ${state} }` : undefined,
      salt: create && name,
      create,
      owner: handedOver ? owner : undefined,
    });
  };
  // A part that is the heir's from the start, so that calls pass through the Safe or the timelock.
  const governed = heir === 'account' ? '' : part('governed', { admin: owner });
  const callEntry = ({ name, kind, target, payee, late }) => {
    if (kind === 'send') return `  ${name}: { send: 1 ether, to: ${payee} }\n`;
    return `  ${name}: { call: ${governed && late ? 'governed' : target.name}.${kind}, args: [${name}] }\n`;
  };
  const spawns = calls.filter(({ kind }) => kind === 'spawn');
  const children = spawns.map(({ name }) => `  ${name}child: { artifact: Child, at: $${name}.Spawned.child }\n`);

  return {
    body: `contracts:\n${heirEntry}${parts.map(partEntry).join('')}${governed}${children.join('')}calls:\n${calls.map(callEntry).join('')}`,
    effects: [
      governed && 'create governed',
      ...parts.flatMap(({ name, link, value }) => [`create ${name}`, link && `link ${name}`, value && `value ${name}`]),
      ...calls.map(({ name, kind }) => kind !== 'send' && `call ${name}`),
    ].filter(Boolean),
    async expectState({ contract, address, chain }) {
      const at = (name) => (name ? address(name) : ZeroAddress);
      const heirs = heir === 'account' ? accounts.bob : at('heir');
      for (const { name, peer, link, value, sender, handedOver } of parts) {
        const state = await Promise.all(['peer', 'link', 'value', 'owner'].map((getter) => contract(name)[getter]()));
        expect(state).toEqual([at(peer), at(link), BigInt(value ?? 0), handedOver ? heirs : accounts[sender]]);
      }
      for (const { name } of spawns) expect(await chain.provider.getCode(at(`${name}child`))).not.toBe('0x');
      for (const { kind, payee } of calls) {
        if (kind === 'send') expect(await chain.provider.getBalance(payee)).toBe(parseEther('1'));
      }
    },
  };
}
