import type { Artifact } from '../artifacts/types.js';
import { error, type Diagnostic } from '../base/errors.js';
import { methodsNamed, methodsOf } from '../model/abi.js';
import { ownable, roles } from '../model/access.js';
import { argumentsOf } from '../model/calldata.js';
import { method } from '../model/method.js';
import type { CheckResult } from '../model/types.js';
import type { Step, World } from '../model/world.js';

// What the common calls bring about, so that a runbook need not spell it out with `until`.

export const pausable = {
  paused: method<boolean>('function paused() view returns (bool)'),
  pause: method('function pause()'),
  unpause: method('function unpause()'),
  set: method('function setPaused(bool paused)'),
};

/** The getter that shows what a function of this name does. */
export function getterOf(name: string): string | undefined {
  if (/^(un)?pause$/.test(name)) return 'paused';
  if (/^(grant|revoke)Role$/.test(name)) return 'hasRole';
  return name === 'transferOwnership' ? 'owner' : /^set[A-Z]/.test(name) ? lowerFirst(name.slice(3)) : undefined;
}

/** What a call asks `paused()` to be, if its bytes say. */
export function pauseIn(data: string): boolean | undefined {
  if (data === pausable.pause.encode() || data === pausable.unpause.encode()) return data === pausable.pause.encode();
  return argumentsOf(pausable.set, data)?.[0] as boolean | undefined;
}

/**
 * Whether the result of a call is there. Nothing, if that cannot be told. With `isExact`, the call always brings it
 * about; a setter may round its value, and a new owner may have to accept.
 */
export async function resultOf(
  { view }: World,
  { to, data, artifact }: { to: string; data: string; artifact: Artifact | undefined },
): Promise<{ holds: boolean; isExact: boolean } | undefined> {
  const compare = async (reading: Promise<unknown>, wanted: unknown, isExact: boolean) => {
    const actual = await reading;
    return actual === undefined ? undefined : { holds: actual === wanted, isExact };
  };
  const paused = pauseIn(data);
  if (paused !== undefined) return compare(pausable.paused.read(view, to), paused, true);
  const granted = argumentsOf(roles.grant, data);
  const member = granted ?? argumentsOf(roles.revoke, data);
  if (member) return compare(roles.has.read(view, to, ...member), granted !== undefined, true);

  const called = artifact && methodsOf(artifact).find(({ selector }) => data.startsWith(selector));
  const [name, args] = [called && getterOf(called.fragment.name), called && argumentsOf(called, data)];
  if (!name || args?.length !== 1) return undefined;
  if (name === 'owner') return compare(ownable.owner.read(view, to), args[0], false);
  const type = called!.fragment.inputs[0]!.format();
  const getter = methodsNamed(artifact!, name).find(
    ({ fragment }) => fragment.inputs.length === 0 && fragment.outputs.map((it) => it.format()).join() === type,
  );
  return getter && compare(getter.read(view, to), args[0], false);
}

/**
 * An error, if a call has run but its result is not there: by its `until`; or, where an earlier command has made it, by
 * what its bytes say.
 */
export async function lostResult(world: World, step: Step, until?: CheckResult): Promise<Diagnostic[]> {
  const { id, place, oneOff } = step;
  const ran = world.ledger.calls.get(id)!;
  if (until) {
    const message = `${until.check} does not hold after ${id}: found ${until.actual}`;
    return until.holds ? [] : [error('does-not-converge', message, { place, hint: 'check the call and its until' })];
  }
  if (oneOff?.since === undefined || (ran.block ?? 0) > oneOff.since) return [];
  const result = await resultOf(world, { ...ran, artifact: undefined });
  if (!result?.isExact || result.holds) return [];
  const message = `${id} was made earlier${ran.transaction ? `, in ${ran.transaction}` : ''}, but has been undone since`;
  return [error('not-confirmed', message, { place, hint: '`deploy call` makes it anew' })];
}

function lowerFirst(name: string): string {
  return name[0]!.toLowerCase() + name.slice(1);
}
