import { error, hasErrors, type Diagnostic } from '../base/errors.js';
import { mapParts } from '../manifest/runbooks.js';
import type { Call, Entry, Runbook } from '../manifest/types.js';
import type { Action, Finding } from '../model/action.js';
import { bindCheck } from '../model/checks.js';
import { inspect, isSettled } from '../model/observe.js';
import { isOnItsWay } from '../model/one-offs.js';
import { recordingNow } from '../model/pinned.js';
import { Obstacle } from '../model/reads.js';
import type { OneOff, Scope, Step, World } from '../model/world.js';
import { callSteps } from './call.js';
import { bareEntry } from './one-off.js';
import { getterOf, lostResult, resultOf } from './results.js';

/** Seconds into a rehearsal after which a result may have run out by itself, as a pause with a time limit does. */
const FRESH_FOR = 3600;

/**
 * The calls of a runbook as one errand. Each runs once, and not at all if its result holds when its turn comes. One that
 * is at fault is a step that only says so; its errors are also in the scope.
 */
export function runbookSteps(scope: Scope, runbook: Runbook, oneOff: OneOff): Step[] {
  const named = (name: string) => (name.includes('/') ? `${name.replace('/', '.')}#${oneOff.errand}` : name);
  const calls = runbook.calls.map((call) => inErrand(call, named));
  const known = new Map([...scope.calls, ...calls.map((call) => [call.name, call] as const)]);
  const steps = runbook.faults.map(({ name, place, diagnostics }) =>
    faultyStep({ name: named(name), place: { ...place }, after: [] }, diagnostics),
  );
  const lastWith = new Map<string | undefined, Step>();
  for (const [index, call] of calls.entries()) {
    const own: Scope = { ...scope, calls: known, entry: call.name, diagnostics: [] };
    const getter = getterIn(call);
    const later = calls.slice(index + 1).filter((it) => getter !== undefined && getterIn(it) === getter);
    const step = stepOf(own, call, { earlier: lastWith.get(getter), later, oneOff });
    scope.diagnostics.push(...own.diagnostics);
    steps.push(step && !hasErrors(own.diagnostics) ? step : faultyStep(call, own.diagnostics));
    if (getter !== undefined) lastWith.set(getter, steps.at(-1)!);
  }
  return steps.map((step) => ({ ...step, oneOff }));
}

/** The contracts that a call names. */
export function contractsIn(call: Call): string[] {
  const names: string[] = [];
  mapParts(call, (part) => {
    const name = part.kind === 'contract' ? part.name : part.contract;
    if (typeof name === 'string') names.push(name);
    return part;
  });
  return names;
}

/** With the names that it and the runbook's other calls have in this errand. Each copy gets a place of its own. */
function inErrand(call: Call, named: (name: string) => string): Call {
  const renamed = mapParts(call, (part) =>
    part.kind === 'event' ? { ...part, call: named(String(part.call)) } : part,
  );
  const after = call.after.map((word) => ({ ...word, text: named(word.text) }));
  return { ...renamed, name: named(call.name), place: { ...call.place }, copyOf: undefined, after };
}

/** Which getter shows its result. Calls that have the same one may undo each other. */
function getterIn({ until, action }: Call): string | undefined {
  const target = until?.read ?? (action.kind === 'call' ? action.target : undefined);
  const name = target?.function.text.split('(')[0];
  const getter = until ? name : name && getterOf(name);
  return getter && `${target!.contract}.${getter}`;
}

function stepOf(
  scope: Scope,
  call: Call,
  { earlier, later, oneOff }: { earlier: Step | undefined; later: Call[]; oneOff: OneOff },
): Step | undefined {
  const unknown = contractsIn(call).find((name) => !scope.declared.has(name));
  // Where the manifest is checked, an artifact that is missing has been reported as that.
  if (unknown !== undefined && oneOff.since !== undefined) {
    const message = `${call.name} names ${unknown}, which is not in the records of ${scope.manifest.network.name}`;
    scope.diagnostics.push(error('nothing-deployed', message, { place: call.place, hint: 'apply the manifest first' }));
  }
  const [plain] = callSteps(scope, { ...call, until: undefined });
  const until = call.until && bindCheck(scope, call.until);
  if (!plain) return undefined;
  const step = scope.uses.now.has(call.name) ? recordingNow(plain) : plain;
  const artifact = scope.declared.get(step.subject ?? '')?.artifact;
  const holds = async (world: World, { to, data, value }: Action) =>
    value === 0n && (await resultOf(world, { to: to!, data, artifact }))?.holds === true;

  async function look(world: World): Promise<Finding> {
    const { ledger, view } = world;
    const ran = ledger.calls.get(call.name);
    if (ran && later.length > 0) return {};
    if (ran && !until) return { diagnostics: await lostResult(world, { ...step, oneOff }) };
    if (ran) {
      const isFresh = ran.block === view.now().block || view.now().time < world.now + FRESH_FOR;
      return { diagnostics: isFresh ? await lostResult(world, step, await until!.get(world)) : [] };
    }
    // A later call has changed the same thing again, so this one's turn has passed.
    if (!isOnItsWay(ledger, call.name) && later.some(({ name }) => ledger.calls.has(name))) return {};
    // The getter says nothing about this call while an earlier one has yet to change what it shows.
    const isDue = !earlier || isSettled(await inspect(world, earlier));
    if (isDue && until && (await until.get(world)).holds) return {};
    refuseUnmet(world, scope, call);
    const finding = await step.inspect(world);
    const [action] = finding.actions ?? [];
    return isDue && action && !until && (await holds(world, action)) ? {} : finding;
  }
  return { ...step, needs: [...step.needs, ...(until?.needs ?? [])], inspect: look };
}

/** A runbook sends nothing of the manifest, so it cannot wait for that. */
function refuseUnmet({ ledger }: World, { manifest }: Scope, { name, after }: Call): void {
  const isUnmet = (text: string) =>
    manifest.calls.some((it) => it.name === text && !it.until) && !ledger.calls.has(text);
  const unmet = after.find(({ text }) => isUnmet(text));
  if (!unmet) return;
  const hint = `\`deploy apply --only ${unmet.text}\` sends that`;
  throw new Obstacle('deadlock', `${name} comes after ${unmet.text}, which has not run`, { place: unmet.place, hint });
}

function faultyStep({ name, place, after }: Pick<Entry, 'name' | 'place' | 'after'>, diagnostics: Diagnostic[]): Step {
  const entry = bareEntry({ name, place, after, allow: [] });
  const look = () => Promise.resolve({ diagnostics });
  return { id: name, entry, place, phase: 'call', subject: undefined, needs: [], inspect: look };
}
