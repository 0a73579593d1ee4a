import { badInput, failure, SlipwayError, warning, type Diagnostic } from '../../base/errors.js';
import { displayPath } from '../../base/files.js';
import { shortId } from '../../model/batches.js';
import type { BatchEffects } from '../../model/effects.js';
import { nameOf } from '../../model/names.js';
import { publish } from '../../routes/safe/planned.js';
import { resolveConflicts, writeProposal } from '../../routes/safe/proposal.js';
import { consenting, sign, stillToSign, tally, typedDataFor } from '../../routes/safe/signatures.js';
import { hashesOf } from '../../routes/safe/transaction.js';
import { refuseDevelopmentKeys } from '../../signers/development.js';
import type { Options } from '../options.js';
import { effectsForSigning } from '../queue/effects.js';
import { declined } from '../queue/execution.js';
import { keysAtHand } from '../queue/payer.js';
import { withQueueSession } from '../queue/session.js';
import { withQueueSurvey } from '../queue/survey.js';
import { mayChangeFor, watchAgain } from './delegatecall.js';
import { chooseProposals, openProposalContext, reportOf, type Checked, type ProposalReport } from './proposals.js';

export interface SignOptions extends Options {
  /** An id, or the path of a copy, whose signatures are merged. Default: all that wait. */
  proposal?: string | undefined;
  /** Sign only as this account. */
  from?: string | undefined;
  /** Leave the node and the Safe Transaction Service alone. */
  offline?: boolean | undefined;
  /** Rehearse each proposal for the question, if a node answers. */
  effects?: boolean | undefined;
  confirm?: ((question: SignQuestion) => boolean | Promise<boolean>) | undefined;
  /** In place of `confirm`: one question for all the proposals, before any is signed. */
  review?: ((questions: SignQuestion[]) => boolean | Promise<boolean>) | undefined;
}

export interface SignQuestion {
  proposal: ProposalReport;
  /** Who is about to sign. One who signs for an owner that is a Safe sees that Safe's hashes, not the proposal's. */
  signers: {
    name: string;
    address: string;
    onBehalfOf?: string | undefined;
    domainHash: string;
    messageHash: string;
    safeHash: string;
  }[];
  effects?: BatchEffects | undefined;
  diagnostics: Diagnostic[];
}

export interface Signing {
  name: string;
  network: string;
  proposals: (ProposalReport & { signedNow: string[] })[];
  /** The proposals' files in which a git conflict was resolved. */
  resolved: string[];
  diagnostics: Diagnostic[];
}

/** Signs with the owners' keys that are at hand. It needs no node, and changes nothing but the proposals' files. */
export function signProposals(options: SignOptions): Promise<Signing> {
  return withQueueSession(options, async (session) => {
    const context = await openProposalContext(session);
    const { keyring } = context;
    const name = (address: string) => nameOf(context, address);
    const resolved = (await resolveConflicts(context.folder)).map((file) => displayPath(file));
    const chosen = await chooseProposals(context, options.proposal);
    const keys = await keysAtHand(keyring, options.from);
    const result: Signing = {
      name: session.manifest.name,
      network: context.network.name,
      proposals: [],
      resolved,
      diagnostics: [],
    };
    let useful = chosen.length === 0 || resolved.length > 0;

    async function prepare(checked: Checked) {
      const before = await tally(checked.file, [], name);
      const diagnostics = [...checked.warnings, ...before.refused];
      const file = { ...checked.file, signatures: before.valid };
      const signatories = stillToSign(file, [], keys);
      const prepared = { checked, before, diagnostics, file, signatories, question: undefined };
      if (signatories.length === 0) return prepared;
      refuseDevelopmentKeys(keyring, file.chainId);
      const mayChange = mayChangeFor(context.ledger, file);
      if (mayChange && (options.offline || options.proposal === undefined)) {
        const message = `proposal ${shortId(file.safeTxHash)} is a delegatecall, and is not signed`;
        const hint = `it is rehearsed first, so it needs a node and its id: \`deploy safe sign ${shortId(file.safeTxHash)}\``;
        if (chosen.length === 1) throw failure('delegatecall-refused', message, { hint });
        return {
          ...prepared,
          signatories: [],
          diagnostics: [...diagnostics, warning('delegatecall', message, { hint })],
        };
      }
      if (mayChange)
        diagnostics.push(await withQueueSurvey(session, {}, (surveyed) => watchAgain(surveyed, { file, mayChange })));
      const signers = signatories.map(async (signatory) => {
        const { preimage, ...hashes } = hashesOf(await typedDataFor(file, signatory));
        return {
          name: name(signatory.via ?? signatory.owner),
          address: signatory.via ?? signatory.owner,
          onBehalfOf: signatory.via && name(signatory.owner),
          ...hashes,
        };
      });
      const proposal = await reportOf(context, checked, before.consenting);
      const question: SignQuestion = { proposal, signers: await Promise.all(signers), diagnostics };
      return { ...prepared, question };
    }
    const all = [];
    for (const checked of chosen) all.push(await prepare(checked));
    const questions = all.flatMap(({ question }) => question ?? []);
    const proposals = questions.map(({ proposal }) => proposal);
    const effects = options.effects ? await effectsForSigning(session, proposals, options) : [];
    for (const [index, question] of questions.entries()) question.effects = effects[index];
    if (options.review && questions.length > 0 && !(await options.review(questions))) throw declined();

    for (const { checked, before, diagnostics, signatories, question, file: unsigned } of all) {
      if (question && !options.review && options.confirm && !(await options.confirm(question))) throw declined();
      const file = question ? await sign(unsigned, signatories, keyring) : unsigned;
      const hasSigned = file.signatures.some(({ owner, via = owner }) => keys.includes(via));
      useful ||= hasSigned || checked.paths.length > 1 || before.consenting.length >= file.safe.threshold;
      // A copy that was only handed in for its signatures is left as it is.
      const kept = { ...file, signatures: [...file.signatures, ...before.undecided] };
      for (const path of signatories.length > 0 ? checked.paths : checked.paths.slice(1)) writeProposal(path, kept);
      if (!options.offline && checked.recorded) await publish(session.manifest, file, session.emit);

      const report = await reportOf(context, checked, consenting(file, file.signatures, []));
      result.proposals.push({ ...report, signedNow: signatories.map(({ owner, via = owner }) => name(via)) });
      result.diagnostics.push(...diagnostics);
    }
    if (useful) return result;
    const { id, unsigned } = result.proposals[0]!;
    const refusal = badInput(
      'cannot-sign',
      `proposal ${shortId(id)} waits for ${unsigned.join(' or ')}, and no such key is here`,
      {
        hint: `give an owner's key in the accounts of the network ${context.network.name}`,
      },
    );
    throw new SlipwayError('input', [...result.diagnostics, ...refusal.diagnostics]);
  });
}
