// Writes docs/errors.md from the catalogue in src/base/codes.ts.
import fs from 'node:fs';
import { fileURLToPath } from 'node:url';
import { transform } from 'esbuild';
import prettier from 'prettier';

const CATALOGUE = new URL('../src/base/codes.ts', import.meta.url);
const HAZARDS = new URL('../docs/hazards.md', import.meta.url);
const PAGE = fileURLToPath(new URL('../docs/errors.md', import.meta.url));

const INTRODUCTION = `<!-- Written by scripts/error-codes.js from the catalogue of codes. Do not edit. -->

# Error codes

Every error and warning has a code, shown in brackets: \`error[unknown-reference]\`. With \`--json\` it is the \`code\` of
a diagnostic. A code is never renamed or reused, so programs can match on it. Later releases may add codes.

The message itself says where the problem is and how to fix it.`;

export async function catalogue() {
  const { code } = await transform(fs.readFileSync(CATALOGUE, 'utf8'), { loader: 'ts' });
  return (await import(`data:text/javascript,${encodeURIComponent(code)}`)).CODES;
}

export async function errorsPage() {
  const hazards = fs.readFileSync(HAZARDS, 'utf8');
  const isHazard = (code) => hazards.includes(`\n| \`${code}\` `);
  const sections = Object.entries(await catalogue()).map(([title, meanings]) => {
    const codes = Object.keys(meanings).sort();
    const named = title === 'Hazards' ? codes.filter(isHazard) : [];
    const lines = codes
      .filter((code) => !named.includes(code))
      .map((code) => `- \`${code}\`: ${meanings[code].replace(/[$<*]/g, '\\$&')}`);
    const pointer = `[Hazards](hazards.md) explains ${named.map((code) => `\`${code}\``).join(', ')}.`;
    return [`## ${title}`, '', ...(named.length > 0 ? [pointer, ''] : []), ...lines].join('\n');
  });
  const options = { ...(await prettier.resolveConfig(PAGE)), filepath: PAGE };
  return prettier.format([INTRODUCTION, ...sections].join('\n\n'), options);
}

if (process.argv[1] === fileURLToPath(import.meta.url)) fs.writeFileSync(PAGE, await errorsPage());
