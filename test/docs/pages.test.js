import { execFile } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { blocksOf, commandsOf } from '../support/docs.js';
import { startChain } from '../support/harness.js';
import { createProject, ROOT } from '../support/project.js';

test.each(['docs/commands.md', 'docs/monitoring.md', 'docs/recovery.md', 'docs/review.md#Saved plans'])(
  'the commands of %s run',
  async (page) => {
    const project = createProject({}, { copy: { manifests: 'manifests' } });
    expect(commandsOf(page).length).toBeGreaterThan(0);
    for (const command of commandsOf(page)) await project.ok(command);
  },
);

test("the library's example runs against the built package", async () => {
  const chain = await startChain();
  const library = JSON.stringify(path.join(ROOT, 'dist/lib/index.js'));
  const script = blocksOf('docs/library.md', 'js')[0].replace("'slipway'", library);
  const project = createProject({ 'example.mjs': script }, { copy: { manifests: 'manifests' } });
  const options = { cwd: project.folder, env: { ...project.env, RPC_URL: chain.url } };
  const { stdout } = await promisify(execFile)(process.execPath, ['example.mjs'], options);
  expect(stdout).toMatch(/^1200000000000000000000n minted through 0x/);
  expect(project.exists('deployments')).toBe(false);
});

test('every link between pages leads to a page, and to a heading that it has', () => {
  const pages = [
    'README.md',
    'CHANGELOG.md',
    'bench/README.md',
    'deployments/README.md',
    ...fs
      .readdirSync(path.join(ROOT, 'docs'))
      .filter((name) => name.endsWith('.md'))
      .map((name) => `docs/${name}`),
  ];
  const read = (page) => fs.readFileSync(path.join(ROOT, page), 'utf8');
  const anchors = (page) =>
    [...read(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = pages.flatMap((page) =>
    [...read(page).matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)].flatMap(([link, file, anchor]) => {
      const target = file ? path.join(path.dirname(page), file) : page;
      const sound = fs.existsSync(path.join(ROOT, target)) && (!anchor || anchors(target).includes(anchor));
      return sound ? [] : `${page}: ${link}`;
    }),
  );
  expect(broken).toEqual([]);
});

test("the README's manifest is applied, and its output is what the change shows", async () => {
  const project = createProject(
    { 'deploy.yaml': blocksOf('README.md', 'yaml')[0] },
    { copy: { manifests: 'manifests' } },
  );
  await project.ok('apply');
  project.edit('deploy.yaml', 'MINTER_ROLE: [$accounts.alice]', 'MINTER_ROLE: [$accounts.bob]');
  expect((await project.ok('plan')).stdout).toContain(blocksOf('README.md', 'text')[0]);
  // The sale's own test runs this one.
  expect(commandsOf('README.md')).toEqual(['apply manifests/sale.yaml']);
});
