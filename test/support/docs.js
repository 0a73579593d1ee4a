import fs from 'node:fs';
import path from 'node:path';
import { ROOT } from './project.js';

/** The text of a page; or, given `docs/page.md#Its heading`, of that section. */
export function textOf(place) {
  const [page, heading] = place.split('#');
  const whole = fs.readFileSync(path.join(ROOT, page), 'utf8');
  const text = heading ? whole.split(/^(?=## )/m).find((section) => section.startsWith(`## ${heading}\n`)) : whole;
  if (text === undefined) throw new Error(`${page} has no section "${heading}"`);
  return text;
}

/** The text of each fenced block of one language in a page. */
export function blocksOf(page, language) {
  return [...textOf(page).matchAll(/^```(\w*)\n([^]*?)^```$/gm)].flatMap(([, tag, body]) =>
    tag === language ? [body] : [],
  );
}

/** The arguments of each `npx deploy` command in a page's shell blocks. */
export function commandsOf(page) {
  const lines = blocksOf(page, 'sh').flatMap((block) => block.replaceAll('\\\n', ' ').split('\n'));
  return lines.flatMap((line) => /npx (?:--no -- )?deploy ([^#]*)/.exec(line)?.[1].trim().replace(/\s+/g, ' ') ?? []);
}
