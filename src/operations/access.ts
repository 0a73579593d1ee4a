import { benchOn } from '../access/bench.js';
import { mapAccess, untried, type Deployed } from '../access/map.js';
import type { AccessMap } from '../access/types.js';
import { SlipwayError, warning } from '../base/errors.js';
import { startFork } from '../chain/fork/fork.js';
import { deployedIn } from '../monitor/reading.js';
import { whyNoFork } from '../rehearsal/rehearser.js';
import type { Deployment, Survey } from '../rehearsal/survey.js';
import type { Session } from './session.js';

const PROGRESS_MS = 3000;

/** Tries the contracts' functions on a fork of the surveyed block. Where there can be none, all of them are unknown. */
export async function tryAccess(
  { emit, signal }: Session,
  { rpc, survey: { world, info }, contracts }: Pick<Deployment, 'rpc'> & { survey: Survey; contracts: Deployed[] },
): Promise<AccessMap> {
  const unknown = (reason: string): AccessMap => ({
    ...untried(world, contracts, 'it could not be tried without a fork'),
    diagnostics: [
      warning('not-rehearsed', `no function was tried, since this chain is not forked: ${reason}`, {
        hint: '`deploy status` shows the owners and roles',
      }),
    ],
  });
  const ruledOut = whyNoFork(world.project.manifest.network, info.chainId);
  if (ruledOut) return unknown(ruledOut);
  let reported = Date.now();
  const onProgress = (done: number) => {
    if (Date.now() - reported < PROGRESS_MS) return;
    reported = Date.now();
    emit({
      type: 'notice',
      code: 'trying-functions',
      message: `tried the functions of ${done} of ${contracts.length} contracts`,
    });
  };
  const starting = startFork(rpc, info, { signal });
  try {
    const fork = await starting;
    const found = await mapAccess(benchOn(world, fork)!, contracts, onProgress);
    const gap = await fork.gap?.();
    const hint = 'a function that uses it may be listed as unknown';
    if (gap) found.diagnostics.push(warning('not-rehearsed', `the fork differs from this chain: ${gap}`, { hint }));
    return found;
  } catch (cause) {
    if (cause instanceof SlipwayError && cause.code === 'fork-unavailable') return unknown(cause.message);
    throw cause;
  } finally {
    await (await starting.catch(() => undefined))?.stop();
  }
}

/** Trying a contract takes about a second. */
const MOST_IN_REPORT = 40;

/** Of a large system, a report tries a part: one copy of each entry with `each` first. */
export async function accessForReport(session: Session, { rpc, survey }: Pick<Deployment, 'rpc'> & { survey: Survey }) {
  const patterns = new Set<string>();
  const [first, copies]: [Deployed[], Deployed[]] = [[], []];
  for (const { name, declared, address } of deployedIn(survey.world)) {
    const pattern = declared.contract.copyOf ?? name;
    (patterns.has(pattern) ? copies : first).push({ name, address });
    patterns.add(pattern);
  }
  const all = [...first, ...copies];
  if (all.length === 0) return undefined;
  const found = await tryAccess(session, { rpc, survey, contracts: all.slice(0, MOST_IN_REPORT) });
  return { ...found, leftOut: all.slice(MOST_IN_REPORT).map(({ name }) => name) };
}
