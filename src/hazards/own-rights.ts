import type { FunctionFragment } from 'ethers';
import { benchOn, type Bench } from '../access/bench.js';
import { examine } from '../access/examine.js';
import { withArguments } from '../access/functions.js';
import { guardOf, type Guard } from '../access/guard.js';
import { hasNoKey } from '../access/ways.js';
import { memoise } from '../base/memo.js';
import { methodsOf } from '../model/abi.js';
import { labelOf } from '../model/action.js';
import { artifactAt } from '../model/decode.js';
import { nameOf } from '../model/names.js';
import { callsOn, inabilityOf } from './ability.js';
import { isNew, type Case, type Deed, type Subject } from './evidence.js';
import type { Sighting } from './inquiry.js';
import { gettersOf, isLogicOnly } from './probes.js';
import { inEach, type Rule } from './rule.js';

// A contract may keep its rights in a way of its own: `admin`, `governance`, Maker's `wards`. Whether somebody can still
// use them is found as `access` finds it, on the fork as the plan leaves it.

/** The names of functions that hand over or give up a right. */
const HANDS_OVER = /admin|owner|gov|auth|ward$|^deny$|^renounce|^abdicate|^resign/i;
/** Those of Ownable and AccessControl have rules of their own, and a right is accepted only once. */
const JUDGED_ELSEWHERE =
  /^((transfer|renounce)Ownership|(grant|revoke|renounce)Role)$|accept|claim|confirm|cancel|^init|reward/i;
/** The getters that name who is in charge. */
const IN_CHARGE = /^(admin|gov|governance|governor)$/;

const hint = 'give it to an account, a Safe or a timelock';

export const ownRights: Rule = {
  code: 'locked-out',
  severity: 'error',
  yieldsTo: ['factory-has-rights'],
  async find(inquiry) {
    const bench = inquiry.complete ? benchOn(inquiry.world, inquiry.fork) : undefined;
    if (!bench) return [];
    const calls = inquiry.deeds.filter(({ trace, action }) => trace.ok && ['call', 'set'].includes(action.verb));
    // Copies of one artifact differ in their arguments, but hardly in what their admin is for.
    const first = new Map<string, Subject>();
    const barredIn = memoise((id: string) => barredFunctions(inquiry, bench, first.get(id)!));
    const [handed, created] = await Promise.all([
      inEach(calls, (deed) => afterHandingOver(inquiry, bench, deed)),
      inEach(inquiry.subjects.values(), async (subject) => {
        const getter = await uselessGetter(inquiry, subject);
        if (!getter) return undefined;
        const { contract: entry, artifact } = subject;
        if (!first.has(artifact.id)) first.set(artifact.id, subject);
        const barred = await barredIn(artifact.id);
        if (barred.length === 0) return undefined;
        return { entry, message: `${entry.name}: ${getter}, so nobody could call ${barred.join(', ')}`, hint };
      }),
    ]);
    const told = new Set(
      calls
        .filter((deed) => handed.some(({ place }) => place === deed.step.place))
        .map(({ action }) => nameOf(inquiry.world, action.to!)),
    );
    // Trials cannot show that there is no other way, so the plan is not refused.
    const all = [...handed, ...created.filter(({ entry }) => !told.has(entry!.name))];
    return all.map((sighting) => ({ ...sighting, severity: 'warning' }));
  },
};

async function afterHandingOver(
  inquiry: Case,
  bench: Bench,
  { action, actor, step }: Deed,
): Promise<Sighting | undefined> {
  const { world } = inquiry;
  const { to, data } = action;
  const artifact = to === undefined ? undefined : artifactAt(world, to);
  const called = artifact && methodsOf(artifact).find(({ selector }) => data.startsWith(selector));
  const name = called?.fragment.name ?? '';
  if (!to || !artifact || !called || !HANDS_OVER.test(name) || JUDGED_ELSEWHERE.test(name)) return undefined;
  if ((await world.view.call({ from: actor, to, data })).ok) return undefined;
  const guard = await guardOf(bench, withArguments(world, to, called));
  const why = await whyBarred(inquiry, guard, callsOn(artifact));
  if (why === undefined) return undefined;
  const message = `after ${labelOf(action)}, Slipway finds nobody who could call ${nameOf(world, to)}.${name} again`;
  return { entry: step.entry, place: step.place, message, details: [why], hint };
}

/** Nothing, if somebody may be able to pass a guard, or the trials have shown none. */
async function whyBarred(inquiry: Case, { open, callers, closed, unlistedIn }: Guard, calls: FunctionFragment[]) {
  if (open) return undefined;
  if (callers.length === 0)
    return closed ?? (unlistedIn && `nobody whom the records or its events name is in ${unlistedIn}`);
  const inability = await inabilityOf(
    inquiry,
    callers.map(({ address }) => address),
    calls,
  );
  return inability && `it is for ${inability.why}`;
}

/** Of a new contract: a getter that names, as being in charge, somebody who can make none of its calls. */
async function uselessGetter(inquiry: Case, subject: Subject): Promise<string | undefined> {
  const { artifact, address, contract } = subject;
  if (!isNew(subject) || contract.owner || isLogicOnly(inquiry, subject)) return undefined;
  const getters = gettersOf(artifact).filter(
    ({ fragment }) => IN_CHARGE.test(fragment.name) && fragment.outputs[0]?.type === 'address',
  );
  for (const getter of getters) {
    const holder = (await getter.read(inquiry.world.view, address)) as string | undefined;
    // Compound's `admin` is among the rights that `control` lists, unless it is zero.
    const isListed = holder && !hasNoKey(holder) && artifact.abi.some(({ name }) => name === 'pendingAdmin');
    const inability =
      holder === undefined || isListed ? undefined : await inabilityOf(inquiry, [holder], callsOn(artifact));
    if (inability) return `${getter.fragment.name} would be ${inability.why}`;
  }
  return undefined;
}

async function barredFunctions(inquiry: Case, bench: Bench, { address, artifact }: Subject): Promise<string[]> {
  const found = (await examine(bench, address)).map(async ({ function: name, guard }) =>
    !JUDGED_ELSEWHERE.test(name) && !guard.unlistedIn && (await whyBarred(inquiry, guard, callsOn(artifact)))
      ? name
      : [],
  );
  return [...new Set((await Promise.all(found)).flat())];
}
