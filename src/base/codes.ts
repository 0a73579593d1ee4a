// Every code that an error or a warning can have. Programs match on them, so none is ever renamed or reused.

/** Files. */
type FileCode = 'bad-encoding' | 'file-not-found' | 'file-too-large' | 'unreadable-file';

/** The manifest and its values. */
type ManifestCode =
  | 'ambiguous-date'
  | 'ambiguous-number'
  | 'argument-count'
  | 'bad-checksum'
  | 'conflicting-keys'
  | 'duplicate-argument'
  | 'duplicate-field'
  | 'duplicate-key'
  | 'duplicate-name'
  | 'duplicate-variable'
  | 'empty-value'
  | 'field-count'
  | 'include-cycle'
  | 'inexact-number'
  | 'invalid-address'
  | 'invalid-boolean'
  | 'invalid-bytes'
  | 'invalid-choice'
  | 'invalid-date'
  | 'invalid-duration'
  | 'invalid-integer'
  | 'invalid-name'
  | 'invalid-reference'
  | 'invalid-rename'
  | 'invalid-string'
  | 'invalid-time'
  | 'invalid-url'
  | 'limit-exceeded'
  | 'missing-argument'
  | 'missing-field'
  | 'missing-key'
  | 'not-on-network'
  | 'out-of-range'
  | 'param-cycle'
  | 'secret-in-manifest'
  | 'type-mismatch'
  | 'unexpanded-variable'
  | 'unknown-anchor'
  | 'unknown-argument'
  | 'unknown-contract'
  | 'unknown-field'
  | 'unknown-key'
  | 'unknown-network'
  | 'unknown-parameter'
  | 'unknown-reference'
  | 'unset-variable'
  | 'unsupported-type'
  | 'wrong-length'
  | 'wrong-shape'
  | 'yaml-syntax'
  | 'yaml-tag';

/** Finding and compiling contracts. */
type ArtifactCode =
  | 'ambiguous-artifact'
  | 'artifacts-not-found'
  | 'bad-artifact'
  | 'compile-error'
  | 'compiler-crashed'
  | 'compiler-not-found'
  | 'import-not-found'
  | 'source-clash'
  | 'stale-artifact'
  | 'unknown-artifact'
  | 'unlinked-library';

/** The node, the fork and the embedded chain. */
type ChainCode =
  | 'cannot-advance'
  | 'chain-busy'
  | 'chain-damaged'
  | 'chain-failed'
  | 'chain-running'
  | 'chain-unavailable'
  | 'fork-unavailable'
  | 'interrupted'
  | 'logs-unavailable'
  | 'port-in-use'
  | 'read-refused'
  | 'rpc-bad-reply'
  | 'rpc-closed'
  | 'rpc-refused'
  | 'rpc-timeout'
  | 'rpc-unavailable'
  | 'rpc-unreachable';

/** The records. */
type RecordsCode =
  | 'chain-reset'
  | 'journal-conflict'
  | 'journal-damaged'
  | 'journal-missing'
  | 'journal-too-new'
  | 'node-behind'
  | 'records-damaged'
  | 'records-locked'
  | 'records-unavailable'
  | 'wrong-chain';

/** Keys, signers and Safe signatures. */
type SignerCode =
  | 'address-mismatch'
  | 'bad-key'
  | 'bad-keystore'
  | 'bad-mnemonic'
  | 'cannot-sign'
  | 'development-key'
  | 'missing-keystore'
  | 'needs-password'
  | 'proposal-altered'
  | 'safe-contract-missing'
  | 'safe-service'
  | 'signature-refused'
  | 'signer-mismatch'
  | 'signer-refused'
  | 'signer-unreachable'
  | 'unknown-account'
  | 'unknown-address'
  | 'wrong-password';

/** Hazards. */
type HazardCode =
  | 'code-too-large'
  | 'deployer-keeps'
  | 'deprecated'
  | 'does-not-converge'
  | 'evm-version'
  | 'factory-has-rights'
  | 'locked-out'
  | 'missing-selector'
  | 'no-code'
  | 'not-implemented'
  | 'not-payable'
  | 'not-upgradeable'
  | 'returns-false'
  | 'secret-in-calldata'
  | 'selfdestruct'
  | 'stipend'
  | 'stipend-in-source'
  | 'storage-layout'
  | 'token-to-itself'
  | 'tx-origin'
  | 'uninitialised'
  | 'unknown-hazard'
  | 'unknown-interface'
  | 'upgrade-unchecked';

/** Steps and the rehearsal. */
type PlanCode =
  | 'address-taken'
  | 'already-scheduled'
  | 'ambiguous-function'
  | 'bad-owners'
  | 'bad-threshold'
  | 'call-edited'
  | 'check-failed'
  | 'code-drift'
  | 'contract-changed'
  | 'contract-kept'
  | 'contract-replaced'
  | 'cycle'
  | 'deadlock'
  | 'event-ambiguous'
  | 'event-missing'
  | 'factory-missing'
  | 'insufficient-funds'
  | 'missing-library'
  | 'no-account'
  | 'no-roles'
  | 'no-route'
  | 'no-setter'
  | 'not-a-number'
  | 'not-deployable'
  | 'not-in-manifest'
  | 'not-ownable'
  | 'not-rehearsed'
  | 'not-that-proxy'
  | 'out-of-order'
  | 'proposal-failed'
  | 'proxy-owner'
  | 'read-failed'
  | 'returns-nothing'
  | 'reverts'
  | 'stale-operation'
  | 'stale-proposal'
  | 'too-much-gas'
  | 'unknown-event'
  | 'unknown-function'
  | 'unknown-getter'
  | 'unknown-library'
  | 'unknown-role'
  | 'unpredictable'
  | 'upgrade-not-atomic';

/** Sending. */
type SendCode =
  | 'declined'
  | 'fee-too-high'
  | 'nonce-in-use'
  | 'not-cancelled'
  | 'not-confirmed'
  | 'overtaken'
  | 'reverted'
  | 'stale-plan'
  | 'transaction-refused'
  | 'unknown-fate'
  | 'unsound';

/** Explorers, imports and exports. */
type InteropCode =
  | 'chain-collision'
  | 'explorer-incomplete'
  | 'identifier-collision'
  | 'import-ambiguous'
  | 'import-calls'
  | 'import-conflict'
  | 'import-damaged'
  | 'import-incomplete'
  | 'import-mismatch'
  | 'import-outdated'
  | 'import-unconfirmed'
  | 'import-unknown-format'
  | 'name-collision'
  | 'not-built'
  | 'unknown-name'
  | 'usage'
  | 'would-overwrite';

/** The other commands. */
type CommandCode =
  | 'already-executed'
  | 'ambiguous-id'
  | 'bad-plan'
  | 'in-flight'
  | 'internal'
  | 'needs-confirmation'
  | 'no-explorer'
  | 'no-timelock'
  | 'nonce-pending'
  | 'not-in-records'
  | 'nothing-deployed'
  | 'operation-cancelled'
  | 'operation-unreadable'
  | 'predecessor-pending'
  | 'proposal-missing'
  | 'proposal-superseded'
  | 'role-missing'
  | 'safe-too-old'
  | 'signatures-missing'
  | 'system'
  | 'too-early'
  | 'unknown-operation'
  | 'unknown-proposal'
  | 'untrusted-delegatecall'
  | 'unverifiable'
  | 'verification-failed'
  | 'verification-refused';

export type Code =
  | FileCode
  | ManifestCode
  | ArtifactCode
  | ChainCode
  | RecordsCode
  | SignerCode
  | HazardCode
  | PlanCode
  | SendCode
  | InteropCode
  | CommandCode;
