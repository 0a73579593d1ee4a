import fs from 'node:fs';
import { createRequire } from 'node:module';
import os from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, vi } from 'vitest';
import { loadCatalog } from '../../src/artifacts/catalog.ts';

export const repository = fileURLToPath(new URL('../..', import.meta.url));
export const fixtures = path.join(repository, 'test/fixtures/artifacts');

const scratch = fs.mkdtempSync(path.join(os.tmpdir(), 'slipway artifacts é-'));
beforeAll(() => vi.stubEnv('SLIPWAY_CACHE_DIR', ''));
afterAll(() => fs.rmSync(scratch, { recursive: true, force: true }));

export const solidity = (body) => `// SPDX-License-Identifier: MIT\npragma solidity ^0.8.20;\n${body}\n`;

/** A project in a new folder, with the files given. */
export function project(files = {}) {
  const root = fs.mkdtempSync(path.join(scratch, 'p'));
  const at = (file) => path.join(root, file);
  const write = (file, content) => {
    fs.mkdirSync(path.dirname(at(file)), { recursive: true });
    fs.writeFileSync(at(file), typeof content === 'string' ? content : JSON.stringify(content));
  };
  const install = (name, as = name) => {
    fs.mkdirSync(path.dirname(at(`node_modules/${as}`)), { recursive: true });
    fs.symlinkSync(path.join(repository, 'node_modules', name), at(`node_modules/${as}`), 'junction');
  };
  for (const [file, content] of Object.entries(files)) write(file, content);
  return { root, at, write, install, load: (names, options) => load(root, names, options) };
}

/** A project as one of the tools left it after a build. */
export function builtProject(tool) {
  const built = project();
  fs.cpSync(path.join(fixtures, 'contracts'), built.at(tool === 'foundry' ? 'src' : 'contracts'), { recursive: true });
  fs.cpSync(path.join(fixtures, tool), built.root, { recursive: true });
  return built;
}

async function load(root, names, { artifacts = [], solc = {}, upgradeable = false } = {}) {
  const word = (text, index = 0) => ({
    text,
    folder: root,
    place: { file: 'deploy.yaml', line: index + 1, column: 1, length: text.length, source: text },
  });
  const settings = { optimizer: true, runs: 200, viaIR: false, bytecodeHash: 'ipfs', remappings: [], ...solc };
  const compiled = [];
  const catalog = await loadCatalog(
    { file: path.join(root, 'deploy.yaml'), root, artifacts: artifacts.map(word), solc: settings },
    names.map((text, index) => ({ name: word(text, index), upgradeable })),
    { onCompile: (files) => compiled.push(files) },
  );
  return { ...catalog, compiled, get: (text) => catalog.find(word(text)) };
}

/** The creation code that an explorer would get from a compilation, with zeros for libraries. */
export function recompile({ input }, { source, name }) {
  const output = JSON.parse(createRequire(import.meta.url)('solc').compile(JSON.stringify(input)));
  return `0x${output.contracts[source][name].evm.bytecode.object.replace(/__.{38}/g, '0'.repeat(40))}`;
}
