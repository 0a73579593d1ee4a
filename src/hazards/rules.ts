import { acrossBridge } from './across-bridge.js';
import { buildSettings, coverageBuild, testBuild } from './builds.js';
import { codeTooLarge } from './code-too-large.js';
import { deployerKeeps } from './deployer-keeps.js';
import { deprecated } from './deprecated.js';
import { doesNotConverge } from './does-not-converge.js';
import { evmVersion } from './evm-version.js';
import { factoryHasRights } from './factory-has-rights.js';
import { initialValue, unsafeImplementation } from './implementations.js';
import { lastAdmin } from './last-admin.js';
import { wrongLibrary } from './libraries.js';
import { lockedOut } from './locked-out.js';
import { missingSelector } from './missing-selector.js';
import { noCode } from './no-code.js';
import { noEffect } from './no-effect.js';
import { notImplemented } from './not-implemented.js';
import { notPayable } from './not-payable.js';
import { notUpgradeable } from './not-upgradeable.js';
import { ownRights } from './own-rights.js';
import { reinitialiserOpen } from './reinitialiser-open.js';
import { returnsFalse } from './returns-false.js';
import { rightsChanged } from './rights-changed.js';
import type { Rule } from './rule.js';
import { secretInCalldata } from './secret-in-calldata.js';
import { selfdestruct } from './selfdestruct.js';
import { sharedAdmin } from './shared-admin.js';
import { stipendInSource } from './stipend-in-source.js';
import { stipend } from './stipend.js';
import { storageLayout } from './storage-layout.js';
import { tokenToItself } from './token-to-itself.js';
import { txOrigin } from './tx-origin.js';
import { uninitialised } from './uninitialised.js';
import { upgradeChangesValue } from './upgrade-changes-value.js';
import { upgradeUnchecked } from './upgrade-unchecked.js';
import { nobodyCanUpgrade, openUpgrade } from './upgraders.js';
import { wrongReturn } from './wrong-return.js';

export const rules: Rule[] = [
  missingSelector,
  noCode,
  notImplemented,
  returnsFalse,
  wrongReturn,
  notPayable,
  stipend,
  doesNotConverge,
  secretInCalldata,
  factoryHasRights,
  lockedOut,
  acrossBridge,
  lastAdmin,
  ownRights,
  nobodyCanUpgrade,
  rightsChanged,
  coverageBuild,
  buildSettings,
  testBuild,
  wrongLibrary,
  codeTooLarge,
  evmVersion,
  storageLayout,
  notUpgradeable,
  uninitialised,
  upgradeUnchecked,
  upgradeChangesValue,
  openUpgrade,
  reinitialiserOpen,
  initialValue,
  unsafeImplementation,
  noEffect,
  stipendInSource,
  txOrigin,
  selfdestruct,
  deprecated,
  deployerKeeps,
  sharedAdmin,
  tokenToItself,
];

/** Hazards that are reported by steps, not by a rule. They can be allowed like any other. */
export const stepHazards = ['error-code', 'no-code', 'upgrade-not-atomic'];
