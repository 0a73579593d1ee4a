import { fromTwos, toBeHex, toUtf8String, zeroPadValue } from 'ethers';
import { parseLayout } from '../../artifacts/layout.js';
import type { Artifact } from '../../artifacts/types.js';
import { weakly } from '../../base/memo.js';
import type { Frame } from '../../chain/types.js';
import { methodsNamed, types } from '../../model/abi.js';
import { addressIn } from '../../model/access.js';
import type { StorageEffect } from '../../model/effects.js';
import { showBytes, showValue } from '../../model/names.js';
import { roleNames, wordsIn } from '../../model/rights.js';
import { effectiveFrames, logsOf } from '../../model/trace.js';
import { knownVariables, STANDARD_VARIABLES } from './known-layouts.js';
import type { TraceContext } from './context.js';
import { guessedKeys, keysIn, NO_KEYS, type Keys } from './storage-keys.js';
import { variablesOf, type StorageType, type Variable } from './storage-types.js';
import { nameSlots, type Slots } from './storage.js';

/** The storage that a call changes, by variable where a layout explains it. */
export async function storageEffects(context: TraceContext, trace: Frame): Promise<StorageEffect[]> {
  const { slots = [], preimages } = trace.diff ?? {};
  let replayed: Promise<Keys> | undefined;
  const replay = preimages && (() => (replayed ??= preimages().then(keysIn)));
  const frames = effectiveFrames(trace);
  const addresses = [...new Set(slots.map(({ address }) => address))];
  return (await Promise.all(addresses.map((address) => changesOf(context, { address, trace, frames, replay })))).flat();
}

interface Changes {
  address: string;
  trace: Frame;
  frames: Frame[];
  replay: (() => Promise<Keys>) | undefined;
}

async function changesOf(context: TraceContext, changes: Changes): Promise<StorageEffect[]> {
  const { address, trace, frames } = changes;
  const own = trace.diff!.slots.filter((change) => change.address === address);
  const slots: Slots = new Map(
    own.map((it) => [BigInt(it.slot), { before: BigInt(it.before), after: BigInt(it.after) }]),
  );
  const artifacts = await context.layoutsAt(address, frames);
  const reading = {
    slots,
    unchanged(slot: bigint) {
      const word = trace.diff!.wordBefore?.(address, toBeHex(slot, 32));
      return word === undefined ? undefined : BigInt(word);
    },
    show: (type: StorageType, data: string) =>
      showStored(
        context,
        artifacts.find((it) => methodsNamed(it, 'hasRole')[0]),
        type,
        data,
      ),
  };

  let best = nameSlots(STANDARD_VARIABLES, { ...reading, keys: NO_KEYS });
  for await (const [variables, keys] of waysToName(context, changes, artifacts)) {
    const found = nameSlots([...STANDARD_VARIABLES, ...variables], { ...reading, keys });
    if (found.unexplained.length <= best.unexplained.length) best = found;
    if (best.unexplained.length === 0) break;
  }

  const contract = context.party(address);
  const isNew = frames.some(({ type, to }) => type.startsWith('CREATE') && to === address);
  const raw = best.unexplained.map((slot) => {
    const { before, after } = slots.get(slot)!;
    return { slot, before: showWord(context, before), after: showWord(context, after) };
  });
  return [...best.named, ...raw].map((it) => ({
    ...it,
    contract,
    slot: toBeHex(it.slot, 32),
    before: isNew ? undefined : it.before,
  }));
}

/** Variables, and keys for their mappings: the cheapest first. */
async function* waysToName(
  context: TraceContext,
  changes: Changes,
  artifacts: Artifact[],
): AsyncGenerator<[Variable[], Keys]> {
  const words = likelyKeys(changes);
  const guesses = (variables: Variable[]) =>
    [0, 1, 2].map((depth): [Variable[], Keys] => [variables, guessedKeys(words, depth)]);
  const stored = artifacts.flatMap(storedVariables);
  yield* guesses(stored);
  let keys: Keys | undefined;
  if (stored.length > 0 && (keys = await changes.replay?.())) yield [stored, keys];

  const layouts = await Promise.all(artifacts.map(async (artifact) => context.catalog?.namingLayout(artifact)));
  const derived = [...layouts.flatMap((layout) => (layout ? variablesIn(layout) : [])), ...stored];
  if (derived.length === stored.length) return;
  if (!keys) yield* guesses(derived);
  if ((keys ??= await changes.replay?.())) yield [derived, keys];
}

const variablesIn = weakly(variablesOf);

const storedVariables = weakly((artifact: Artifact): Variable[] => {
  const layout = parseLayout(artifact.storageLayout);
  return layout ? variablesOf(layout) : knownVariables(artifact.name);
});

/** Keys are nearly always in a contract's events, among its arguments, or its caller. */
function likelyKeys({ address, trace, frames }: Changes): string[] {
  const calls = frames.filter(({ to, type }) => to === address && type !== 'STATICCALL');
  const logs = logsOf(trace).filter((log) => log.address === address);
  const words = [
    ...logs.flatMap(({ topics }) => topics.slice(1)),
    ...calls.map(({ from }) => zeroPadValue(from, 32)),
    ...calls.flatMap(({ type, input }) => (type === 'CALL' ? wordsIn(input.slice(10, 10 + 64 * 16)) : [])),
    ...logs.flatMap(({ data }) => wordsIn(data.slice(2, 2 + 64 * 4))),
  ];
  return [...new Set(words)];
}

/** `artifact` is the contract's, if it has roles: only there is a zero the admin role. */
function showStored(context: TraceContext, artifact: Artifact | undefined, type: StorageType, data: string): string {
  if (type.kind === 'bytes' && type.text) return showText(data);
  if (type.kind !== 'value') return showBytes(data);
  const number = BigInt(data);
  if (/^t_(address|contract)/.test(type.id)) return context.party(addressIn(data)).name;
  if (type.id === 't_bool' && number < 2n) return String(number === 1n);
  if (type.id.startsWith('t_enum')) return type.names?.[Number(number)] ?? String(number);
  if (type.id.startsWith('t_uint')) return showValue(context.directory, number, types.uint);
  if (type.id.startsWith('t_int')) return showValue(context.directory, fromTwos(number, type.bytes * 8), types.uint);
  return (artifact && roleNames(artifact).get(data)) ?? data;
}

function showText(data: string): string {
  try {
    return JSON.stringify(toUtf8String(data));
  } catch {
    return showBytes(data);
  }
}

/** A word of unknown type: in hex without its leading zeros, and with a name if it is an address that has one. */
function showWord(context: TraceContext, word: bigint): string {
  if (word < 2n ** 128n || word >= 2n ** 160n) return `0x${word.toString(16)}`;
  return context.party(addressIn(toBeHex(word, 32))).name;
}
