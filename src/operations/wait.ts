import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Applied } from '../apply/finish.js';
import { failure, SlipwayError } from '../base/errors.js';
import { listFolder } from '../base/files.js';
import type { Waiting } from '../model/types.js';
import { dueAt } from '../model/waiting.js';
import { JOURNAL } from '../records/journal.js';
import { withDeployment } from './deployment.js';
import type { Session } from './session.js';
import { glance, surveyNow, waitStateOf } from './wait-state.js';

/** Seconds between looks at a development node, whose time can jump and which costs nothing to ask. */
const DEVELOPMENT_PAUSE = { onDemand: 0.5, blocks: 2 };
/** A wait sleeps for a minute for each call that it makes to a provider or to the Safe service: 1,440 calls a day. */
const SECONDS_PER_CALL = 60;
/** People often act soon after they are asked, so a wait for them starts with pauses this short. */
const FIRST_PAUSE = 20;
/** Seconds after which every step is looked at again, not only what is waited for. */
const SURVEY_EVERY = 12 * 3600;

/** Returns once a delay is over, or somebody has signed or sent what was waited for. It outlasts outages. */
export async function waitForNews(session: Session, { waiting, after, plan }: Applied): Promise<void> {
  // Against the plan's time, not the present: what has come due since the plan was made has not been dealt with.
  const due = Math.min(...waiting.map(timeOf).filter((time) => time > plan.time));
  session.emit({ type: 'wait', until: due === Infinity ? undefined : due, time: after.info.time, waiting });

  const deployment = await withDeployment(session, { write: false }, (opened) => Promise.resolve(opened));
  const { rpc } = deployment;
  const { onDemand } = after.info;
  const development = onDemand || (await rpc.request('hardhat_getAutomine').catch(() => undefined)) === false;
  const forPeople = waiting.some((each) => timeOf(each) <= plan.time);
  const serviceCalls = session.manifest.network.safe.service
    ? 2 * waiting.filter(({ kind }) => kind === 'proposal').length
    : 0;
  const began = seconds();
  // Whether a call that runs once has been made shows only in its proof, which takes a survey to find.
  const needsProof =
    after.world.ledger.requests.size > 0 || waiting.some((each) => 'reason' in each || each.kind === 'message');
  const before = await waitStateOf(after, waiting).catch(outlasted(session));
  let [cost, surveyed, dueAt] = [1 + waiting.length + serviceCalls, began, began + due - after.info.time];

  for (let late = 0; ;) {
    const steady = cost * SECONDS_PER_CALL;
    const usual = forPeople ? Math.min(steady, Math.max(FIRST_PAUSE, (seconds() - began) / 2)) : steady;
    // The chain's clock may be a block or more behind this machine's.
    const untilDue = dueAt > seconds() ? dueAt - seconds() : 2 ** late++;
    const pause = development ? DEVELOPMENT_PAUSE[onDemand ? 'onDemand' : 'blocks'] : Math.min(usual, untilDue);
    const edited = await sleepUnlessEdited(session, pause);
    const thorough = development || needsProof || edited || seconds() - surveyed > SURVEY_EVERY;
    const calls = rpc.calls?.() ?? 0;
    const look = thorough ? surveyNow(session, waiting) : glance(deployment, { after, waiting, dueAt });
    const now = await look.catch(outlasted(session));
    if (!now) continue;
    // If the state could not be read at the start, there is no telling what is new.
    if (now.time >= due || now.awaited !== before?.awaited || (thorough && now.steps !== before.steps)) return;
    if (thorough) surveyed = seconds();
    if (!thorough || needsProof) cost = (rpc.calls?.() ?? 0) - calls + serviceCalls;
    // An idle chain's head shows a time that is long past, so the head may only make `dueAt` earlier.
    dueAt = Math.min(dueAt, seconds() + due - now.time);
  }
}

/** A failure of the node or of the Safe service is told, and the wait goes on. */
function outlasted({ emit }: Session): (cause: unknown) => undefined {
  return (cause) => {
    if (!(cause instanceof SlipwayError && /^(rpc-|read-refused|node-behind|safe-service)/.test(cause.code)))
      throw cause;
    emit({ type: 'notice', code: cause.code, message: `${cause.message}; still waiting` });
  };
}

const seconds = () => Date.now() / 1000;

function timeOf(waiting: Waiting): number {
  return dueAt(waiting) ?? 0;
}

/** Ends early, with true, if another command on this machine has written to the records. That costs no call to see. */
async function sleepUnlessEdited({ folder, signal }: Session, pause: number): Promise<boolean> {
  const [before, until] = [stampOf(folder), seconds() + pause];
  // By the clock, not by one timer: a timer stands still while a laptop sleeps.
  while (seconds() < until) {
    await sleep(Math.min(1, until - seconds()) * 1000, undefined, { signal }).catch(() => {
      throw failure('interrupted', 'interrupted while waiting; nothing is in flight', {
        hint: 'the same command goes on from here',
      });
    });
    if (stampOf(folder) !== before) return true;
  }
  return false;
}

function stampOf(folder: string): string {
  const proposals = path.join(folder, 'proposals');
  try {
    const names = listFolder(proposals);
    const files = [path.join(folder, JOURNAL), ...names.map((name) => path.join(proposals, name))];
    return files.map((file) => fs.statSync(file).mtimeMs).join();
  } catch {
    return 'unreadable';
  }
}
