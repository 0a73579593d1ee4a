import { failure, hasErrors, SlipwayError, type Diagnostic } from '../base/errors.js';
import { probeSimulation } from '../chain/gas/simulate.js';
import { viewOfHead } from '../chain/rpc/view.js';
import { headFrom } from '../chain/rpc/wait.js';
import type { ChainInfo } from '../chain/types.js';
import type { Plan } from '../model/types.js';
import { senderAt } from '../plan/effects/disclosure.js';
import { makePlan, type Work } from '../plan/plan.js';
import type { Fact } from '../records/facts.js';
import type { Deployment, Survey } from '../rehearsal/survey.js';
import { refuseDevelopmentKeys } from '../signers/development.js';
import { digestOf, isCovered, refuseIfStale, type Question, type SavedPlan } from './consent.js';
import type { Progress } from './events.js';
import { failedFates, refuseIfRepeating, refuseIfUnconfirmed } from './failures.js';
import { finish, hasSurprises, type Applied } from './finish.js';
import { readerAfter } from './read-back.js';
import { gatherSigners, senderFor, sendWaves, type Sending } from './send.js';
import type { Fate } from './types.js';

export interface ApplySettings {
  chain: Promise<ChainInfo>;
  confirm: (question: Question) => Promise<boolean>;
  saved: SavedPlan | undefined;
  /** The plans that have been agreed to. It grows. */
  agreed: Plan[];
  /** The command stays for what is waiting, so it has not finished until nothing is. */
  wait?: boolean | undefined;
  effects?: boolean | undefined;
  emit: (event: Progress) => void;
  /** Makes the chain itself durable, before records are written that depend on it. */
  checkpoint: () => Promise<void>;
}

interface Run extends Sending, ApplySettings {
  fates: Fate[];
  /** The plan to carry out next, if it has been made already. */
  next: Work | undefined;
}

/** How often a plan may be made obsolete by other people's transactions, or by a reorg, before the apply gives up. */
const MOST_SETBACKS = 10;

/** Finishes what a stopped run left; then plans and sends until nothing more can be done now. */
export async function applyOnce(deployment: Deployment, settings: ApplySettings): Promise<Applied> {
  const { records } = deployment;
  let probing: Promise<void> | undefined;
  function onPrepare(): void {
    probing ??= settings.chain.then((info) => probeSimulation(deployment.rpc, info)).catch(() => undefined);
  }
  const onRehearse = () => settings.emit({ type: 'rehearse' });
  const plan = (chain: Promise<ChainInfo>, { isUnfinished = false } = {}) =>
    makePlan(deployment, { chain, isUnfinished, onPrepare, onRehearse, effects: settings.effects });
  const hasLeftOvers = () => records.inFlight.length > 0 || records.dormant.length > 0;
  const early = hasLeftOvers() ? undefined : await plan(settings.chain);
  // The first look at the chain may show that a reorg has removed transactions, which are then left over too.
  const info = await settings.chain;
  const leftOver = hasLeftOvers();

  const mayFinish = askingOnce(deployment, settings);
  const sender = senderFor(deployment, {
    info,
    onEvent: settings.emit,
    beforeRecord: settings.checkpoint,
    beforeCancel: mayFinish,
  });
  const run: Run = {
    ...settings,
    ...readerAfter(deployment, sender, settings.emit),
    planRest: (chain) => plan(chain, { isUnfinished: true }),
    deployment,
    sender,
    fates: [],
    wavesSent: 0,
    next: leftOver ? undefined : early,
  };
  try {
    if (leftOver) {
      await mayFinish(records.inFlight.map(({ label }) => label));
      await resume(run);
    }
    let [setbacks, from] = [0, 0];
    while (setbacks < MOST_SETBACKS) {
      const work = run.next ?? (await plan(run.latest(from)));
      run.next = undefined;
      if (work.survey.unconfirmed.length > 0) {
        from = work.survey.info.head.number + 1;
        if (await nextBlock(run, work.survey)) continue;
        return leftUnconfirmed(run, work);
      }
      const result = await carryOut(run, work);
      if (typeof result !== 'string') return result;
      const reorged = records.inFlight.length > 0;
      if (reorged) await resume(run);
      if (reorged || result === 'overtaken') setbacks++;
    }
    throw failure('overtaken', 'others keep changing the chain, or sending from the same account', {
      hint: 'run the same command once they have stopped',
    });
  } finally {
    records.writeViews();
  }
}

/** Waits for the chain to move on. False, if it stands still. */
async function nextBlock(run: Run, { info, unconfirmed }: Survey): Promise<boolean> {
  const message = `waiting for the confirmations of: ${unconfirmed.map((it) => ('label' in it ? it.label : '')).join('; ')}`;
  run.emit({ type: 'notice', code: 'unconfirmed', message });
  return (await headFrom(run.deployment.rpc, info.head.number + 1)).number > info.head.number;
}

function leftUnconfirmed({ deployment, fates }: Run, { plan, survey: after }: Work): Applied {
  return { plan, after, fates, waiting: after.unconfirmed, checks: [], unreplaced: [...deployment.replace] };
}

/** Asks before it finishes or cancels what an earlier run signed, unless the user has already agreed to a plan. */
function askingOnce(
  { records, keyring, rpc, project }: Deployment,
  { agreed, confirm, chain }: ApplySettings,
): (transactions: string[]) => Promise<void> {
  let asked = false;
  return async (transactions) => {
    if (asked || agreed.length > 0 || transactions.length === 0) return;
    const known = { ledger: records.ledger, keyring, artifact: () => undefined, view: viewOfHead(rpc, await chain) };
    const from = new Set([...records.inFlight, ...records.dormant].map((signed) => signed.from));
    const senders = await Promise.all([...from].map((address) => senderAt(known, address)));
    if (!(await confirm({ kind: 'resume', network: project.manifest.network.name, transactions, senders })))
      throw declined();
    asked = true;
  };
}

async function resume(run: Run): Promise<void> {
  const { length } = run.deployment.records.inFlight;
  if (length > 0)
    run.emit({ type: 'notice', code: 'resumed', message: `finishing ${length} that were signed earlier` });
  for (const fate of await run.sender.resume()) {
    run.fates.push(fate);
    if (fate.kind !== 'reverted' && fate.kind !== 'unsound') continue;
    const what = fate.kind === 'reverted' ? 'reverted' : 'named a contract that was not created';
    run.emit({
      type: 'notice',
      code: fate.kind,
      message: `${fate.label} ${what}, in ${fate.hash}; it is planned again`,
    });
  }
}

/** Both words mean "plan again". `more`: the plan covered only a part. `overtaken`: the chain differs from its rehearsal. */
async function carryOut(run: Run, work: Work): Promise<Applied | 'more' | 'overtaken'> {
  const { deployment } = run;
  const { records } = deployment;
  refuseIfRepeating(work, run.fates);
  await agree(run, work);
  const facts = [...work.learned, ...(sendsOrSigns(work) ? openingFacts(run) : [])];
  if (facts.length > 0 || work.requests.length > 0 || sendsOrSigns(work)) await run.checkpoint();
  records.learn(facts);

  const { fates, finished, next } = await sendWaves(run, work);
  run.next = next;
  run.fates.push(...fates);
  const failures = failedFates(work.survey.world, fates);
  if (failures.length > 0) throw new SlipwayError('failed', [...failures, ...(await causesNow(run))]);
  if (fates.some((fate) => fate.kind === 'confirmed' && fate.diverted)) return 'more';
  if (fates.some(({ kind }) => kind !== 'confirmed')) {
    const message = 'a transaction from elsewhere has used the account; planning again with the addresses that follow';
    run.emit({ type: 'notice', code: 'displaced', message });
    return 'overtaken';
  }
  if (!finished) return 'more';

  const moved = fates.length > 0 || work.learned.length > work.survey.learned.length;
  const isLast = fates.length === 0 || !(work.provisional || work.plan.rehearsal === 'steps');
  const after = moved ? await run.readBack({ isLast }) : work.survey;
  if (!after) return 'overtaken';
  if (fates.length > 0) {
    refuseIfUnconfirmed(work, work.waves.length, after);
    if (after.unconfirmed.length > 0) return 'more';
    records.learn(after.learned);
    if (!isLast) return 'more';
    if (hasSurprises(work, after)) return 'overtaken';
  }
  const executed = new Set(work.waves.flatMap(({ transactions }) => transactions.map(({ executes }) => executes)));
  for (const proposal of work.proposals.filter(({ fact }) => !executed.has(fact.id))) {
    await (await proposal.sign(deployment)).publish(deployment.project.manifest.network, run.emit);
  }
  records.learn(work.requests);
  run.fates.push(...(await run.sender.seal()));
  return finish(deployment, { work, after, fates: run.fates, wait: run.wait });
}

function sendsOrSigns({ waves, proposals, survey }: Work): boolean {
  const isNew = (id: string) => !survey.world.ledger.batches.has(id);
  return (
    waves.length > 0 || proposals.some(({ fact, signers }) => signers.length > 0 || (fact.offChain && isNew(fact.id)))
  );
}

/** With `--wait`, the question comes now, while somebody is there to answer it. */
function willSendLater({ wait, deployment }: Run, { plan }: Work): boolean {
  const isHere = (address: string | undefined) =>
    deployment.keyring.accounts.some((it) => it.address === address && it.signs === 'here');
  return wait === true && plan.waiting.length > 0 && plan.changes.some(({ route }) => isHere(route[0]?.address));
}

async function agree(run: Run, work: Work): Promise<void> {
  const { deployment, saved, agreed } = run;
  const { plan } = work;
  const refused = hasErrors(plan.diagnostics);
  const again = !refused && agreed.length > 0 && isCovered(plan, agreed);
  run.emit({ type: 'plan', plan, again });
  if (refused) throw new SlipwayError('failed', plan.diagnostics);
  if (saved)
    refuseIfStale(saved, plan, {
      started: agreed.length > 0 || deployment.records.ledger.started.has(digestOf(saved)),
    });
  if (!sendsOrSigns(work) && !willSendLater(run, work)) return;
  refuseDevelopmentKeys(deployment.keyring, plan.chainId);
  await gatherSigners(deployment, work);
  if (again) return;
  if (!(await run.confirm({ kind: 'plan', plan }))) throw declined();
  agreed.push(plan);
}

/** The accounts' addresses, so that later commands need no key; and the saved plan that is being carried out. */
function openingFacts({ deployment: { keyring, records }, saved }: Run): Fact[] {
  const { accounts, started } = records.ledger;
  const news = keyring.accounts.flatMap(({ name, address }): Fact[] =>
    address === undefined || accounts.get(name) === address ? [] : [{ kind: 'account', name, address }],
  );
  const plan = saved && digestOf(saved);
  return plan === undefined || started.has(plan) ? news : [...news, { kind: 'started', plan }];
}

/** A new rehearsal shows why a transaction reverted, with the inner reason that a Safe keeps to itself. */
async function causesNow(run: Run): Promise<Diagnostic[]> {
  try {
    const { plan } = await makePlan(run.deployment, { chain: run.latest() });
    return plan.diagnostics.filter(({ code }) => code === 'reverts');
  } catch (cause) {
    if (cause instanceof SlipwayError) return [];
    throw cause;
  }
}

function declined(): SlipwayError {
  return failure('declined', 'declined, so that was not sent');
}
