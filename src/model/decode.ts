import { FunctionFragment, id, Interface, type Fragment } from 'ethers';
import { builtin } from '../artifacts/builtin.js';
import type { Artifact } from '../artifacts/types.js';
import { weakly } from '../base/memo.js';
import type { CallResult, Frame } from '../chain/types.js';
import type { AbiValue } from '../manifest/convert.js';
import { interfaceOf } from './abi.js';
import { decodeValues, plain } from './method.js';
import { contractAt, nameOf, showArguments, showBytes, showEther, type Directory } from './names.js';

const ERROR = '0x08c379a0';
const PANIC = '0x4e487b71';

const PANICS: Record<number, string> = {
  0x01: 'an assertion failed',
  0x11: 'arithmetic overflow or underflow',
  0x12: 'division by zero',
  0x21: 'a value outside its enum',
  0x22: 'damaged bytes in storage',
  0x31: 'pop on an empty array',
  0x32: 'an index out of bounds',
  0x41: 'too much memory',
  0x51: 'a call to an unset function pointer',
};

/** Functions of contracts that Slipway drives although no artifact of the manifest may describe them. */
const COMMON = [
  'function upgradeTo(address)',
  'function upgradeToAndCall(address,bytes)',
  'function upgrade(address,address)',
  'function upgradeAndCall(address,address,bytes)',
  'function transferOwnership(address)',
  'function acceptOwnership()',
  'function transfer(address,uint256)',
  'function approve(address,uint256)',
];
let common: Interface | undefined;

/** A call or an error, as an ABI reads it. */
interface Parsed {
  name: string;
  fragment: Fragment;
  args: unknown;
}

/** The artifact whose ABI an address answers to: for a proxy, its implementation's. */
export function artifactAt(directory: Directory, address: string): Artifact | undefined {
  const contract = contractAt(directory, address);
  if (!contract) return undefined;
  const recorded = directory.artifact(contract.proxy ? contract.proxy.implementation.artifact : contract.artifact);
  return recorded ?? directory.project?.declared.get(contract.name)?.artifact;
}

/** `sale.setRate(1500)`, from the calldata alone. */
export function decodeCall(directory: Directory, call: { to: string; data: string; value?: bigint | string }): string {
  const target = nameOf(directory, call.to);
  const value = BigInt(call.value ?? 0);
  if (call.data === '0x') return `send ${showEther(value)} to ${target}`;
  const paying = value > 0n ? ` with ${showEther(value)}` : '';
  const parsed = search(directory, call.to, (abi) => parseCall(abi, call.data));
  if (!parsed) return `${target}: unknown function ${showBytes(call.data)}${paying}`;
  return `${target}.${show(directory, parsed, call.to)}${paying}`;
}

/** ethers finds a function by hashing each signature again, which is most of the work of showing a sheet. */
const functionsOf = weakly(
  ({ fragments }: Interface) =>
    new Map(fragments.filter((it) => FunctionFragment.isFragment(it)).map((it) => [it.selector, it])),
);

function parseCall(abi: Interface, data: string): Parsed | undefined {
  const fragment = functionsOf(abi).get(data.slice(0, 10).toLowerCase());
  const args = fragment && decodeValues(fragment.inputs, `0x${data.slice(10)}`);
  return fragment && args && { name: fragment.name, fragment, args };
}

/** Why a call failed: its reason, a panic, or a custom error of any contract that we know. */
export function decodeRevert(directory: Directory, { data, error }: Pick<CallResult, 'data' | 'error'>): string {
  if (data === '0x') return error && !/revert/i.test(error) ? error : 'no reason given';
  const rest = `0x${data.slice(10)}`;
  const [reason] = (data.startsWith(ERROR) && decodeValues(['string'], rest)) || [];
  if (reason !== undefined) return JSON.stringify(reason);
  const [panic] = (data.startsWith(PANIC) && decodeValues(['uint256'], rest)) || [];
  if (panic !== undefined) return `panic 0x${panic.toString(16)}: ${PANICS[Number(panic)] ?? 'unknown'}`;
  const parsed = search(directory, undefined, (abi) => abi.parseError(data));
  return parsed ? show(directory, parsed, undefined) : `unknown error ${showBytes(data)}`;
}

/** The reason that a trace ended with; where an outer contract such as a Safe hid it, the inner one too. */
export function explainFailure(directory: Directory, trace: Frame): string {
  let inner = trace;
  for (let last = trace.calls.at(-1); last && !last.ok; last = last.calls.at(-1)) {
    if (last.data !== '0x' || inner.data === '0x') inner = last;
  }
  const [outer, cause] = [decodeRevert(directory, trace), decodeRevert(directory, inner)];
  return outer === cause ? outer : `${outer}, caused by ${cause}`;
}

const TRACE_LINES = 40;

/** A call trace with the manifest's names. Calls that succeeded are not opened up. */
export function showTrace(directory: Directory, trace: Frame): string[] {
  const lines = (frame: Frame, indent: string): string[] => {
    const { to, input, value, type } = frame;
    const creation = to === undefined || type.startsWith('CREATE');
    const what = creation ? 'create a contract' : decodeCall(directory, { to, data: input, value });
    const how = type === 'DELEGATECALL' ? ' (delegatecall)' : '';
    if (frame.ok) return [`${indent}${what}${how}`];
    const inner = frame.calls.flatMap((call) => lines(call, `${indent}  `));
    return [`${indent}${what}${how} ✗ ${decodeRevert(directory, frame)}`, ...inner];
  };
  const [first = '', ...rest] = lines(trace, '');
  const shown = rest.length > TRACE_LINES ? ['  …', ...rest.slice(-TRACE_LINES)] : rest;
  return [`${nameOf(directory, trace.from)} → ${first}`, ...shown];
}

function show(directory: Directory, parsed: Parsed, target?: string): string {
  const args = showArguments(directory, plain(parsed.args) as AbiValue[], parsed.fragment.inputs);
  // A role is usually the hash of the name of a constant of the same contract.
  const named = /0x[0-9a-f]{64}\b/.test(args) ? nameRoles(directory, args, target) : args;
  return `${parsed.name}(${/Role|AccessControl/.test(parsed.name) ? named.replace(/0x0{64}\b/, 'DEFAULT_ADMIN_ROLE') : named})`;
}

function nameRoles(directory: Directory, text: string, target: string | undefined): string {
  const names = [...knownArtifacts(directory, target)].flatMap(({ abi }) => abi.map(({ name = '' }) => name));
  const constants = [...new Set(names)].filter((name) => /^[A-Z][A-Z0-9_]+$/.test(name));
  return constants.reduce((shown, name) => shown.replaceAll(id(name), name), text);
}

function search(
  directory: Directory,
  target: string | undefined,
  parse: (abi: Interface) => Parsed | null | undefined,
): Parsed | undefined {
  const attempt = (abi: Interface) => {
    try {
      const parsed = parse(abi) ?? undefined;
      plain(parsed?.args);
      return parsed;
    } catch {
      return undefined;
    }
  };
  for (const artifact of knownArtifacts(directory, target)) {
    const parsed = attempt(interfaceOf(artifact));
    if (parsed) return parsed;
  }
  return attempt((common ??= new Interface(COMMON)));
}

/** Every artifact that we know, the target's first. */
export function* knownArtifacts(directory: Directory, target?: string): Generator<Artifact> {
  const own = target === undefined ? undefined : artifactAt(directory, target);
  if (own) yield own;
  const declared = [...(directory.project?.declared.values() ?? [])].map(({ artifact }) => artifact);
  yield* new Set(declared);
  const recorded = [...directory.ledger.contracts.values()];
  for (const artifactId of new Set(recorded.flatMap((each) => [each.artifact, each.proxy?.implementation.artifact]))) {
    const artifact = directory.artifact(artifactId);
    if (artifact) yield artifact;
  }
  yield builtin('TimelockController');
  yield builtin('SafeL2');
  yield builtin('ProxyAdmin');
  yield builtin('ERC1967Proxy');
}
