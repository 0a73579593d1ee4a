// The public library. Whatever is exported here keeps working in every later release.

export type {
  Access,
  AccessHop,
  AccessMap,
  ContractFunction,
  History,
  HistoryEvent,
  Power,
  Remark,
  Way,
} from './access/types.js';
export { accept, type Acceptance, type AcceptOptions } from './api/accept.js';
export { access, type AccessOptions } from './api/access.js';
export { adopt, type Adoption, type AdoptOptions } from './api/adopt.js';
export type { ApplyOptions, SentTransaction, ApplyReport } from './api/apply.js';
export { call, type CallOptions } from './api/call.js';
export { apply, type ApplyResult } from './api/contracts.js';
export { doctor } from './api/doctor.js';
export {
  cancelErrand,
  type CancelErrandOptions,
  type ErrandOptions,
  type ErrandReport,
  type OneOffReport,
} from './api/errand.js';
export { exportDeployment, type Exported, type ExportOptions } from './api/export.js';
export { history, type HistoryOptions } from './api/history.js';
export { importRecords, type ImportOptions, type ImportResult } from './api/import.js';
export {
  init,
  initWorkflows,
  type FileOutcome,
  type Initialised,
  type WorkflowOptions,
  type WorkflowsWritten,
} from './api/init.js';
export {
  advanceLocalChain,
  resetLocalChain,
  startLocalChain,
  type AdvanceChainOptions,
  type LocalChain,
  type RunningChain,
  type StartChainOptions,
} from './api/local-chain.js';
export { plan, type PlanOptions } from './api/plan.js';
export { read, type Reading, type ReadOptions, type ReadValue } from './api/read.js';
export { readRecords, type DeploymentRecords } from './api/records.js';
export { report, type Report, type ReportOptions } from './api/report.js';
export { checkRunbooks, run, type Drill, type DrilledCall, type RunOptions } from './api/run.js';
export { status } from './api/status.js';
export { validate, type Validation } from './api/validate.js';
export { verify, type Verification, type VerifyOptions, type VerifiedContract } from './api/verify.js';
export { watchStatus, type FindingEvent, type WatchStatusOptions } from './api/watch.js';
export type { Question, SavedPlan } from './apply/consent.js';
export type { Progress } from './apply/events.js';
export type { SendEvent } from './apply/types.js';
export type { Count as ProgressCount } from './base/counted.js';
export type { Code } from './base/codes.js';
export { SlipwayError, type Diagnostic, type Place } from './base/errors.js';
export type { Json } from './base/json.js';
export type { BlockRange, Provider, SearchGap } from './chain/types.js';
export type { AbiSource } from './interop/adopt/abis.js';
export type { AdoptionFinding } from './interop/adopt/findings.js';
export type { AdoptedContract } from './interop/adopt/summary.js';
export type { Format as ExportFormat } from './interop/export/types.js';
export type { ImportedContract, ImportSummary } from './interop/import/summary.js';
export type { Contents as BatchContents } from './interop/report/review.js';
export type { Outcome as VerificationOutcome } from './interop/verify/submit.js';
export type { ExplorerKind, Verdict } from './interop/verify/types.js';
export type { Param } from './manifest/params.js';
export type { Cause } from './model/action.js';
export type {
  Effects,
  Party,
  BatchEffects,
  EventEffect,
  NewCode,
  Payer,
  RightEffect,
  StorageEffect,
  TransferEffect,
} from './model/effects.js';
export type { PaymentTotal, Token } from './model/payments.js';
export type {
  Change,
  CheckResult,
  Difference,
  Hop,
  Plan,
  Vote,
  Waiting,
  Cost,
  Crossing,
  PlannedSignature,
  PlannedTransaction,
  Subject,
} from './model/types.js';
export type { UnnamedHolder } from './monitor/accept.js';
export type { Move } from './monitor/moves.js';
export type { Briefing } from './operations/briefing.js';
export type { Examination } from './operations/doctor/examine.js';
export type { UrlReport } from './operations/doctor/node.js';
export {
  exportGovernorProposal,
  type GovernorExportOptions,
  type ProposeArguments,
} from './operations/governor/export.js';
export { listGovernorProposals, type GovernorProposalList } from './operations/governor/list.js';
export { castVote, type CastVote, type VoteOptions, type VoteQuestion } from './operations/governor/vote.js';
export type { Options, SlipwayEvent } from './operations/options.js';
export { executeProposals, type ExecuteProposalOptions, type ProposalExecution } from './operations/safe/execute.js';
export { exportProposal, type ExportedProposal, type ExportProposalOptions } from './operations/safe/export.js';
export { listProposals, type ListedProposal, type ProposalList } from './operations/safe/list.js';
export type { Named } from './operations/safe/names.js';
export type { OtherProposal } from './operations/safe/others.js';
export type { NamedCall } from './operations/safe/payments.js';
export type { ProposalReport } from './operations/safe/proposals.js';
export { signProposals, type SignOptions, type SignQuestion, type Signing } from './operations/safe/sign.js';
export type { OperationEvent } from './operations/timelock/announcer.js';
export { cancelOperation, type CancelOptions, type Cancellation } from './operations/timelock/cancel.js';
export {
  executeOperations,
  watchOperations,
  type ExecuteOptions,
  type WatchOptions as WatchOperationsOptions,
} from './operations/timelock/execute.js';
export type { Sweep as OperationExecution } from './operations/timelock/executor.js';
export { listOperations, type OperationList } from './operations/timelock/list.js';
export type { ContractStatus, Status } from './plan/status.js';
export type { RecordedContract } from './records/contracts.js';
export type { Control, Right, RightHolder } from './routes/control.js';
export type { Side as VoteSide } from './routes/governor/contract.js';
export type { DecodedCall, OperationReport } from './routes/operation.js';
export type { SafeTransaction } from './routes/safe/transaction.js';
export type { EthersSigner } from './signers/ethers.js';
