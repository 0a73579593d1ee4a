import type { Log } from '../../chain/types.js';
import { STRANGER } from '../../model/attempt.js';
import { forwardedBy, isSameCall, runsOnce } from '../../model/batches.js';
import { nameOf } from '../../model/names.js';
import type { Waiting } from '../../model/types.js';
import { unprovenCall } from '../../model/waiting.js';
import type { World } from '../../model/world.js';
import type { BatchCall, Fact, RequestFact, RequestForm } from '../../records/facts.js';
import type { Ledger } from '../../records/ledger.js';
import { DEEPEST_REORG } from '../../records/orphans.js';
import type { Chain, News } from '../chain.js';
import type { Holder, Queued, Rehearsal, Route } from '../route.js';
import { headOf, probeAt } from '../search.js';
import { findCall } from './proof.js';

/** Anybody whom Slipway cannot drive: an account that signs elsewhere, or a contract of no other route. */
export const outsiderRoute: Route = {
  identify: (_view, address) => Promise.resolve(outsiderHolder(address)),
  reconcile: async (chain, ledger) =>
    (await Promise.all([...ledger.requests.values()].map((request) => newsOf(chain, ledger, request)))).flat(),
};

/** A search starts from a later block once it has this many behind it that no reorg can reach. */
const MOVE_ON_AFTER = 256;

export function outsiderHolder(address: string): Holder {
  return {
    kind: 'outsider',
    address,
    sender: address,
    funded: true,
    printsCalls: true,
    hops: (directory) => [{ kind: 'outsider', name: nameOf(directory, address), address }],
    update: ask,
    add: ask,
  };
}

/** The calls are asked for now, and in the rehearsal's future, made. */
async function ask(rehearsal: Rehearsal, calls: Queued[]): Promise<Waiting[]> {
  if (!rehearsal.future) return Promise.all(calls.map((queued) => request(rehearsal, queued)));
  for (const queued of calls) {
    const tried = await rehearsal.attempt(queued, queued.actor);
    if (tried.trace.ok) await rehearsal.send(tried);
  }
  return [];
}

/** A call that runs once leaves nothing to read, so the records note from where on to look for it. */
async function request(rehearsal: Rehearsal, { actor: from, call, logs }: Queued): Promise<Waiting> {
  const { world } = rehearsal;
  const { label, to, data, value } = call;
  const sender = from === STRANGER ? 'anyone' : nameOf(world, from);
  let waiting: Waiting = { kind: 'outsider', label, sender, from, to, data, value };
  const forwarded = forwardedBy(call.effects).map((inner) => ({ call: inner, actor: inner.from }));
  for (const made of [{ call, actor: from, logs }, ...forwarded]) {
    const fact = await watchFor(rehearsal, made);
    if (fact?.twin) return unprovenCall(fact.name, describeTwin(fact.twin));
    if (fact) waiting = { ...waiting, unrecorded: true };
  }
  return waiting;
}

/** Nothing, if the call does not run once, or is watched for already. */
async function watchFor(
  rehearsal: Rehearsal,
  { actor: from, call, logs = [] }: { call: BatchCall; actor: string; logs?: Log[] },
): Promise<RequestFact | undefined> {
  const { world, chain } = rehearsal;
  const { step: name, to, data, value } = call;
  const step = world.project.step(name);
  const asked = world.ledger.requests.get(name);
  const again = world.replace.has(name);
  if (!step || !runsOnce(step) || (asked?.from === from && isSameCall(asked, call) && !again)) return undefined;

  // The target's own log is the surest: a contract that the call creates may get another address than it did here.
  const named = logs.filter(({ topics }) => topics.length > 0);
  const log = named.find(({ address }) => address === to) ?? named[0];
  const emits = log && { address: log.address, topic: log.topics[0]! };
  const [block, nonce] = [headOf(chain), await chain.view.nonce(from)];
  const fact: RequestFact = { kind: 'request', name, from, to, data, value, block, nonce, emits };
  const twin = again ? undefined : await earlierTwin(chain, world.ledger, fact);
  const former = asked && !again ? formsOf(asked).filter((it) => !isSameRequest(it, fact)) : [];
  const left = asked || again ? undefined : leftBehind(world, fact);
  const takesOver: Fact[] = left ? [{ kind: 'rename', from: left.name, to: name }] : [];
  rehearsal.record({ kind: 'requested', facts: [...takesOver, { ...fact, twin, former: former[0] && former }] });
  return { ...fact, twin };
}

/** Each form in which a call has been asked for, the present one first. The outsider may have missed an edit. */
function formsOf({ from, to, data, value, block, nonce, emits, former = [] }: RequestFact): RequestForm[] {
  return [{ from, to, data, value, block, nonce, emits }, ...former];
}

function isSameRequest(a: RequestForm, b: RequestForm): boolean {
  return a.from === b.from && isSameCall(a, b);
}

/** The same request, made for an entry that has left the manifest. The outsider's transaction must not count for that one. */
function leftBehind({ ledger, project }: World, fact: RequestFact): RequestFact | undefined {
  const hasLeft = (name: string) =>
    ledger.oneOffs.has(name) ? ledger.oneOffs.get(name)!.dropped : !project.part && !project.step(name);
  return [...ledger.requests.values()].find(
    (it) => isSameRequest(it, fact) && hasLeft(it.name) && !ledger.calls.has(it.name),
  );
}

/** The same call, made since the records were last written but before it was asked for. It may have been meant. */
async function earlierTwin(chain: Chain, ledger: Ledger, fact: RequestFact): Promise<string | undefined> {
  const { identity, lastBlock } = chain.records;
  const block = (lastBlock ?? identity?.since)?.number;
  if (block === undefined || block >= fact.block) return undefined;
  const nonce = Number((await probeAt(chain, (view) => view.nonce(fact.from), block)) ?? 0);
  return (await findCall(chain, ledger, { ...fact, block, nonce }, { scan: false })).found?.transaction;
}

function describeTwin(transaction: string): string {
  return `the same call was made in ${transaction}, before apply had asked for it`;
}

async function newsOf(chain: Chain, ledger: Ledger, asked: RequestFact): Promise<News[]> {
  const { name, twin, former = [] } = asked;
  const all = [ledger, ...chain.siblings().map((it) => it.ledger)].flatMap(({ requests }) => [...requests.values()]);
  // One transaction stands for one of several calls that are alike: the first to have been asked for.
  const alike = all.filter((other) => isSameRequest(other, asked));
  const ahead = alike.sort((a, b) => a.block - b.block || tieBreak(ledger, a, b)).slice(0, alike.indexOf(asked));
  if (ahead.some((other) => ledger.requests.get(other.name) === other)) return [];

  // A transaction that fits an earlier form of this request counts first for the entries that ask for that call now.
  const searches = [
    { form: asked, skip: ahead.length },
    ...former.map((form) => ({ form, skip: all.filter((other) => isSameRequest(other, form)).length })),
  ];
  let reason = twin && describeTwin(twin);
  for (const { form, skip } of searches) {
    const { found, doubt } = await findCall(
      chain,
      ledger,
      { ...asked, emits: undefined, ...form },
      { scan: true, skip },
    );
    if (found) return [{ kind: 'call', name, to: form.to, data: form.data, value: form.value, ...found }];
    reason = doubt ?? reason;
  }
  if (reason) return chain.replace.has(name) ? [] : [{ kind: 'unproven', name, reason }];
  return alike.length > 1 || searches.some(({ skip }) => skip > 0) ? [] : movedOn(chain, asked);
}

/** The same request, to be looked for from a later block. */
async function movedOn(chain: Chain, asked: RequestFact): Promise<RequestFact[]> {
  const block = headOf(chain) - DEEPEST_REORG;
  if (block - asked.block < MOVE_ON_AFTER) return [];
  const forms: RequestForm[] = [];
  for (const form of formsOf(asked)) {
    const nonce = await probeAt(chain, (view) => view.nonce(form.from), block);
    if (nonce === undefined) return [];
    forms.push({ ...form, block, nonce: Number(nonce) });
  }
  return [{ ...asked, ...forms[0], former: asked.former && forms.slice(1) }];
}

/** Two manifests have to agree on which of them asked first. Within one, the order of the records stands. */
function tieBreak({ requests }: Ledger, a: RequestFact, b: RequestFact): number {
  return [a, b].every((it) => requests.get(it.name) === it) ? 0 : a.name.localeCompare(b.name, 'en');
}
