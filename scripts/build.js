// Builds dist/: the command, bundled so that it starts quickly; and the library, which shares the user's ethers.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { build } from 'esbuild';

const root = path.resolve(import.meta.dirname, '..');
const { version } = JSON.parse(fs.readFileSync(path.join(root, 'package.json'), 'utf8'));
const common = {
  absWorkingDir: root,
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  logLevel: 'warning',
};

const withTypes = !process.argv.includes('--no-types');
for (const part of ['bin', 'lib', ...(withTypes ? ['types'] : [])]) {
  fs.rmSync(path.join(root, 'dist', part), { recursive: true, force: true });
}
await Promise.all([
  build({
    ...common,
    entryPoints: ['src/cli/deploy.ts'],
    outdir: 'dist/bin',
    minifyWhitespace: true,
    minifySyntax: true,
    mainFields: ['module', 'main'],
    // These are large and seldom needed, or read files of their own.
    external: ['solc', '@openzeppelin/upgrades-core', '@safe-global/api-kit'],
    define: { SLIPWAY_VERSION: JSON.stringify(version) },
    // For the bundled packages that are CommonJS.
    banner: { js: "import{createRequire as __r}from'node:module';const require=__r(import.meta.url);" },
  }),
  build({ ...common, entryPoints: ['src/index.ts'], outdir: 'dist/lib', packages: 'external' }),
]);
fs.chmodSync(path.join(root, 'dist/bin/deploy.js'), 0o755);

if (withTypes) {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  const flags = ['--declaration', '--emitDeclarationOnly', '--noCheck', '--outDir', 'dist/types'];
  execFileSync(process.execPath, [tsc, ...flags], { cwd: root, stdio: 'inherit' });
}
