import { FunctionFragment, hexlify, toUtf8Bytes } from 'ethers';
import { dispatchedBy } from '../access/functions.js';
import { hasOnlyProxyAdminFunctions } from '../access/relays.js';
import { hasNoKey } from '../access/ways.js';
import type { Artifact } from '../artifacts/types.js';
import { methodsNamed, methodsOf } from '../model/abi.js';
import { isContractCode, ownable } from '../model/access.js';
import { artifactAt } from '../model/decode.js';
import { nameOf } from '../model/names.js';
import { readProxy } from '../model/proxy.js';
import { identify } from '../routes/routes.js';
import { readSafe, type Safe } from '../routes/safe/contract.js';
import { readModules } from '../routes/safe/modules.js';
import { dispatches, type Program } from './bytecode.js';
import type { Case } from './evidence.js';
import { COMPARISONS, OP } from './opcodes.js';

// Whether a holder could ever use a right. The rehearsal can act as any address; the real one needs a key, or code
// that makes the call.

/** Why a holder cannot use a right. Unless that is `sure`, its code may have a way that Slipway does not see. */
export interface Inability {
  why: string;
  sure: boolean;
}

const fragments = (...signatures: string[]) => signatures.map((it) => FunctionFragment.from(it));

/** What the admin of a proxy or the owner of a beacon calls; and what the owner of a ProxyAdmin does. */
export const upgradeCalls = () =>
  fragments('upgradeTo(address)', 'upgradeToAndCall(address,bytes)', 'changeAdmin(address)');
export const proxyAdminCalls = () =>
  fragments(
    'upgrade(address,address)',
    'upgradeAndCall(address,address,bytes)',
    'changeProxyAdmin(address,address)',
    'transferOwnership(address)',
  );

/** Any contract that handles tokens makes these calls, and needs no right for them. */
const TOKEN_CALLS = /^(transfer|transferFrom|safeTransferFrom|approve|permit)$/;

export function callsOn(artifact: Artifact): FunctionFragment[] {
  return methodsOf(artifact).flatMap(({ fragment }) =>
    fragment.constant || TOKEN_CALLS.test(fragment.name) ? [] : fragment,
  );
}

/** Nothing, if one of the holders may be able to make one of the calls. */
export async function inabilityOf(
  inquiry: Case,
  holders: string[],
  calls: FunctionFragment[],
): Promise<Inability | undefined> {
  const each = await Promise.all(holders.map((holder) => ofOne(inquiry, { holder, calls, behind: [] })));
  const unable = each.filter((it) => it !== undefined);
  if (unable.length < each.length) return undefined;
  const why = holders.map((holder, index) => `${nameOf(inquiry.world, holder)}, ${unable[index]!.why}`).join('; and ');
  return { why, sure: unable.every(({ sure }) => sure) };
}

/** A holder that is to make one of `calls`. `behind` are those who can act only if it does. */
interface Asked {
  holder: string;
  calls: FunctionFragment[];
  behind: string[];
}

async function ofOne(inquiry: Case, asked: Asked): Promise<Inability | undefined> {
  const { world, programAt } = inquiry;
  const { holder, behind } = asked;
  if (hasNoKey(holder)) return { why: 'for which nobody has a key', sure: true };
  if (behind.includes(holder)) return { why: 'which closes a circle', sure: false };
  const program = await programAt(holder);
  if (!isContractCode(program.code)) return undefined;
  if (!has(program, OP.DELEGATECALL)) return ofCode(inquiry, asked, program);

  const [safe, proxy] = await Promise.all([readSafe(world.view, holder), readProxy(world.view, holder)]);
  if (safe) return ofSafe(inquiry, safe, behind);
  if (!proxy) return undefined;
  const logic = await programAt(proxy.implementation);
  // UUPS code delegates in order to upgrade. Any other may run code that is not seen here.
  const artifact = artifactAt(world, holder);
  const isUups = artifact?.links.length === 0 && methodsNamed(artifact, 'proxiableUUID').length > 0;
  const found = has(logic, OP.DELEGATECALL) && !isUups ? undefined : await ofCode(inquiry, asked, logic);
  return found && { why: `${found.why}, unless it is upgraded`, sure: false };
}

/** EIP-1271's `isValidSignature`, and the earlier form that Safes before 1.5 ask for. */
const SIGNS = ['0x1626ba7e', '0x20c13b0b'];

/** A Safe acts through a module, or once enough owners sign. One that is a contract answers for a signature, or calls. */
export async function ofSafe(inquiry: Case, safe: Safe, behind: string[] = []): Promise<Inability | undefined> {
  const { world, programAt } = inquiry;
  const { address, owners, threshold } = safe;
  const calls = fragments(
    'approveHash(bytes32)',
    'execTransaction(address,uint256,bytes,uint8,uint256,uint256,uint256,address,address,bytes)',
  );
  const each = owners.map(async (holder) => {
    if (world.keyring.accounts.some((account) => account.address === holder)) return [];
    const program = await programAt(holder);
    if (SIGNS.some((selector) => dispatches(program, selector))) return [];
    const found = await ofOne(inquiry, { holder, calls, behind: [...behind, address] });
    return found?.sure ? nameOf(world, holder) : [];
  });
  const unable = (await Promise.all(each)).flat();
  if (owners.length - unable.length >= threshold || (await readModules(world.view, address))?.length !== 0)
    return undefined;
  return {
    why: `a Safe that needs ${threshold} of ${owners.length} owners, where ${unable.join(' and ')} cannot sign`,
    sure: true,
  };
}

async function ofCode(
  inquiry: Case,
  { holder, calls, behind }: Asked,
  program: Program,
): Promise<Inability | undefined> {
  const { world } = inquiry;
  if (!has(program, OP.CALL) && !has(program, OP.DELEGATECALL))
    return { why: 'whose code can make no call', sure: true };
  if (calls.length === 0 || calls.some((call) => spellsOut(program, call))) return undefined;

  const selectors = dispatchedBy(program.code);
  if (hasOnlyProxyAdminFunctions(selectors))
    return { why: 'a ProxyAdmin, which can call nothing but the upgrade functions of a proxy', sure: true };
  const artifact = artifactAt(world, holder);
  const functions = (artifact ? methodsOf(artifact) : []).map(({ fragment }) => fragment);
  const isWhole = selectors.length > 0 && selectors.every((it) => functions.some(({ selector }) => selector === it));
  if (!artifact || !isWhole || artifact.abi.some(({ type }) => type === 'fallback')) return undefined;
  if (!functions.some(takesCalldata)) return { why: 'whose code has no call that uses it', sure: false };
  // A wallet is as able as its owner.
  const isOwned =
    (await identify(world.view, holder)).kind === 'outsider' && !functions.some(({ name }) => name === 'hasRole');
  const owner = isOwned ? await ownable.owner.read(world.view, holder) : undefined;
  if (owner === undefined) return undefined;
  if (hasNoKey(owner)) return { why: 'which has no owner', sure: false };
  const found = await ofOne(inquiry, { holder: owner, calls: callsOn(artifact), behind: [...behind, holder] });
  return found && { why: `which obeys ${nameOf(world, owner)}, ${found.why}`, sure: false };
}

/** Counts code that seems unreachable too: Vyper's jump tables cannot be followed, and this refuses plans. */
export function has({ instructions }: Program, opcode: number): boolean {
  return instructions.some(({ op }) => op === opcode);
}

const TESTS = new Set([...COMPARISONS, OP.LT, OP.GT]);

/** Whether code has a function's selector or signature, other than in its own dispatcher. */
function spellsOut({ code, instructions }: Program, { selector, name }: FunctionFragment): boolean {
  if (code.includes(selector.slice(2).padEnd(64, '0')) || code.includes(hexlify(toUtf8Bytes(`${name}(`)).slice(2)))
    return true;
  // The optimiser drops a selector's last zero bits, and shifts further instead.
  const odd = (value: number): number => (value > 0 && value % 2 === 0 ? odd(value / 2) : value);
  const wanted = odd(Number(selector));
  return instructions.some(
    ({ value }, index) =>
      value !== undefined &&
      odd(value) === wanted &&
      !instructions.slice(index + 1, index + 3).some(({ op }) => TESTS.has(op)),
  );
}

function takesCalldata(fragment: FunctionFragment): boolean {
  const isTokens = /^(safe(Batch)?TransferFrom|onERC|permit|\w+AndCall$)/.test(fragment.name);
  return !fragment.constant && !isTokens && /\bbytes(4|32\[\])?[[,)]/.test(fragment.format());
}
