import type { Network } from '../manifest/types.js';
import type { Transaction } from '../model/attempt.js';
import { framesOf } from '../model/trace.js';
import type { World } from '../model/world.js';
import { mayShare, type Creator } from './eager.js';
import { changedBy, createdBy, unmined, usesResults } from './results.js';

/** Transactions that go out together. Each wave waits until the one before it is confirmed. */
export interface Wave {
  transactions: (Transaction & { needs: { from: string; nonce: number }[] })[];
  /** It gives up authority, so all before it is read back from the chain first. */
  readBack: boolean;
  /** It uses what the rehearsal read from earlier waves. The real results may differ, so it is planned again. */
  provisional: boolean;
}

/** transferOwnership, renounceOwnership, revokeRole and renounceRole, for where a manifest writes them as calls. */
const RELEASES = ['0xf2fde38b', '0x715018a6', '0xd547741f', '0x36568abe'];

/** `world` is the rehearsal's, at its end. */
export function intoWaves(world: World, transactions: Transaction[], pipeline: Network['pipeline']): Wave[] {
  const { project } = world;
  const waves: Wave[] = [];
  const sent = new Map<string, Placed>();
  const creators = new Map<string, Placed>();
  /** For each address and each sender, the last wave that changed it, and the last that looked at it. */
  const [changed, touched] = [new Map<string, Map<string, number>>(), new Map<string, Map<string, number>>()];
  const lanes = new Map<string, number>();
  /** For each sender, the last wave in which one of its calls is beside a creation that it needs. */
  const sharing = new Map<string, number>();
  let sinceLastPlan = unmined([]);
  let floor = 0;
  let releasing = false;

  for (const transaction of transactions) {
    const { actor: from, action, trace, nonce } = transaction;
    const frames = framesOf(trace);
    const releases = frames.some(({ input, type }) => type === 'CALL' && RELEASES.includes(input.slice(0, 10)));
    const gives =
      action.takesFrom !== undefined ||
      releases ||
      transaction.completes.some((id) => project.step(id)?.phase === 'release');
    const readBack = gives && action.creates === undefined && !releasing && waves.length > 0;
    const provisional = usesResults(
      world,
      transaction.carries.flatMap((id) => project.step(id) ?? []),
      sinceLastPlan,
    );
    sinceLastPlan = unmined([transaction], provisional ? undefined : sinceLastPlan);
    if (readBack || provisional || pipeline === 'serial') floor = waves.length;
    releasing = gives && action.creates === undefined;

    const looksAt = [from, ...frames.flatMap(({ to }) => to ?? [])];
    const creatorOf = (address: string) => creators.get(address.toLowerCase());
    const needed = [...new Set([...looksAt, ...namedIn(action.data, creators)].flatMap((it) => creatorOf(it) ?? []))];
    // Only a nonce puts transactions in order, so what involves another sender's waits for it.
    const changes = changedBy(transaction);
    const earlier = transaction.step
      ? project.before(transaction.step).flatMap((edge) => sent.get(edge.step.id) ?? [])
      : [];
    const others = [...looksAt.map((it) => changed.get(it)), ...changes.map((it) => touched.get(it))].flatMap((it) => [
      ...(it ?? []),
    ]);
    const earliest = Math.max(
      floor,
      lanes.get(from) ?? 0,
      ...[...needed, ...earlier].map((other) => other.wave + Number(other.from !== from)),
      ...others.map(([sender, wave]) => wave + Number(sender !== from)),
    );

    const isBeside = (other: Placed | undefined): other is Placed => other?.wave === earliest;
    // A CREATE3 address cannot be had twice, and the next plan would adopt whatever it holds.
    const isFinal = action.effects.some((fact) => fact.kind === 'contract' && fact.salt?.create === 'create3');
    // A failed creation costs only gas. A call to the empty address that it leaves succeeds, and can lose funds.
    const guarded = (other: Placed) =>
      isFinal ||
      (pipeline !== 'full' && (!action.creates || action.value > 0n || other === creatorOf(action.to ?? '')));
    // Whatever follows a call that may meet an empty address is as much at risk as that call.
    const followsShared = sharing.get(from) === earliest;
    const isAtRisk = followsShared || needed.filter(isBeside).some(guarded);
    const restsOn = new Set([...needed, ...earlier].filter(isBeside).flatMap((other) => [...other.restsOn]));
    const shares =
      isAtRisk &&
      pipeline === 'eager' &&
      !(action.creates && (isFinal || followsShared)) &&
      mayShare(transaction, { restsOn: [...restsOn], creatorOf: (it) => [creatorOf(it)].find(isBeside) });
    const index = earliest + Number(isAtRisk && !shares);

    const wave = (waves[index] ??= { transactions: [], readBack, provisional });
    const needs = needed.filter((other) => other.wave === index);
    wave.transactions.push({ ...transaction, needs: needs.map((it) => ({ from: it.from, nonce: it.nonce })) });
    // A cancellation fails if its operation has just been executed, and what replaces that must then stay unsent.
    // The same goes for the calls of a proposal that it supersedes: they go again only once its nonce is seen to be used.
    const supersedes = action.effects.some((it) => it.kind === 'outcome' && it.status === 'superseded');
    if (action.verb === 'cancel' || supersedes) floor = waves.length;
    const placed: Placed = { transaction, wave: index, from, nonce, needs, restsOn: new Set() };
    const created = createdBy(transaction);
    if (created.length > 0) placed.restsOn.add(placed);
    if (shares && !action.creates) {
      sharing.set(from, index);
      const written = changes.flatMap((it) => creatorOf(it) ?? []);
      for (const each of [placed, ...written]) for (const creator of restsOn) each.restsOn.add(creator);
    }
    lanes.set(from, index);
    for (const id of transaction.completes) sent.set(id, placed);
    for (const address of created) creators.set(address.toLowerCase(), placed);
    for (const address of changes) enter(changed, address, placed);
    for (const address of looksAt) enter(touched, address, placed);
  }
  return waves;
}

interface Placed extends Creator {
  wave: number;
  from: string;
  nonce: number;
  /** The creations of its wave that what it leaves behind depends on: itself, if it is one, and those that calls have named to it. */
  restsOn: Set<Creator>;
}

/** The addresses among `known` that stand anywhere in some calldata. */
function namedIn(data: string, known: Map<string, unknown>): string[] {
  const found: string[] = [];
  if (known.size === 0) return found;
  for (let at = 2; at + 40 <= data.length; at += 2) {
    const candidate = `0x${data.slice(at, at + 40)}`;
    if (known.has(candidate)) found.push(candidate);
  }
  return found;
}

function enter(marks: Map<string, Map<string, number>>, address: string, { from, wave }: Placed): void {
  if (!marks.get(address)?.set(from, wave)) marks.set(address, new Map([[from, wave]]));
}
