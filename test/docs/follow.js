import { expect } from 'vitest';
import { textOf } from '../support/docs.js';

const FILE_NAME = /^ ?(?:#|\/\/) (\S*\.\w+)\n/;

/** The fenced blocks of a page, or of the section under one of its headings. */
export function stepsOf(page) {
  return [...textOf(page).matchAll(/^```(\w*)\n([^]*?)^```$/gm)].map(([, language, body]) => ({ language, body }));
}

/**
 * Does what a reader does, block by block, and returns the commands that it ran.
 *
 * - A block that starts with a file's name in a comment is that file; a `diff` block is an edit to it.
 * - In an `sh` block, each `deploy` command has to succeed, or to exit with the code that its comment gives.
 * - Each line of a `text` block has to be in the output of the block before it. `…` stands for anything.
 *
 * `before(command)` may prepare for a command, and return variables for it. `other(line)` runs any other shell line.
 */
export async function follow(steps, project, { before = () => undefined, other = () => undefined } = {}) {
  const ran = [];
  let output = '';
  for (const { language, body } of steps) {
    const [header, file] = FILE_NAME.exec(body) ?? [];
    if (language === 'diff') edit(project, file, body.slice(header.length));
    else if (language === 'text') expectShown(output, body);
    else if (language !== 'sh' && file) project.write(file, body.slice(header.length));
    if (language !== 'sh') continue;
    output = '';
    for (const line of body.trim().split('\n')) {
      const [, command, comment = ''] = /^npx --no -- deploy (.*?)(?: +# (.*))?$/.exec(line) ?? [];
      if (command === undefined) {
        await other(line);
        continue;
      }
      const result = await project.run(command, { env: await before(command) });
      expect(result.code, `${command}\n${result.output}`).toBe(Number(/exits with (\d)/.exec(comment)?.[1] ?? 0));
      output += result.output;
      ran.push(command);
    }
  }
  expect(ran).not.toEqual([]);
  return ran;
}

function edit(project, file, diff) {
  const side = (sign) =>
    diff
      .split('\n')
      .filter((line) => line[0] === ' ' || line[0] === sign)
      .map((line) => `${line.slice(1)}\n`)
      .join('');
  project.edit(file, side('-'), side('+'));
}

function expectShown(output, shown) {
  const squeezed = (text) => text.replace(/\s+/g, ' ').trim();
  for (const line of shown.split('\n').map(squeezed).filter(Boolean)) {
    const pattern = line.replace(/[.*+?^${}()|[\]\\]/g, '\\$&').replaceAll('…', '.*');
    expect(squeezed(output)).toMatch(new RegExp(pattern));
  }
}
