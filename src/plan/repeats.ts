// A payment is who gets what, not the name of its row. The records go by name, so one that comes back under another
// name would be made again. It is refused until a person says whether it is the same one.
import { createHash } from 'node:crypto';
import { error, warning, type Diagnostic } from '../base/errors.js';
import { groupBy } from '../base/group.js';
import { labelOf, type Action } from '../model/action.js';
import { bytesOf, queuedCalls, queuedIn, runsOnce } from '../model/batches.js';
import { movesMoney, transferIn } from '../model/payments.js';
import { wordsIn } from '../model/rights.js';
import type { Step } from '../model/world.js';
import type { Fact } from '../records/facts.js';
import { isSupporting, type Ledger } from '../records/ledger.js';
import type { Records } from '../records/open.js';
import type { Survey } from '../rehearsal/survey.js';
import type { Intended } from './intended.js';

/** A call or a creation that the records have under a name. Those with the same `key` do the same thing. */
export interface Recorded {
  name: string;
  key: string;
  state: 'made' | 'waiting';
  /** Absent where the records do not tell. */
  sender?: string | undefined;
}

function keyOf(fact: Fact): string | undefined {
  if (fact.kind === 'call' || fact.kind === 'request') return bytesOf(fact);
  const isOurs = fact.kind === 'contract' && fact.source !== 'existing' && !isSupporting(fact.name);
  return isOurs ? `${fact.artifact} ${fact.argsData}` : undefined;
}

export function keyOfAction({ effects }: Action): string | undefined {
  return effects.map(keyOf).find((key) => key !== undefined);
}

/** All that has been made or is on its way. `doubted` names the calls of which the chain does not show that. */
export function recordedIn(
  { ledger, transactions }: Pick<Records, 'ledger' | 'transactions'>,
  doubted: { has(name: string): boolean } = new Set(),
): Recorded[] {
  const callsIn = (effects: Fact[], sender: string) =>
    effects.flatMap((fact) => (fact.kind === 'call' ? { name: fact.name, key: keyOf(fact)!, sender } : []));
  const batched = [...ledger.batches.values()].flatMap(queuedIn).flatMap((it) => callsIn(it.call.effects, it.actor));
  const sent = [...transactions.values()].flatMap(({ effects, from, mined }) =>
    callsIn(effects, from).map((call) => ({ ...call, transaction: mined?.hash })),
  );
  // A rename reaches into batches, but not into what was signed.
  const senders = new Map<string, string | undefined>(sent.map((it) => [`${it.transaction} ${it.key}`, it.sender]));
  for (const { name, key, sender } of batched) {
    const isOnly = !senders.has(`${name} ${key}`) || senders.get(`${name} ${key}`) === sender;
    senders.set(`${name} ${key}`, isOnly ? sender : undefined);
  }
  const made = [...ledger.contracts.values(), ...ledger.calls.values()].flatMap((fact) => {
    const [{ name, transaction }, key] = [fact, keyOf(fact)];
    const sender = senders.get(`${transaction} ${key}`) ?? senders.get(`${name} ${key}`);
    return key === undefined ? [] : { name, key, sender, state: 'made' as const };
  });
  const waiting = [
    ...queuedCalls(ledger).flatMap(({ call, actor }) => callsIn(call.effects, actor)),
    ...[...ledger.requests.values()].map((fact) => ({ name: fact.name, key: keyOf(fact)!, sender: fact.from })),
    ...[...sent, ...batched].filter(({ name }) => doubted.has(name)),
  ];
  const all = [...made, ...waiting.map((it) => ({ ...it, state: 'waiting' as const }))];
  // A one-off never was in the manifest, so it has not left it.
  return all.filter(({ name }) => !ledger.oneOffs.has(name));
}

/**
 * The refusals; and, for an apply that goes through, the fact that what has left the manifest is gone for good, so that
 * the same payment may be added later.
 */
export function repeatsIn(
  { transactions }: Records,
  survey: Survey,
  intended: Intended[],
): { diagnostics: Diagnostic[]; facts: Fact[] } {
  const { ledger, unproven, replace } = survey.world;
  const recorded = recordedIn({ ledger, transactions }, unproven);
  const gone = recorded.filter(leftItsName(survey, intended));
  const unretired = gone.filter((it) => !ledger.retired.has(idOf(it)));
  const lately = groupBy(unretired, ({ key }) => key);
  const own = new Set(lately.size > 0 ? recorded.map(({ name, key }) => `${name} ${key}`) : []);
  const isPayment = paymentsAmong(lately.size > 0 ? intended : []);

  const diagnostics = (lately.size > 0 ? intended : []).flatMap((next) => {
    const { step, action, sender } = next;
    const key = keyOfAction(action) ?? '';
    if (
      step.oneOff ||
      own.has(`${step.id} ${key}`) ||
      replace.has(step.id) ||
      (step.phase === 'call' && !runsOnce(step))
    )
      return [];
    const twins = lately.get(key) ?? [];
    // A contract that pays out is the payer whoever calls it, and a hand-over changes who does.
    const payer = action.value > 0n || transferIn(action) ? sender : undefined;
    const index = twins.findIndex((it) => !it.sender || !payer || it.sender === payer);
    const [earlier] = index < 0 ? [] : twins.splice(index, 1);
    if (!earlier || (action.creates && !isPayment(next))) return [];
    return repetition(next, earlier, {
      isPayment: isPayment(next),
      isTaken: survey.world.project.step(earlier.name) !== undefined,
    });
  });
  return {
    diagnostics,
    facts: survey.world.project.part ? [] : retirement(ledger, gone, mayBeRetired(survey, intended)),
  };
}

/** Whether the manifest is known to want something else under that name, or nothing. */
function leftItsName({ world, seen }: Survey, intended: Intended[]): (recorded: Recorded) => boolean {
  const { project, ledger } = world;
  const { contracts, calls, setAside } = project.manifest;
  const listed = new Set([...contracts, ...calls].map(({ name }) => name));
  const wanted = new Map(intended.map(({ step, action }) => [step.id, keyOfAction(action)]));
  const isSetAside = (name: string) =>
    setAside.size > 0 && name.split('.').some((_, index, all) => setAside.has(all.slice(0, index + 1).join('.')));
  return ({ name, key }) => {
    if (!listed.has(name)) return !isSetAside(name);
    const step = project.step(name);
    if (!step || !runsOnce(step)) return false;
    const ran = ledger.calls.get(name);
    return isEdited({ seen }, step) || (wanted.get(name) ?? (ran && keyOf(ran)) ?? key) !== key;
  };
}

function isEdited({ seen }: Pick<Survey, 'seen'>, step: Step): boolean {
  return seen.get(step)?.diagnostics.some(({ code }) => code === 'call-edited' || code === 'call-changed') ?? false;
}

/** An entry that cannot be worked out yet, or an edited one that is not sent again, may be where a payment has gone. */
function mayBeRetired(survey: Survey, intended: Intended[]): (recorded: Recorded) => boolean {
  const { world, seen } = survey;
  const known = new Set(intended.map(({ step }) => step));
  const once = world.project.steps.filter(runsOnce);
  if (once.some((step) => seen.get(step)?.obstacles && !known.has(step))) return () => false;
  const edited = new Set(once.filter((step) => isEdited(survey, step)).map(({ id }) => groupOf(id)));
  return ({ name }) => !edited.has(groupOf(name));
}

function retirement({ retired }: Ledger, gone: Recorded[], may: (recorded: Recorded) => boolean): Fact[] {
  const ids = new Set(gone.map(idOf));
  const add = [...new Set(gone.filter(may).map(idOf))].filter((id) => !retired.has(id));
  const remove = [...retired].filter((id) => !ids.has(id));
  return add.length + remove.length > 0 ? [{ kind: 'retired', add, remove }] : [];
}

function idOf({ name, key }: Recorded): string {
  return `${name} ${createHash('sha256').update(key).digest('hex').slice(0, 12)}`;
}

/** A call is a payment if it moves money. A creation is one if it does, or if a payment names the new contract. */
export function paymentsAmong(intended: Intended[]): (each: Intended) => boolean {
  const paying = new Set(
    intended.filter(
      ({ action, trace }) => action.value > 0n || transferIn(action) || (trace && !action.creates && movesMoney(trace)),
    ),
  );
  const named = [...paying].flatMap(({ action: { to = '', data, creates } }) =>
    creates ? [] : [to.toLowerCase(), ...wordsIn(data.slice(10))].map((word) => word.slice(-40)),
  );
  const payees = new Set(named);
  return (each) => paying.has(each) || payees.has(each.action.creates?.address.slice(2).toLowerCase() ?? '');
}

/** A row's entry; or the name itself. */
export function groupOf(name: string): string {
  return name.replace(/\.[^.]*$/, '');
}

function repetition(
  { step, action }: Intended,
  earlier: Recorded,
  { isPayment, isTaken }: { isPayment: boolean; isTaken: boolean },
): Diagnostic {
  const { id: name, place, entry } = step;
  const isRow = entry.copyOf?.endsWith('.*') === true;
  const was = earlier.state === 'waiting' ? 'is on its way' : action.creates ? 'was created' : 'was sent';
  const what = action.creates
    ? `be funded again: the same contract`
    : `${isPayment ? 'pay' : 'run'} again: ${labelOf(action)}`;
  const message = `${name} would ${what} ${was} as ${earlier.name}`;
  const same = isTaken
    ? `put it back under ${earlier.name}${isRow ? ': keep the rows in their order, and add new ones at the end' : ''}`
    : `write renamedFrom: ${formerName(name, earlier.name, isRow)}`;
  const hint = `if it is the same one, ${same}; to ${isPayment ? 'pay' : 'run it'} again, pass --replace ${name}`;
  if (isPayment) return error('pays-twice', message, { place, hint });
  // An entry may be renamed so that it runs again, but the key of a row is changed by accident.
  return (isRow && groupOf(earlier.name) === groupOf(name) ? error : warning)('runs-twice', message, { place, hint });
}

/** As `renamedFrom` takes it: within the entry's own module. */
function formerName(name: string, former: string, isRow: boolean): string {
  const entry = isRow ? groupOf(name) : name;
  const module = entry.slice(0, entry.lastIndexOf('.') + 1);
  const inModule = (it: string) => (it.startsWith(module) ? it.slice(module.length) : it);
  if (!isRow) return inModule(former);
  const key = name.slice(entry.length + 1);
  if (former.startsWith(`${entry}.`)) return `{ ${key}: ${former.slice(entry.length + 1)} }`;
  return former.endsWith(`.${key}`) ? inModule(groupOf(former)) : `{ ${key}: $${inModule(former)} }`;
}
