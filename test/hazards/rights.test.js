import { expect, test } from 'vitest';
import { targetsOf } from '../../src/interop/verify/targets.ts';
import { openRecords } from '../../src/records/open.ts';
import { accounts } from '../support/harness.js';
import { brief, SAFE, scenes } from './scene.js';

const { scene, planned } = scenes();

test('what a constructor gives to the factory is found, however it is kept', async () => {
  const diagnostics = await planned(`
contracts:
  owned: { artifact: SelfOwned, salt: a }
  handed: { artifact: SelfOwned, salt: b, owner: $accounts.alice }
  admin: { artifact: SelfAdmin, salt: a, create: create3 }
  token: { artifact: QuietToken, salt: a }
  secretive: { artifact: Secretive, salt: a }
  byArgument: { artifact: Owned, args: [$accounts.deployer], salt: a }
  onlyLogs: { artifact: Greeter, salt: a }
  unsalted: { artifact: SelfOwned }
`);
  expect(brief(diagnostics)).toEqual(
    ['admin', 'handed', 'owned', 'secretive', 'token'].map((name) => `error factory-has-rights ${name}`),
  );
});

test('a contract that nobody could administer is refused', async () => {
  const diagnostics = await planned(`
contracts:
  ${SAFE}
  plain: { artifact: Plain }
  spender: { artifact: Spender }
  acceptor: { artifact: Acceptor }
  noProposer: { timelock: { delay: 1, proposers: [], executors: [anyone] } }
  inertProposer: { timelock: { delay: 1, proposers: [$plain], executors: [anyone] } }
  noExecutor: { timelock: { delay: 1, proposers: [$council], executors: [] } }
  sound: { timelock: { delay: 1, proposers: [$council], executors: [anyone] } }
  fromBirth: { artifact: Owned, args: [$plain] }
  given: { artifact: Owned, args: [$accounts.deployer], owner: $plain }
  offered: { artifact: TwoStep, args: [$accounts.deployer], owner: $spender }
  roles: { artifact: SelfAdmin, roles: { DEFAULT_ADMIN_ROLE: [$plain] } }
  orphan: { artifact: Orphan, proxy: { kind: transparent, init: { call: initialize }, owner: $council } }
  toSpender: { artifact: Owned, args: [$spender] }
  steward: { artifact: Steward }
  toSteward: { artifact: Owned, args: [$steward] }
  relay: { artifact: Relay }
  toRelay: { artifact: Owned, args: [$relay] }
  old: { artifact: openzeppelin-contracts-4/build/contracts/ProxyAdmin.json, owner: $council }
  nested: { artifact: Sponge, proxy: { kind: transparent, owner: $old } }
  byBeacon: { artifact: Sponge, proxy: { kind: beacon, owner: $old } }
  toAcceptor: { artifact: TwoStep, args: [$accounts.deployer], owner: $acceptor }
  toSafe: { artifact: TwoStep, args: [$accounts.deployer], owner: $council }
  renounced: { artifact: SelfOwned, owner: zero }
`);
  const locked = ['fromBirth', 'given', 'inertProposer', 'noExecutor', 'noProposer', 'offered', 'orphan', 'roles'];
  const errors = [...locked, 'nested'].sort().map((name) => `error locked-out ${name}`);
  expect(brief(diagnostics)).toEqual([...errors, 'warning locked-out toSpender']);
});

test('a holder is followed behind its proxy, to its owners and around a circle', async () => {
  const OZ = '@openzeppelin/contracts/build/contracts';
  const later = 'artifact: Later, proxy: { kind: uups, init: { call: initialize, args: [zero] } }';
  const diagnostics = await planned(`
contracts:
  plain: { artifact: Plain }
  signer: { artifact: Signer }
  stuck: { safe: { owners: [$accounts.alice, $plain], threshold: 2 } }
  enough: { safe: { owners: [$accounts.alice, $plain], threshold: 1 } }
  signed: { safe: { owners: [$signer, $enough], threshold: 2 } }
  toStuck: { artifact: Owned, args: [$stuck] }
  toSigned: { artifact: Owned, args: [$signed] }
  token: { ${later} }
  toToken: { artifact: Owned, args: [$token] }
  ownsItself: { ${later}, owner: $ownsItself }
  relay: { artifact: Relay, proxy: { kind: beacon } }
  toRelay: { artifact: Owned, args: [$relay] }
  hen: { artifact: Purse, owner: $egg }
  egg: { artifact: Purse, owner: $hen }
  purse: { artifact: Purse }
  toPurse: { artifact: Owned, args: [$purse] }
  byHand: { artifact: '${OZ}/TimelockController.json', args: [1, [], [zero], zero] }
  soundByHand: { artifact: '${OZ}/TimelockController.json', args: [1, [$enough], [zero], zero] }
  inertAdmin: { artifact: '${OZ}/AccessManager.json', args: [$plain] }
  manager: { artifact: '${OZ}/AccessManager.json', args: [$accounts.deployer] }
  left: { artifact: '${OZ}/AccessManager.json', args: [$accounts.deployer] }
  orphan: { artifact: Orphan }
  meant: { artifact: Owned, args: [$token], allow: [locked-out] }
  waived: { artifact: Owned, args: [$plain], allow: [locked-out] }
calls:
  leaves: { call: left.renounceRole, args: [0, $accounts.deployer] }
  start: { call: orphan.initialize }
`);
  expect(brief(diagnostics.filter(({ code }) => code === 'locked-out'))).toEqual([
    ...['byHand', 'inertAdmin', 'start', 'stuck', 'toStuck'].map((name) => `error locked-out ${name}`),
    ...['egg', 'hen', 'left', 'ownsItself', 'toToken', 'waived'].map((name) => `warning locked-out ${name}`),
  ]);
});

test('a right that nobody could use after the plan is named, however the contract keeps it', async () => {
  const stepDown = (name) =>
    `{ call: ${name}.renounceRole, args: [$${name}.DEFAULT_ADMIN_ROLE(), $accounts.deployer] }`;
  const project = await scene(`
contracts:
  plain: { artifact: Plain }
  alone: { artifact: SelfAdmin }
  succeeded: { artifact: SelfAdmin }
  onPurpose: { artifact: SelfAdmin, roles: { DEFAULT_ADMIN_ROLE: [] } }
  placeholder: { artifact: SelfAdmin, roles: { DEFAULT_ADMIN_ROLE: [zero] } }
  unruled: { artifact: Unruled, proxy: { kind: transparent, init: { call: initialize } } }
  logic: { artifact: Unruled }
  fixed: { artifact: FixedRoles }
  ungoverned: { artifact: Governed, args: [zero] }
  misgiven: { artifact: Governed, args: [$accounts.deployer] }
  given: { artifact: Governed, args: [$accounts.deployer] }
  lastWard: { artifact: Warded }
  warded: { artifact: Warded }
calls:
  leaves: ${stepDown('alone')}
  appoint: { call: succeeded.grantRole, args: [$succeeded.DEFAULT_ADMIN_ROLE(), $accounts.alice] }
  handsOver: ${stepDown('succeeded')}
  toInert: { call: misgiven.setGovernance, args: [$plain] }
  toAlice: { call: given.setGovernance, args: [$accounts.alice] }
  denyLast: { call: lastWard.deny, args: [$accounts.deployer] }
  rely: { call: warded.rely, args: [$accounts.alice] }
  deny: { call: warded.deny, args: [$accounts.deployer] }
`);
  const lockedOut = async () => brief((await project.plan()).diagnostics.filter(({ code }) => code === 'locked-out'));
  const warned = ['denyLast', 'leaves', 'toInert', 'ungoverned', 'unruled'].map((name) => `warning locked-out ${name}`);
  expect(await lockedOut()).toEqual(['error locked-out placeholder', ...warned]);

  // The same on contracts that are there already.
  project.change('[zero] }', '[$accounts.bob] }');
  const whole = project.read('app.yaml');
  project.write('app.yaml', whole.split('calls:')[0]);
  await project.apply();
  project.write('app.yaml', whole);
  expect(await lockedOut()).toEqual(warned.slice(0, 3));
});

test.each(['uups', 'transparent'])('a %s proxy can be initialised later, if the manifest allows that', async (kind) => {
  const project = await scene(`
contracts:
  box: { artifact: Later, proxy: { kind: ${kind} } }
calls:
  start: { call: box.initialize, args: [$accounts.alice] }
`);
  expect(brief((await project.plan()).diagnostics)).toEqual(['error uninitialised box']);
  project.change('Later,', 'Later, allow: [uninitialised],');
  await project.apply();
  expect(await project.contract('box').peer()).toBe(accounts.alice);
  expect((await project.plan()).upToDate).toBe(true);
  // Its source can be verified, and so can that of its ProxyAdmin.
  const targets = targetsOf(openRecords(project.path('deployments/test/app'), { write: false }), ['box']);
  const sources = targets.map(({ submission }) => submission.identifier.split(':')[1]);
  expect(sources.sort()).toEqual(
    kind === 'uups' ? ['ERC1967Proxy', 'Later'] : ['Later', 'ProxyAdmin', 'TransparentUpgradeableProxy'],
  );
});

test.each(['{}', '{ viaIR: true }'])('tx.origin matters where a Safe is the owner, with solc: %s', async (solc) => {
  const diagnostics = await planned(`
solc: ${solc}
contracts:
  ${SAFE}
  compared: { artifact: ByOrigin, args: [$council] }
  listed: { artifact: ByOriginList, args: [$council] }
  personal: { artifact: ByOrigin, args: [$accounts.alice] }
  noted: { artifact: NotesOrigin, args: [$council] }
`);
  expect(brief(diagnostics)).toEqual(['warning tx-origin compared', 'warning tx-origin listed']);
});

test('rights that the deployer keeps are told once, when it hands over the rest', async () => {
  const project = await scene(`
contracts:
  handed: { artifact: SelfOwned }
  owned: { artifact: SelfOwned }
  admin: { artifact: SelfAdmin }
  onPurpose: { artifact: SelfOwned, owner: $accounts.deployer }
  listed: { artifact: SelfAdmin, roles: { DEFAULT_ADMIN_ROLE: [$accounts.deployer] } }
`);
  expect((await project.plan()).diagnostics).toEqual([]);
  project.change('handed: { artifact: SelfOwned', 'handed: { artifact: SelfOwned, owner: $accounts.alice');
  const { diagnostics } = await project.plan();
  expect(brief(diagnostics)).toEqual(['warning deployer-keeps admin', 'warning deployer-keeps owned']);
  await project.apply();
  expect((await project.plan()).diagnostics).toEqual([]);
});

test('a proxy that a stranger could initialise is refused', async () => {
  const init = 'init: { call: initialize, args: [$accounts.alice] }';
  const diagnostics = await planned(`
contracts:
  bare: { artifact: Once, proxy: { kind: beacon } }
  unguarded: { artifact: Again, proxy: { kind: transparent, ${init} } }
  sound: { artifact: Once, proxy: { kind: transparent, ${init} } }
  needsNone: { artifact: Sponge, proxy: { kind: beacon } }
  logic: { artifact: Once }
  beacon: { artifact: '@openzeppelin/contracts/build/contracts/UpgradeableBeacon.json', args: [$logic, $accounts.alice] }
  byHand: { artifact: '@openzeppelin/contracts/build/contracts/BeaconProxy.json', args: [$beacon, '0x'] }
calls:
  tooLate: { call: bare.initialize, args: [$accounts.alice] }
`);
  expect(brief(diagnostics)).toEqual(['bare', 'byHand', 'unguarded'].map((name) => `error uninitialised ${name}`));
});

test('an upgrade is refused if it moves storage or is the last, and is unchecked without a layout', async () => {
  const project = await scene(`
contracts:
  box: { artifact: First, proxy: { kind: uups, init: { call: start } } }
`);
  const upgradeTo = async (artifact) => {
    project.write('app.yaml', project.read('app.yaml').replace(/artifact: [\w.]+/, `artifact: ${artifact}`));
    return brief((await project.plan()).diagnostics);
  };
  expect(await upgradeTo('DeadEnd')).toEqual(['error not-upgradeable box']);
  await upgradeTo('First');
  await project.apply();
  expect(await upgradeTo('Appended')).toEqual([]);
  expect(await upgradeTo('Shifted')).toEqual(['error storage-layout box', 'warning upgrade-changes-value box']);
  project.change('artifact: Shifted,', 'artifact: Shifted, allow: [storage-layout:b],');
  expect(await upgradeTo('Shifted')).toContain('error storage-layout box');
  project.change('layout:b', 'layout:a, storage-layout:b');
  expect(await upgradeTo('Shifted')).toContain('warning storage-layout box');
  expect(await upgradeTo('DeadEnd')).toEqual(['error not-upgradeable box']);

  // The same code with one more byte, and nothing else known of it.
  const { abi } = project.record('box');
  const runtime = `${(await project.chain.provider.getCode(project.address('box@implementation'))).slice(2)}00`;
  const bytecode = `0x61${(runtime.length / 2).toString(16).padStart(4, '0')}80600a5f395ff3${runtime}`;
  project.write('bare.json', JSON.stringify({ abi, bytecode }));
  expect(await upgradeTo('bare.json')).toEqual(['warning upgrade-unchecked box']);
  project.change('  box:', '  other:');
  expect((await project.plan()).diagnostics.map(({ message }) => message)).toContainEqual(
    expect.stringContaining('no storage layout is known'),
  );
});
