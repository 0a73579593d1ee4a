import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../support/project.js';

// The docs are read in node_modules/slipway too, where there is nothing but what package.json lists.

const read = (file) => fs.readFileSync(path.join(ROOT, file), 'utf8');
const pages = fs.readdirSync(path.join(ROOT, 'docs')).flatMap((name) => (name.endsWith('.md') ? `docs/${name}` : []));
const SHIPPED = [...JSON.parse(read('package.json')).files, 'README.md', 'LICENSE'];
const FOR_MAINTAINERS = ['docs/architecture.md', 'docs/testing.md'];
const forUsers = ['README.md', ...pages].filter((page) => !FOR_MAINTAINERS.includes(page));
const matches = (pattern) =>
  forUsers.flatMap((page) => [...read(page).matchAll(pattern)].map(([, found]) => [page, found]));

test("users' pages link only to files of the package, and name only examples that exist", () => {
  const links = matches(/\]\((?!https?:)([^)#]+)/g).map(([page, link]) => path.posix.join(path.dirname(page), link));
  expect(links.filter((file) => !SHIPPED.includes(file.split('/')[0]))).toEqual([]);
  const examples = matches(/\b(manifests\/[\w./-]*\w)/g);
  expect(examples.filter(([, file]) => !fs.existsSync(path.join(ROOT, file)))).toEqual([]);
});

test('the command is typed in the one safe way', () => {
  expect(matches(/^(.*npx deploy .*)$/gm)).toEqual([]);
});

test('the README lists every page', () => {
  expect(pages.filter((page) => !read('README.md').includes(`(${page})`))).toEqual([]);
});
