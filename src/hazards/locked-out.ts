import { id, ZeroAddress, type FunctionFragment } from 'ethers';
import { hasNoKey } from '../access/ways.js';
import { methodsNamed, methodsOf } from '../model/abi.js';
import { isContractCode, ownable } from '../model/access.js';
import { artifactAt } from '../model/decode.js';
import { nameOf } from '../model/names.js';
import { readProxy } from '../model/proxy.js';
import { rightsIn } from '../model/rights.js';
import { logsOf } from '../model/trace.js';
import { isSafe, type Right } from '../routes/control.js';
import { readSafe } from '../routes/safe/contract.js';
import { callsOn, has, inabilityOf, ofSafe, proxyAdminCalls, upgradeCalls } from './ability.js';
import { isNew, type Case, type Subject } from './evidence.js';
import type { Sighting } from './inquiry.js';
import { OP } from './opcodes.js';
import { FIRST_INITIALISER, isLogicOnly } from './probes.js';
import { inEach, type Rule } from './rule.js';

/** The rights without which nothing can be changed any more. Admin roles are judged in last-admin.ts. */
const VITAL = ['owner', 'admin', 'upgrades'];

export const lockedOut: Rule = {
  code: 'locked-out',
  severity: 'error',
  yieldsTo: ['factory-has-rights'],
  find(inquiry) {
    const touched = [...inquiry.subjects.values()].filter(({ deeds }) => inquiry.complete && deeds.length > 0);
    const known = new Set([...inquiry.subjects.values()].map(({ address }) => address.slice(2).toLowerCase()));
    return inEach(touched, async (subject) => {
      const offers = (name: string) => methodsNamed(subject.artifact, name).length > 0;
      if (offers('getMinDelay') && offers('PROPOSER_ROLE') && !isLogicOnly(inquiry, subject))
        return stalled(inquiry, subject);
      if (offers('consumeScheduledOp')) return unmanaged(inquiry, subject);
      if (isSafe(subject)) return unsigned(inquiry, subject);
      return (
        (await unaccepted(inquiry, subject)) ?? (await ownerless(inquiry, subject)) ?? stranded(inquiry, subject, known)
      );
    });
  },
};

async function stalled(inquiry: Case, subject: Subject): Promise<Sighting[]> {
  const { contract: entry, address } = subject;
  const { rights } = await inquiry.control(subject);
  const lacking = async (role: string, open: boolean) => {
    const holders = rights.filter(({ right }) => right.endsWith(role)).flatMap((right) => right.holders);
    const others = holders.filter((holder) => holder.address !== address && (open || holder.kind !== 'anyone'));
    const addresses = others.map(({ address }) => address);
    return others.some(({ kind }) => kind === 'anyone') ? undefined : inabilityOf(inquiry, addresses, []);
  };
  // An admin other than itself can still grant what is missing.
  const admin = await lacking('ADMIN_ROLE', false);
  if (!admin) return [];
  const needs = [
    [await lacking('PROPOSER_ROLE', false), 'propose to', 'name an account or a Safe in proposers'],
    [await lacking('EXECUTOR_ROLE', true), 'execute on', 'name an account, a Safe or anyone in executors'],
  ] as const;
  return needs
    .filter(([lack]) => lack)
    .map(([lack, act, hint]) => ({
      entry,
      severity: admin.sure && lack?.sure ? 'error' : 'warning',
      message: `nobody could ${act} ${entry.name}, so all that it controls would be frozen`,
      hint,
    }));
}

async function unsigned(inquiry: Case, { contract: entry, address }: Subject): Promise<Sighting | undefined> {
  const safe = await readSafe(inquiry.world.view, address);
  const inability = safe?.owners.length ? await ofSafe(inquiry, safe) : undefined;
  return (
    inability && {
      entry,
      message: `${entry.name} would be ${inability.why}`,
      hint: 'give it owners that are accounts or Safes, or a lower threshold',
    }
  );
}

/** An AccessManager's admins set all of its roles, and what each of them may call. */
async function unmanaged(inquiry: Case, subject: Subject): Promise<Sighting | undefined> {
  const { contract: entry, address, artifact, deeds } = subject;
  const revoked = id('RoleRevoked(uint64,address)');
  const isAtStake =
    isNew(subject) || deeds.some(({ trace }) => logsOf(trace).some(({ topics }) => topics[0] === revoked));
  if (!isAtStake || isLogicOnly(inquiry, subject)) return undefined;
  const { rights, unsearched } = await inquiry.control(subject);
  const admins = rights.flatMap(({ right, holders }) => (right.startsWith('ADMIN_ROLE') ? holders : []));
  const others = admins.map((it) => it.address).filter((it) => it !== address);
  const inability = await inabilityOf(inquiry, others, callsOn(artifact));
  if (!inability) return undefined;
  const what = others.length > 0 ? `would rest with ${inability.why}` : 'would have no holder that Slipway finds';
  return {
    entry,
    severity: others.length > 0 && inability.sure && !unsearched ? 'error' : 'warning',
    message: `${entry.name}: ADMIN_ROLE ${what}, so its roles and what they may call could never change again`,
    hint: 'give it to an account, a Safe or a timelock',
  };
}

/** The rehearsal can act as any contract; the real one has to have a way to make the call. */
async function unaccepted({ world, programAt }: Case, { deeds }: Subject): Promise<Sighting | undefined> {
  const accept = deeds.find(({ action }) => action.verb === 'accept');
  if (!accept) return undefined;
  const program = await programAt(accept.actor);
  const abi = artifactAt(world, accept.actor)?.abi;
  const relays = !abi || /"bytes(4|\[\d*\])?"/.test(JSON.stringify(abi.map(({ inputs }) => inputs)));
  const knows = program.code.includes(accept.action.data.slice(2, 10));
  if (!isContractCode(program.code) || has(program, OP.DELEGATECALL) || (has(program, OP.CALL) && (relays || knows)))
    return undefined;
  return {
    entry: accept.step.entry,
    place: accept.step.place,
    message: `${accept.action.subject} is offered to ${nameOf(world, accept.actor)}, a contract that cannot make the call that accepts it`,
    hint: 'give it to an account, a Safe or a timelock',
  };
}

async function ownerless({ world }: Case, subject: Subject): Promise<Sighting | undefined> {
  const { contract, artifact, address, deeds } = subject;
  const ownedOnly = methodsNamed(artifact, 'transferOwnership').length > 0 && !methodsNamed(artifact, 'hasRole')[0];
  if (contract.owner || !ownedOnly) return undefined;
  const first = methodsOf(artifact).filter(({ fragment }) => FIRST_INITIALISER.test(fragment.name));
  const later = deeds.find(({ action }) => first.some(({ fragment }) => action.data.startsWith(fragment.selector)));
  const place = (isNew(subject) ? contract.proxy?.init?.call.place : undefined) ?? later?.step.place;
  if (!place) return undefined;
  if ((await ownable.owner.read(world.view, address)) !== ZeroAddress) return undefined;
  return {
    entry: contract,
    place,
    message: `${contract.name} has no owner after its init, and can never get one`,
    hint: 'set the owner in the initialiser: a constructor does not run for a proxy',
  };
}

async function stranded(inquiry: Case, subject: Subject, known: Set<string>): Promise<Sighting[]> {
  const { contract: entry, artifact, deeds } = subject;
  const governed = entry.proxy ?? methodsNamed(artifact, 'owner')[0] ?? methodsNamed(artifact, 'hasRole')[0];
  if (!governed) return [];
  // Reading the rights of every new contract would be slow, and only a contract can be unable to use one.
  const named = deeds.some(({ action: { takesFrom, data, effects } }) => {
    const args = effects.find((fact) => fact.kind === 'contract')?.argsData ?? data;
    return (
      takesFrom !== undefined || [...args.matchAll(/(?=0{24}(?!0{8})(.{40}))/g)].some(([, word]) => known.has(word!))
    );
  });
  const { world } = inquiry;
  const isAccount = (address: string) => world.keyring.accounts.some((it) => it.address === address);
  const given = deeds.flatMap(({ trace }) => rightsIn(logsOf(trace))).filter(({ right }) => right === 'owner');
  if (!named && given.every(({ gained }) => !gained || isAccount(gained))) return [];
  const vital = (await inquiry.control(subject)).rights.filter(({ right }) => VITAL.includes(right));
  return inEach(vital, async ({ right, holders }: Right) => {
    const addresses = holders.map(({ address }) => address);
    // To give a right to a burn address is to renounce it.
    if (addresses.every(hasNoKey)) return undefined;
    const calls = right === 'upgrades' ? await callsThatUpgrade(inquiry, subject, addresses) : callsOn(artifact);
    const inability = await inabilityOf(inquiry, addresses, calls);
    if (!inability) return undefined;
    const isNested = right === 'upgrades' && inability.why.includes('a ProxyAdmin');
    return {
      entry,
      place: right === 'owner' ? entry.owner?.place : right === 'upgrades' ? entry.proxy?.owner?.place : undefined,
      severity: inability.sure ? 'error' : 'warning',
      message: `${entry.name}: ${right} would rest with ${inability.why}`,
      hint: isNested
        ? 'this proxy has a ProxyAdmin of its own; to use a shared one of OpenZeppelin 4 instead, name it in proxy.admin'
        : 'give it to an account, a Safe or a timelock',
    };
  });
}

async function callsThatUpgrade({ world }: Case, { address }: Subject, holders: string[]): Promise<FunctionFragment[]> {
  const proxy = await readProxy(world.view, address);
  if (proxy?.kind === 'beacon') return [...upgradeCalls(), ownable.transfer.fragment];
  return holders.includes(proxy?.upgrader ?? '') ? upgradeCalls() : proxyAdminCalls();
}
