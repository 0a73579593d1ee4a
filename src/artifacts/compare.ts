import { getAddress } from 'ethers';
import { linkKey, overwrite } from './link.js';
import type { Artifact, Link } from './types.js';

// The compiler ends each contract's code with a CBOR map of these entries, then the map's length in two bytes.
const METADATA_ENTRIES = [
  '64697066735822.{68}', // ipfs
  '65627a7a723[01]5820.{64}', // bzzr0, bzzr1
  '6c6578706572696d656e74616cf5', // experimental
  '64736f6c6343.{6}', // solc, a release
  '64736f6c6378..(?:[2-7].)+', // solc, a nightly build
];
const METADATA = new RegExp(`(a[1-4](?:${METADATA_ENTRIES.join('|')}){1,4})(00..)`, 'g');

/** A library's code starts by pushing its own address, which is filled in as it is created. */
const LIBRARY_GUARD = `73${'0'.repeat(40)}3014`;
const [PUSH1, PUSH32, DELEGATECALL] = [0x60, 0x7f, 0xf4];

/** Code in lower case, without its compiler metadata and that of any contract which it embeds. */
export function withoutMetadata(code: string): string {
  return code
    .toLowerCase()
    .replace(METADATA, (all, map: string, length: string, index: number) =>
      index % 2 === 0 && parseInt(length, 16) * 2 === map.length ? '' : all,
    );
}

/** Whether two artifacts create the same contract, but for compiler metadata. */
export function sameCode(a: Artifact, b: Artifact): boolean {
  if (a.id === b.id) return true;
  const linked = ({ links }: Artifact) => String(links.map(({ name, offsets }) => `${name}@${offsets.join()}`).sort());
  return linked(a) === linked(b) && withoutMetadata(a.bytecode) === withoutMetadata(b.bytecode);
}

/** Whether `code`, as read from the chain, is what the artifact's constructor leaves there. */
export function matchesDeployed(artifact: Artifact, code: string): boolean {
  if (code === '0x') return false;
  if (code === artifact.deployedBytecode) return true;
  if (isVyper(artifact)) return hasAppendedWords(artifact.deployedBytecode!, code);
  const runtime = runtimeOf(artifact);
  if (!runtime) return false;
  const found = code.slice(2);
  const blanks = [
    ...(artifact.immutables ?? emptyWords(runtime.hex)),
    ...runtime.links.flatMap(({ offsets }) => offsets.map((start) => ({ start, length: 20 }))),
    ...(runtime.hex.startsWith(LIBRARY_GUARD) ? [{ start: 1, length: 20 }] : []),
  ];
  if (blanks.some(({ start, length }) => (start + length) * 2 > found.length)) return false;
  const masked = blanks.reduce((text, { start, length }) => overwrite(text, start, '00'.repeat(length)), found);
  return withoutMetadata(masked) === withoutMetadata(runtime.hex);
}

/** Vyper signs its code with a CBOR map whose key is `vyper`. */
function isVyper({ source, bytecode, deployedBytecode = '0x' }: Artifact): boolean {
  return deployedBytecode !== '0x' && (source ? source.endsWith('.vy') : bytecode.includes('a165767970657283'));
}

/** Vyper keeps immutables after the runtime code. */
function hasAppendedWords(runtime: string, code: string): boolean {
  return code.startsWith(runtime) && (code.length - runtime.length) % 64 === 0;
}

/** The libraries that deployed code calls, by `linkKey`. One that only the constructor calls leaves no trace. */
export function linkedAddresses(artifact: Artifact, code: string): Record<string, string> {
  const links = runtimeOf(artifact)?.links ?? [];
  return Object.fromEntries(
    links.flatMap((link) => {
      const digits = code.slice(2 + link.offsets[0]! * 2).slice(0, 40);
      return digits.length === 40 ? [[linkKey(link), getAddress(`0x${digits.toLowerCase()}`)]] : [];
    }),
  );
}

export function isLibrary(artifact: Artifact): boolean {
  return runtimeOf(artifact)?.hex.startsWith(LIBRARY_GUARD) ?? false;
}

interface Runtime {
  hex: string;
  links: Link[];
}

/** Where the format has no runtime code, it is the stretch of the creation code that follows the constructor. */
function runtimeOf({ bytecode, links, deployedBytecode, deployedLinks }: Artifact): Runtime | undefined {
  if (deployedBytecode) return { hex: deployedBytecode.slice(2), links: deployedLinks };
  const hex = bytecode.slice(2);
  // The compiler parts the two with INVALID, or before 0.5 with STOP. The constructor's own data follows the metadata.
  const start = [...hex.matchAll(/(?<=fe|00)(?=60[68]0604052|730{40}3014)/g)].find(
    ({ index }) => index % 2 === 0,
  )?.index;
  if (start === undefined) return undefined;
  const last = [...hex.matchAll(METADATA)].at(-1);
  const shifted = links.map((link) => ({
    ...link,
    offsets: link.offsets.map((offset) => offset - start / 2).filter((offset) => offset >= 0),
  }));
  return {
    hex: hex.slice(start, last && last.index + last[0].length),
    links: shifted.filter(({ offsets }) => offsets.length > 0),
  };
}

/** EIP-1167, with any arguments after it; and the shorter forms of ERC-7511 and Solady. */
const CLONE = /^0x(?:363d3d373d3d3d363d|365f5f375f5f365f|3d3d3d3d363d3d37363d|5f5f365f5f37365f)73(.{40})5af4/;

/** The address of the code that a clone runs. */
export function clonedFrom(code: string): string | undefined {
  const digits = CLONE.exec(code)?.[1];
  return digits && `0x${digits}`;
}

/** Whether code can run other code in its own storage, as every proxy does. Data may be taken for such code. */
export function delegates(code: string): boolean {
  return instructionsOf(withoutMetadata(code).slice(2)).some(({ opcode }) => opcode === DELEGATECALL);
}

/** The compiler pushes a real zero in fewer bytes, so a PUSH32 of zeros can only be an immutable's place. */
function emptyWords(hex: string): { start: number; length: number }[] {
  return instructionsOf(hex)
    .filter(({ opcode, at }) => opcode === PUSH32 && hex.startsWith('00'.repeat(32), (at + 1) * 2))
    .map(({ at }) => ({ start: at + 1, length: 32 }));
}

function instructionsOf(hex: string): { opcode: number; at: number }[] {
  const bytes = Buffer.from(hex, 'hex');
  const instructions = [];
  for (let at = 0; at < bytes.length; at++) {
    const opcode = bytes[at]!;
    instructions.push({ opcode, at });
    if (opcode >= PUSH1 && opcode <= PUSH32) at += opcode - PUSH1 + 1;
  }
  return instructions;
}
