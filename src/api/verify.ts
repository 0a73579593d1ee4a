import { badInput, collect, error, SlipwayError, type Diagnostic } from '../base/errors.js';
import { openClient } from '../interop/verify/client.js';
import { serviceOf } from '../interop/verify/services.js';
import { submitAll, type Outcome } from '../interop/verify/submit.js';
import { targetsOf } from '../interop/verify/targets.js';
import type { ExplorerKind, Verdict } from '../interop/verify/types.js';
import type { Explorer, Network } from '../manifest/types.js';
import type { Options } from '../operations/options.js';
import { requireRecords } from './recorded.js';
import { withSession, type Session } from '../operations/session.js';

export interface VerifyOptions extends Options {
  /** Default: every recorded contract. */
  names?: string[] | undefined;
  /** Default: all that the network has under `verify`. */
  explorers?: string[] | undefined;
  /** Seconds to wait on an explorer that finishes with no contract. Default: 300. */
  timeout?: number | undefined;
  /** Seconds of the first pause before asking again. Default: 1. */
  interval?: number | undefined;
}

export interface VerifiedContract {
  name: string;
  address: string;
  /** Why nothing was sent for it. */
  skipped: string | undefined;
  explorers: Partial<Record<ExplorerKind, Outcome>>;
}

export interface Verification {
  name: string;
  network: string;
  chainId: number;
  contracts: VerifiedContract[];
  /** An error for whatever was refused or could not be done. */
  diagnostics: Diagnostic[];
}

/** Publishes the sources of recorded contracts. It needs no node, compiler or signing key, and changes no record. */
export function verify(options: VerifyOptions): Promise<Verification> {
  return withSession(options, async (session) => {
    const { name, network } = session.manifest;
    const { names = [] } = options;
    const explorers = explorersOf(network, options.explorers);
    const { records, chainId } = requireRecords(session);
    const targets = targetsOf(records, names);

    // One explorer's missing key is no reason to leave out the others.
    const diagnostics: Diagnostic[] = [];
    const usable = explorers.flatMap((explorer) => {
      const client = clientFor(explorer.kind, session, options);
      const service = collect(diagnostics, () => serviceOf(explorer, { network, chainId, client }));
      return service ? [{ kind: explorer.kind, client, service }] : [];
    });
    if (usable.length === 0) throw new SlipwayError('input', diagnostics);
    const results = await Promise.all(
      usable.map(async ({ kind, client, service }) => ({ kind, outcomes: await submitAll(targets, service, client) })),
    );

    const contracts = targets.map(({ name, address, submission }): VerifiedContract => {
      if ('skipped' in submission) return { name, address, skipped: submission.skipped, explorers: {} };
      const outcomes = results.map(({ kind, outcomes }) => [kind, outcomes.get(address)] as const);
      return { name, address, skipped: undefined, explorers: Object.fromEntries(outcomes) };
    });
    diagnostics.push(...problemsOf(contracts, names));
    return { name, network: network.name, chainId, contracts, diagnostics };
  });
}

function explorersOf(network: Network, wanted: string[] = []): Explorer[] {
  const missing = wanted.find((kind) => !network.verify.some((explorer) => explorer.kind === kind));
  if (network.verify.length > 0 && missing === undefined) {
    return network.verify.filter(({ kind }) => wanted.length === 0 || wanted.includes(kind));
  }
  throw badInput('no-explorer', `the network ${network.name} has no ${missing ?? 'explorer'} to verify on`, {
    place: network.place,
    hint: network.urls.length > 0 ? 'give the network any of these' : 'choose with --network one that has any of these',
    details: [
      'verify:',
      '  etherscan: { apiKey: $env.ETHERSCAN_API_KEY }',
      '  blockscout: { url: https://eth.blockscout.com/api }',
      '  sourcify: {}',
    ],
  });
}

function clientFor(kind: ExplorerKind, { emit, signal }: Session, { timeout = 300, interval = 1 }: VerifyOptions) {
  const told = new Set<string>();
  const onWait = (reason: string) => {
    if (!told.has(reason)) emit({ type: 'notice', code: 'explorer-wait', message: `${kind}: waiting for ${reason}` });
    told.add(reason);
  };
  return openClient({ patience: timeout * 1000, interval: interval * 1000, signal, onWait });
}

/** Contracts that an explorer turned down for the same reason share one error. */
function problemsOf(contracts: VerifiedContract[], names: string[]): Diagnostic[] {
  const problems: Diagnostic[] = [];
  const groups = new Map<string, { kind: string; verdict: Verdict & { reason: string }; subjects: string[] }>();
  const note = (kind: string, subject: string, verdict: Verdict | undefined) => {
    if (!verdict || !('reason' in verdict)) return;
    const key = `${kind} ${verdict.reason}`;
    if (!groups.has(key)) groups.set(key, { kind, verdict, subjects: [] });
    groups.get(key)!.subjects.push(subject);
  };
  for (const { name, skipped, explorers } of contracts) {
    if (skipped && names.includes(name)) problems.push(error('unverifiable', `${name} cannot be verified: ${skipped}`));
    for (const [kind, outcome] of Object.entries(explorers)) {
      note(kind, name, outcome);
      note(kind, `${name} as a proxy`, outcome.proxy);
    }
  }
  for (const { kind, verdict, subjects } of groups.values()) {
    const rest = subjects.length > 4 ? ` and ${subjects.length - 4} more` : '';
    const what = `${subjects.slice(0, 4).join(', ')}${rest}: ${verdict.reason}`;
    problems.push(
      verdict.status === 'refused'
        ? error('verification-refused', `${kind} refused ${what}`, {
            hint: 'check that the explorer is of this chain, and has the compiler that built the contract',
          })
        : error('verification-failed', `${kind} did not verify ${what}`, {
            hint: '`deploy verify` tries again, and leaves alone what is verified',
          }),
    );
  }
  return problems;
}
