import { matchesDeployed } from '../../artifacts/compare.js';
import { error, warning } from '../../base/errors.js';
import { SAFE_VERSIONS } from '../../manifest/schema.js';
import { refused } from '../../model/attempt.js';
import type { Call } from '../../model/batches.js';
import { nameOf } from '../../model/names.js';
import { waive } from '../../model/waivers.js';
import { callsIn } from '../../queue/calls.js';
import { addDiagnostics, learn } from '../book.js';
import { intoBatches } from '../opening.js';
import type { Queued, Rehearsal } from '../route.js';
import type { Safe } from './contract.js';
import { multiSendsFor, partName } from './deployments.js';
import { admittedBy, possibleExecutors, readGuard } from './guard.js';
import { partArtifact } from './releases.js';
import { bundle } from './transaction.js';

/** The MultiSends that a Safe can use for these calls, the best first. None, if its guard allows only single calls. */
export async function usableMultiSends(rehearsal: Rehearsal, safe: Safe, calls: Call[]): Promise<string[]> {
  const { world, chain } = rehearsal;
  const { network } = chain;
  const { view } = world;
  const [all, guard] = await Promise.all([multiSendsFor(safe, { ...world, network }), readGuard(view, safe.address)]);
  if (all.length === 0) {
    if (await adoptMultiSend(rehearsal)) return usableMultiSends(rehearsal, safe, calls);
    const message = `${nameOf(world, safe.address)} has ${calls.length} calls to make, but no MultiSend is known on this chain`;
    const hint = `set safe.multiSend in the network ${network.name} to the address of a MultiSendCallOnly`;
    throw refused([error('safe-contract-missing', message, { place: network.place, hint })]);
  }
  if (guard === undefined) return all;

  const senders = possibleExecutors(world, safe);
  async function allows(some: Call[], multiSend: string | undefined): Promise<boolean> {
    const transaction = await bundle(some, { safe: safe.address, nonce: safe.nonce, multiSend });
    return (await admittedBy(view, guard!, { safe, transaction, senders })).length > 0;
  }
  const allowed = await Promise.all(all.map((multiSend) => allows(calls, multiSend)));
  if (allowed.includes(true)) return all.filter((_, index) => allowed[index]);
  // If it refuses one of the calls by itself too, splitting would not help. The rehearsal then shows its reason.
  const singly = await Promise.all(calls.map((call) => allows([call], undefined)));
  return singly.includes(false) ? all : [];
}

/** Takes into the records a MultiSend that Slipway has deployed on this chain for another manifest, if there is one. */
async function adoptMultiSend(rehearsal: Rehearsal): Promise<boolean> {
  const { world, chain } = rehearsal;
  for (const version of SAFE_VERSIONS) {
    const name = partName('multiSend', version);
    for (const { address } of chain.siblings().flatMap(({ ledger }) => ledger.contracts.get(name) ?? [])) {
      const [artifact, code] = await Promise.all([partArtifact('multiSend', version), world.view.code(address)]);
      if (!matchesDeployed(artifact, code)) continue;
      learn(rehearsal, [{ kind: 'contract', name, address, artifact: world.use(artifact).id, source: 'adopted' }]);
      return true;
    }
  }
  return false;
}

/** The first of these calls that can go into one proposal, as far as gas and the Safe's guard allow. */
export async function nextBatch(rehearsal: Rehearsal, safe: Safe, wanted: Queued[]): Promise<Queued[]> {
  // A MultiSend takes only plain calls, so a delegatecall is a proposal of its own.
  const delegating = wanted.findIndex(({ call }) => call.mayChange);
  const batch = intoBatches(rehearsal, delegating < 0 ? wanted : wanted.slice(0, Math.max(1, delegating)))[0]!;
  if (batch.length === 1 || (await usableMultiSends(rehearsal, safe, callsIn(batch))).length > 0) return batch;
  const refusal = `the guard of ${nameOf(rehearsal.world, safe.address)} allows none of the MultiSends that Slipway knows`;
  const hint = `if it allows another, set safe.multiSend in the network ${rehearsal.chain.network.name}`;
  const [{ step }, next] = batch as [Queued, Queued];
  if (step?.phase === 'upgrade' && step === next.step) {
    const message = `${refusal}, so anyone could act between the upgrade of ${step.subject} and its call`;
    addDiagnostics(rehearsal, [waive(step.entry, error('upgrade-not-atomic', message, { place: step.place, hint }))]);
  }
  const message = `${refusal}, so each call is a proposal of its own, and others can act between them`;
  addDiagnostics(rehearsal, [warning('guard-refuses', message, { hint })]);
  return batch.slice(0, 1);
}
