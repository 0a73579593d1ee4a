import { AbiCoder, id, keccak256, Transaction } from 'ethers';
import { expect, onTestFinished } from 'vitest';
import { setUp, startChain } from '../support/harness.js';
import { startProxy } from '../support/proxy.js';

export const SEND = 'eth_sendRawTransaction';
export const RECEIPT = 'eth_getTransactionReceipt';
export const JOURNAL = 'deployments/test/app/journal.jsonl';

export const asks = ({ calls }, method) => calls.some((call) => call.method === method);

/** The lines of a `Part`, whose label is its name. */
export function part(name, { peer = 'zero', admin = '$accounts.deployer', ...more } = {}) {
  const keys = Object.entries(more).flatMap(([key, value]) => (value === undefined ? [] : `, ${key}: ${value}`));
  return `  ${name}: { artifact: Part, args: [${name}, ${peer}, ${admin}]${keys.join('')} }\n`;
}

/** Three waves: creations, of which one names the other, and settings; a call with ether; a hand-over. */
export const SMALL = `contracts:
${part('a', { state: '{ value: 7, link: $b }', owner: '$accounts.bob' })}${part('b', { peer: '$a' })}calls:
  pay: { call: b.ping, args: [pay], value: 1 ether }
`;
export const SMALL_EFFECTS = ['call pay', 'create a', 'create b', 'link a', 'value a'];

/** What the parts on a chain have logged, in order. */
export async function effectsOn(chain) {
  const logs = await chain.provider.getLogs({ fromBlock: 0, topics: [id('Effect(string)')] });
  return logs.map((log) => ({ ...log, what: AbiCoder.defaultAbiCoder().decode(['string'], log.data)[0] }));
}

/** A project of parts, whose node is behind a proxy. */
export async function stage(body, { node, url = (plain) => plain, ...options } = {}) {
  const chain = await startChain(node);
  const proxy = await startProxy(chain.url);
  onTestFinished(() => proxy.stop());
  const project = await setUp(body, { contracts: 'test/fixtures/faults', chain, url: url(proxy.url), ...options });
  const sends = () => proxy.calls.filter(({ method }) => method === SEND);
  return {
    ...project,
    proxy,
    /** Every transaction that has been offered to the node, once. */
    wire: () => [...new Set(sends().map(({ params }) => params[0]))].map((raw) => Transaction.from(raw)),
    effects: async () => (await effectsOn(chain)).map(({ what }) => what).sort(),
    begin: (...flags) => project.start(['apply', 'app.yaml', '--network', 'test', '--yes', ...flags]),
    trip: () => chain.mined(chain.wallet('stranger').sendTransaction({ to: TRIPWIRE, value: 5n })),
    untrip: () => chain.rpc('anvil_setBalance', TRIPWIRE, '0x0'),
    /** Somebody else sends from one of our accounts. */
    intrude: (name = 'deployer') => chain.mined(chain.wallet(name).sendTransaction({ to: ELSEWHERE })),
  };
}

const TRIPWIRE = `0x${'7219'.padStart(40, '0')}`;
const ELSEWHERE = `0x${'e15e'.padStart(40, '0')}`;

/** The chain has seen these effects once each; the records say where; and one more run sends and changes nothing. */
export async function expectSettled(world, expected) {
  const effects = await effectsOn(world.chain);
  expect(effects.map(({ what }) => what).sort()).toEqual(expected.toSorted());
  for (const { what, address, transactionHash, blockNumber } of effects) {
    const [verb, name] = what.split(' ');
    if (verb !== 'create') continue;
    expect(world.record(name)).toMatchObject({ address, transaction: transactionHash, block: blockNumber });
    expect(world.json('deployments/test/app/addresses.json')[name]).toBe(address);
  }
  Object.assign(world.proxy, { onRequest: undefined, onCall: undefined });
  const [files, seen] = [world.snapshot(), world.proxy.calls.length];
  expect(await world.apply()).toMatchObject({ transactions: [], waiting: [] });
  expect(asks({ calls: world.proxy.calls.slice(seen) }, SEND)).toBe(false);
  expect(world.snapshot()).toEqual(files);
}

/** The node's answer to a transaction that it takes and then loses. */
export const swallowed = ({ params }) => ({ result: keccak256(params[0]) });
