import { formatDuration, formatTime } from '../base/time.js';
import { parseStepId } from '../records/step-id.js';
import { showEther } from './names.js';
import { showTokens, type PaymentTotal } from './payments.js';
import { withTimes } from './typed-times.js';
import type { Change, Crossing, Difference, Hop, Plan, Vote } from './types.js';

// How a plan's parts are put into words, wherever it is shown.

export function describeRoute(route: Hop[]): string {
  return route.map(describeHop).join(' → ');
}

function describeHop(hop: Hop): string {
  switch (hop.kind) {
    case 'account':
    case 'bridge':
    case 'forwarder':
      return hop.name;
    case 'outsider':
      return `${hop.name} (signs elsewhere)`;
    case 'safe':
      return `${hop.name} (${hop.threshold} of ${hop.owners})`;
    case 'governor':
      return `${hop.name} (vote: ${describeSpan(hop.votingDelay, hop.clock)} + ${describeSpan(hop.votingPeriod, hop.clock)})`;
    case 'manager':
    case 'receiver':
      return hop.delay > 0 ? `${hop.name} (${formatDuration(hop.delay)})` : hop.name;
    case 'module':
      return `${hop.name}${hop.delay > 0 ? ` (${formatDuration(hop.delay)})` : ''} → ${hop.safe}`;
    case 'timelock':
      return `${hop.name} (${formatDuration(hop.delay)})`;
  }
}

export function describeCrossing({ from, state, expiresAt }: Crossing, now: number): string {
  switch (state) {
    case 'unsent':
      return `it has not left ${from} yet`;
    case 'crossing':
      return `it has left ${from}, and has not arrived yet`;
    case 'failed':
      return `it has failed, and can be tried again${expiresAt === undefined ? '' : ` until ${describeWhen(expiresAt, now)}`}`;
    case 'unknown':
      return 'the nodes do not show what has become of it';
  }
}

/** What happens to a difference's subject. */
export function describeDetail(difference: Difference): string {
  const { verb, source, times } = difference;
  const before = difference.before && withTimes(difference.before, times);
  const after = withTimes(difference.after ?? '', times);
  switch (verb) {
    case 'create':
      return `${after ? after + (source ? ` from ${source}` : '') : 'not deployed yet'}${before === undefined ? '' : `, in place of ${before}`}`;
    case 'grant':
      return `grant to ${after}`;
    case 'revoke':
      return `revoke from ${before}`;
    case 'accept':
      return `${after} accepts`;
    case 'send':
      return `send ${after}`;
    case 'upgrade':
      return before === undefined ? `upgrade to ${after}` : `upgrade ${before} → ${after}`;
    default:
      return before === undefined ? after : `${before} → ${after}`;
  }
}

/** What stands after its sign. A cancellation is about a batch, which only its label names. */
export function titleOf({ verb, label, subject }: Difference): string {
  return verb === 'cancel' ? label : subject;
}

/** `+` adds, `-` takes away, `~` changes, `>` calls, and `!` mends drift. */
export function signOf(difference: Difference): '+' | '-' | '~' | '>' | '!' {
  const { verb } = difference;
  if (isDrift(difference)) return '!';
  if (verb === 'create' || verb === 'grant') return '+';
  if (verb === 'revoke' || verb === 'cancel') return '-';
  return ['call', 'send', 'execute', 'schedule'].includes(verb) ? '>' : '~';
}

export function describeCause({ cause }: Difference): string | undefined {
  return cause === 'drift' ? 'drift' : cause === 'both' ? 'drift, and changed in the manifest' : undefined;
}

/** The changes that a reader needs: scheduling and executing show in the routes of the others. */
export function worthShowing(changes: Change[]): Change[] {
  return changes.filter(({ verb }) => verb !== 'schedule' && verb !== 'execute');
}

const CONTROL =
  /owner|admin|role|grant|revoke|upgrade|implementation|guard|module|signer|minter|operator|govern|authori/i;

/** Whether it changes who holds a right, or what code runs. However long a plan is, each of these is shown. */
export function isGrave({ verb, step, subject, before, label, changesControl }: Difference): boolean {
  const { aspect, key = '' } = parseStepId(step);
  if (verb === 'create') return before !== undefined || subject !== step;
  if (verb === 'set') return aspect !== 'state' || CONTROL.test(key.split('[')[0]!);
  if (verb === 'call') return changesControl === true || CONTROL.test(/(\w+)\(/.exec(label)?.[1] ?? '');
  return verb !== 'send';
}

/** A key for the copies that a plan may show as one row. Changes of rights share one only if their details are equal. */
export function likenessOf(difference: Difference): string {
  const { pattern, verb, cause, step, after } = difference;
  const code = verb === 'create' ? after?.split('(')[0] : '';
  const own = parseStepId(step).entry;
  const detail = isGrave(difference) && verb !== 'create' ? describeDetail(difference).replaceAll(own, '') : code;
  return [pattern, verb, cause, detail].join('\n');
}

/** Who pays how much, in how many payments, and what is left. */
export function describePayments({ token, payer, count, total, largest, balanceAfter }: PaymentTotal): string {
  const amount = (text: string) => showTokens(text.replace('-', ''), token);
  const payee = largest.entry ? `${largest.entry} (${largest.payee.name})` : largest.payee.name;
  const how =
    count === 1
      ? ` to ${payee}`
      : ` in ${plural(count, 'payment')}; the largest is ${amount(largest.amount)} to ${payee}`;
  const pays = `${payer.name} pays ${amount(total)}${how}.`;
  if (balanceAfter === undefined) return pays;
  return `${pays} ${balanceAfter.startsWith('-') ? 'It is short by' : 'That leaves it'} ${amount(balanceAfter)}.`;
}

export function plural(count: number, noun: string): string {
  return `${grouped(count)} ${noun}${count === 1 ? '' : 's'}`;
}

export function isDrift({ cause }: Difference): boolean {
  return cause === 'drift' || cause === 'both';
}

export function describeWhen(time: number, now: number): string {
  // A delay of two days is not made clearer by the few seconds that have passed.
  const left = time - now > 3600 ? Math.round((time - now) / 60) * 60 : time - now;
  return time > now ? `${formatTime(time)}, in ${formatDuration(left)}` : `${formatTime(time)}, which has passed`;
}

/** To three digits: more would claim to know what fees will be. */
export function roughEther(wei: string): string {
  return showEther(BigInt(wei.slice(0, 3).padEnd(wei.length, '0')));
}

export function describeCost({ waves, cost, rehearsal }: Pick<Plan, 'waves' | 'cost' | 'rehearsal'>): string {
  const count = waves.flat().length;
  if (count === 0) return 'No transaction to send now.';
  const size = `${plural(count, 'transaction')} in about ${plural(cost.blocks, 'block')}`;
  const value = cost.value === '0' ? '' : `, and ${showEther(BigInt(cost.value))} sent`;
  const tried = rehearsal === 'fork' ? 'Rehearsed on a fork' : 'The next step only';
  const l1 = cost.l1Fees === undefined ? '' : ` with ${roughEther(cost.l1Fees)} of L1 fees`;
  const fees = cost.lowerBound
    ? `at least ${roughEther(cost.fees)}${l1} (a lower bound)`
    : `about ${roughEther(cost.fees)}${l1}`;
  return `${tried}: ${size}; ${grouped(cost.gas)} gas, ${fees}${value}.`;
}

/** With commas between thousands. `toLocaleString` would first spend 20 ms on loading its locales. */
export function grouped(count: number): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ',');
}

const WEEK = 7 * 86_400;

/** A span of a governor's clock: `1 week`, `50,400 blocks`. */
export function describeSpan(span: number, clock: Vote['clock']): string {
  if (clock === 'blocks') return plural(span, 'block');
  return span > 0 && span % WEEK === 0 ? plural(span / WEEK, 'week') : formatDuration(span);
}
