// Writes schema.json from the zod schema. With --check, only fails if it is out of date.
import { buildSync } from 'esbuild';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';

const file = new URL('../schema.json', import.meta.url);
const require = createRequire(import.meta.url);
const { toJSONSchema } = require('zod');

// Node 20 cannot import TypeScript.
const { outputFiles } = buildSync({
  entryPoints: [fileURLToPath(new URL('../src/manifest/schema.ts', import.meta.url))],
  bundle: true,
  packages: 'external',
  format: 'cjs',
  write: false,
});
const compiled = {};
new Function('module', 'require', outputFiles[0].text)(compiled, require);

/** Lets every map hold `x-` keys and a merge key, which may supply the keys that it needs. */
function allowAnchors({ jsonSchema }) {
  if (jsonSchema.type !== 'object') return;
  jsonSchema.patternProperties = { '^x-': {}, '^<<$': {} };
  if (!jsonSchema.required) return;
  jsonSchema.anyOf = [{ required: jsonSchema.required }, { required: ['<<'] }];
  delete jsonSchema.required;
}

const schema = toJSONSchema(compiled.exports.manifestSchema, { target: 'draft-7', override: allowAnchors });
const text = `${JSON.stringify({ title: 'Slipway manifest', ...schema }, null, 2)}\n`;

if (!process.argv.includes('--check')) fs.writeFileSync(file, text);
else if (fs.readFileSync(file, 'utf8') !== text) {
  console.error('schema.json is out of date: run node scripts/schema.js');
  process.exitCode = 1;
}
