import { ZeroAddress } from 'ethers';
import type { Frame } from '../../chain/types.js';
import { labelOf } from '../../model/action.js';
import type { Attempt } from '../../model/attempt.js';
import { explainFailure } from '../../model/decode.js';
import type { Effects, RightEffect } from '../../model/effects.js';
import { nameOfRight, rightsIn, type RightChange } from '../../model/rights.js';
import { effectiveFrames, logsOf } from '../../model/trace.js';
import type { Change } from '../../model/types.js';
import { worthShowing } from '../../model/wording.js';
import type { World } from '../../model/world.js';
import { eventEffect } from './events.js';
import { openTraceContext, type TraceContext } from './context.js';
import { storageEffects } from './storage-effects.js';
import { transferEffects } from './transfers.js';

/** What a call or creation that the fork has sent does. `unannounced` are changes of rights that it may not log. */
export async function effectsOf(
  context: TraceContext,
  label: string,
  trace: Frame,
  unannounced: RightChange[] = [],
): Promise<Effects> {
  const call = { label, by: context.party(trace.from) };
  if (!trace.ok) {
    const reverts = explainFailure(context.directory, trace);
    return { ...call, reverts, storage: [], transfers: [], events: [], rights: [] };
  }
  const [frames, logs] = [effectiveFrames(trace), logsOf(trace)];
  const [storage, transfers] = await Promise.all([
    storageEffects(context, trace),
    transferEffects(context, frames, logs),
  ]);
  const announced = rightsIn(logs);
  const silent = unannounced.filter(
    (it) => !announced.some(({ contract, right }) => contract === it.contract && right === it.right),
  );
  const rights = [...announced, ...silent].map((change) => rightEffect(context, change));
  return { ...call, storage, transfers, events: logs.map((log) => eventEffect(context, log, frames)), rights };
}

function rightEffect(context: TraceContext, change: RightChange): RightEffect {
  const right = nameOfRight(context.directory, change);
  // In a timelock, the zero address opens execution to all.
  const party = (address: string) =>
    address === ZeroAddress && right === 'EXECUTOR_ROLE' ? { name: 'anyone', address } : context.party(address);
  const [gained, lost] = [change.gained, change.lost].map((address) => (address ? party(address) : undefined));
  return { contract: context.party(change.contract), right, gained, lost };
}

/** The effects of each change that a reader is shown. `world` is the rehearsal's, and its fork still runs. */
export async function planEffects(world: World, evidence: Attempt[], changes: Change[]): Promise<Effects[]> {
  const context = await openTraceContext(world, world.view, world.project.catalog);
  const shown = new Set(worthShowing(changes).map(({ step, label }) => `${step} ${label}`));
  const sent = evidence.filter(({ id, action, trace }) => trace.diff && shown.has(`${id} ${labelOf(action)}`));
  return Promise.all(
    sent.map(async ({ id, action, trace }) => ({ step: id, ...(await effectsOf(context, labelOf(action), trace)) })),
  );
}
