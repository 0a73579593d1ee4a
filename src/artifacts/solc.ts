import { createRequire } from 'node:module';
import path from 'node:path';
import { setImmediate } from 'node:timers/promises';
import * as z from 'zod';
import { badInput, collect, failure, messageOf } from '../base/errors.js';
import type { Json } from '../base/json.js';
import { digest } from './artifact.js';
import { readJson } from './formats.js';
import { findInstalled } from './paths.js';
import type { Compilation } from './types.js';

export type SolcInput = {
  language: string;
  sources: Record<string, { content: string }>;
  settings: Record<string, Json>;
};

export interface SolcMessage {
  severity: 'error' | 'warning' | 'info';
  type: string;
  errorCode?: string;
  message: string;
  /** In bytes; -1 where it is about the whole file. */
  sourceLocation?: { file: string; start: number; end: number };
  secondarySourceLocations?: { file?: string; start: number; message?: string }[];
}

export interface AstNode {
  id: number;
  nodeType: string;
  /** `start:length:source`, in bytes. */
  src: string;
  name?: string;
  nodes?: AstNode[];
  contractKind?: string;
  linearizedBaseContracts?: number[];
  referencedDeclaration?: number | null;
  documentation?: { text?: string } | null;
  typeDescriptions?: { typeIdentifier?: string | null };
}

export interface SolcOutput {
  errors?: SolcMessage[];
  sources: Record<string, { id: number; ast: AstNode }>;
  contracts: Record<string, Record<string, object>>;
}

export interface Compiler {
  /** The package's version, which is known without loading it. */
  version: string;
  /** `compiler` is the version with its commit. */
  run(input: SolcInput): Promise<{ compiler: string; output: SolcOutput }>;
}

const solcPackage = z.object({ name: z.literal('solc'), version: z.string() });

/** The compiler in the project's package of that name, or else Slipway's own. */
export function findCompiler(root: string, name: string | undefined, onRun?: (files: number) => void): Compiler {
  const require = createRequire(import.meta.url);
  const installed = name === undefined ? undefined : findInstalled(`${name}/package.json`, root);
  const file = installed ?? ((name ?? 'solc') === 'solc' ? require.resolve('solc/package.json') : undefined);
  // An alias keeps the name `solc` inside. Loading any other package would let a manifest run code.
  const version = file && solcPackage.safeParse(collect([], () => readJson(file))).data?.version;
  if (!file || !version) {
    throw badInput('compiler-not-found', `solc.package: ${name} is not ${file ? 'a Solidity compiler' : 'installed'}`, {
      hint: 'install the version that you need under a name of its own: npm install -D solc-0.8.20@npm:solc@0.8.20',
    });
  }
  return {
    version,
    async run(input) {
      onRun?.(Object.keys(input.sources).length);
      // The compiler holds the thread, so whoever was just told gets a turn to show it.
      await setImmediate();
      try {
        const solc = require(path.dirname(file)) as { version(): string; compile(input: string): string };
        const output = JSON.parse(solc.compile(JSON.stringify(input))) as Partial<SolcOutput>;
        return { compiler: solc.version(), output: { sources: {}, contracts: {}, ...output } };
      } catch (cause) {
        throw failure('compiler-crashed', `solc ${version} stopped: ${messageOf(cause)}`, {
          hint: 'build with Foundry or Hardhat, and name the built artifact',
        });
      }
    },
  };
}

export function errorsOf(output: SolcOutput): SolcMessage[] {
  return (output.errors ?? []).filter((message) => message.severity === 'error');
}

export function isAtLeast(version: string, least: string): boolean {
  const rank = (text: string) =>
    (text.match(/\d+/g) ?? []).slice(0, 3).reduce((sum, part) => sum * 1000 + Number(part), 0);
  return rank(version) >= rank(least);
}

/** The text before a byte offset, which is how the compiler counts. */
export function textBefore(content: string, offset: number): string {
  return Buffer.from(content).toString('utf8', 0, Math.max(0, offset));
}

export function lineAt(content: string, offset: number): number {
  return textBefore(content, offset).split('\n').length;
}

/** A compilation with nothing in it that depends on which outputs its builder happened to ask for. */
export function compilationOf(version: string, { language, sources, settings }: SolcInput): Compilation {
  const compiler = /^.*?\+commit\.[0-9a-f]+/.exec(version)?.[0] ?? version;
  const outputSelection = { '*': { '*': ['abi', 'evm.bytecode', 'evm.deployedBytecode', 'metadata'] } };
  const input = { language, sources, settings: { ...settings, outputSelection } };
  return { id: digest({ compiler, input }), compiler, input };
}

/** The way back from `compilationOf`. */
export function inputOf(compilation: Compilation): SolcInput {
  return compilation.input as SolcInput;
}
