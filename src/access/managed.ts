import type { Diagnostic } from '../base/errors.js';
import { strangersUnseen } from '../model/log-search.js';
import { nameOf } from '../model/names.js';
import { callersOf, searchRoles } from '../routes/manager/members.js';
import type { Bench } from './bench.js';
import type { Call } from './trial.js';

/** The members of an AccessManager who may make a call, by its own books, with their delays. */
export async function membersFor({ world }: Bench, manager: string, { to, data }: Call) {
  const [members, { gap }] = await Promise.all([callersOf(world, { manager, to, data }), searchRoles(world, manager)]);
  const name = nameOf(world, manager);
  const diagnostics: Diagnostic[] = gap ? [strangersUnseen(world, { address: manager, gap })] : [];
  const doubts = gap ? [`some blocks were not searched for members of ${name}`] : [];
  if (members.length === 0 && !gap) doubts.push(`the logs of ${name} show no member who may call it`);
  return { members, doubts, diagnostics };
}

/** The callers of a function that asks a manager. A member with a delay cannot be tried before that is over. */
export async function managedCallers(bench: Bench, manager: string, call: Call) {
  const { members, ...rest } = await membersFor(bench, manager, call);
  const callers = members.map(async ({ caller: address, delay }) =>
    delay > 0
      ? { address, call, scheduled: { manager, delay } }
      : { address, call, trial: await bench.tryAs(address, call) },
  );
  return { ...rest, callers: await Promise.all(callers) };
}
