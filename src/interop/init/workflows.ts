// Workflows for GitHub Actions. None of them is given a key that holds a right.
import fs from 'node:fs';
import path from 'node:path';
import { stringify } from 'yaml';
import { hardhatBuild } from '../../artifacts/hardhat.js';
import { ancestors, isFile, relativePosix } from '../../artifacts/paths.js';
import { badInput, SlipwayError } from '../../base/errors.js';
import { suggestion } from '../../base/suggest.js';
import { loadManifest } from '../../manifest/load.js';
import type { Manifest } from '../../manifest/types.js';

interface Workflow {
  purpose: string;
  /** Absent for one that runs on pull requests. */
  cron?: string;
  /** `target` is the manifest with its network. */
  command(target: string): string;
  /** It compares the chain with the project's build. */
  builds: boolean;
  secrets?: string[];
}

// The minutes keep away from the full hour, at which GitHub's queue is longest.
const WORKFLOWS: Record<string, Workflow> = {
  executor: {
    purpose: 'Executes our timelock operations once they are ready. Its key needs gas, and no right.',
    cron: '7,22,37,52 * * * *',
    command: (target) => `timelock execute ${target} --since 1h --yes`,
    builds: false,
    secrets: ['SLIPWAY_EXECUTOR_KEY'],
  },
  monitor: {
    purpose: 'Fails when the chain differs from the manifest, or from what was last accepted.',
    cron: '13 * * * *',
    command: (target) => `status ${target} --check`,
    builds: true,
  },
  drill: {
    purpose: "Rehearses every runbook on today's chain, and fails if one would fail.",
    cron: '43 5 * * *',
    command: (target) => `run ${target} --check`,
    builds: true,
  },
  comment: {
    purpose: 'Posts the plan of a pull request as a comment.',
    command: (target) => `plan ${target} --markdown > plan.md`,
    builds: true,
  },
};

const SCHEDULES = `# GitHub may start a scheduled run late, or drop it. In a public repository, it turns schedules off after 60 days
# with no activity. Where minutes matter, run this as a service.
`;

// The workflows of other networks, and other tools, comment under the same name. A mark tells this one's comment apart.
const COMMENT = {
  name: 'Comment, on a refused plan too',
  if: '${{ !cancelled() }}',
  env: { GH_TOKEN: '${{ github.token }}', NUMBER: '${{ github.event.number }}' },
  run: `test -s plan.md || exit 0
mark="<!-- $GITHUB_WORKFLOW -->"
printf '\\n%s\\n' "$mark" >> plan.md
issues="repos/$GITHUB_REPOSITORY/issues"
ours=".[] | select(.user.type == \\"Bot\\" and (.body | contains(\\"$mark\\"))) | .id"
id=$(gh api --paginate "$issues/$NUMBER/comments" --jq "$ours" | tail -n 1)
if [ -n "$id" ]; then
  gh api --silent --method PATCH "$issues/comments/$id" --field body=@plan.md
else
  gh api --silent "$issues/$NUMBER/comments" --field body=@plan.md
fi
`,
};

/** By lock file. */
const INSTALLS = {
  'pnpm-lock.yaml': 'corepack enable && pnpm install --frozen-lockfile',
  'yarn.lock': 'corepack enable && yarn install --frozen-lockfile',
  'package-lock.json': 'npm ci',
};

/** The files by absolute path, and the repository's secrets that they name. */
export function draftWorkflows(
  file: string,
  network: string,
  kinds: string[],
): { files: Map<string, string>; secrets: string[] } {
  const known = Object.keys(WORKFLOWS);
  for (const kind of kinds.filter((each) => !known.includes(each))) {
    throw badInput('usage', `there is no workflow ${kind}`, { hint: suggestion(kind, known) });
  }
  const { manifest, variables } = readVariables(file, network);
  const repository = ancestors(manifest.root).find((each) => fs.existsSync(path.join(each, '.git'))) ?? manifest.root;
  const drafts = kinds.map((kind) => {
    const workflow = WORKFLOWS[kind]!;
    const name = `${manifest.name}-${network}-${kind}`;
    const unheard = kind === 'executor' ? undefined : manifest.network.webhook?.variable;
    const secrets = [...variables.filter((each) => each !== unheard), ...(workflow.secrets ?? [])];
    const text = render(workflow, { name, manifest, secrets, repository });
    return { file: path.join(repository, '.github', 'workflows', `${name}.yml`), text, secrets };
  });
  return {
    files: new Map(drafts.map((draft) => [draft.file, draft.text])),
    secrets: [...new Set(drafts.flatMap(({ secrets }) => secrets))],
  };
}

/** The variables that the manifest reads on this network, less those that sign or verify. */
function readVariables(file: string, network: string): { manifest: Manifest; variables: string[] } {
  const asked = new Set<string>();
  const env = new Proxy<Record<string, string | undefined>>({}, { get: (_, name) => void asked.add(String(name)) });
  const { manifest, diagnostics } = loadManifest(file, { network, env });
  const errors = diagnostics.filter(({ severity, code }) => severity === 'error' && code !== 'unset-variable');
  if (!manifest || errors.length > 0) throw new SlipwayError('input', diagnostics);
  const { accounts, verify, urls, parent } = manifest.network;
  if (urls.length === 0) {
    throw badInput('usage', `a workflow cannot reach the network ${network}`, {
      hint: 'choose one that has a url, with --network',
    });
  }
  const withheld = JSON.stringify([accounts.map(({ source }) => source), verify], (key, value: unknown) =>
    key === 'place' || key === 'value' ? undefined : typeof value === 'bigint' ? String(value) : value,
  );
  const own = [...asked].filter((name) => !withheld.includes(`"${name}"`));
  // A rollup's commands read its parent too.
  const ofParent = parent ? readVariables(file, parent.network).variables : [];
  return { manifest, variables: [...new Set([...own, ...ofParent])] };
}

function render(
  workflow: Workflow,
  site: { name: string; manifest: Manifest; secrets: string[]; repository: string },
): string {
  const { purpose, cron, builds } = workflow;
  const { name, manifest, secrets, repository } = site;
  const folder = relativePosix(repository, manifest.root);
  const quoted = (word: string) => (/^[\w./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`);
  const target = `${quoted(relativePosix(manifest.root, manifest.file))} --network ${quoted(manifest.network.name)}`;
  const env = Object.fromEntries(secrets.map((secret) => [secret, `\${{ secrets.${secret} }}`]));
  const profile = process.env.FOUNDRY_PROFILE ?? manifest.environment?.('FOUNDRY_PROFILE');
  const job = {
    // A fork's pull request gets no secrets, and may not comment.
    if: cron ? undefined : 'github.event.pull_request.head.repo.full_name == github.repository',
    'runs-on': 'ubuntu-latest',
    'timeout-minutes': 30,
    defaults: folder ? { run: { 'working-directory': folder } } : undefined,
    env: builds && profile ? { FOUNDRY_PROFILE: profile } : undefined,
    steps: [
      {
        uses: 'actions/checkout@v4',
        with: { 'persist-credentials': false, ...(builds && { submodules: 'recursive' }) },
      },
      { uses: 'actions/setup-node@v4', with: { 'node-version': 22 } },
      installation(manifest.root, repository),
      ...(builds ? building(manifest.root) : []),
      { run: `npx --no -- deploy ${workflow.command(target)}`, env: secrets.length > 0 ? env : undefined },
      ...(cron ? [] : [COMMENT]),
    ],
  };
  const document = {
    name,
    on: cron ? { schedule: [{ cron }], workflow_dispatch: null } : { pull_request: null },
    permissions: { contents: 'read', ...(!cron && { 'pull-requests': 'write' }) },
    concurrency: cron ? name : `${name}-\${{ github.ref }}`,
    jobs: { slipway: job },
  };
  return `# ${purpose}\n${cron ? SCHEDULES : ''}${stringify(document, { lineWidth: 0, nullStr: '' })}`;
}

/** In a workspace, the lock file is above the project. */
function installation(root: string, repository: string): object {
  const folders = ancestors(root).slice(0, ancestors(root).indexOf(repository) + 1);
  const having = (name: string) => folders.find((folder) => isFile(path.join(folder, name)));
  const locks = Object.entries(INSTALLS).flatMap(([lock, run]) => {
    const folder = having(lock);
    return folder === undefined ? [] : { folder, run };
  });
  const [nearest] = locks.sort((a, b) => b.folder.length - a.folder.length);
  const { folder, run } = nearest ?? { folder: having('package.json'), run: 'npm install' };
  if (folder === undefined) {
    throw badInput('usage', 'a workflow runs the Slipway that the project installs, and it has no package.json', {
      hint: 'run `npm init -y`, install Slipway as a development dependency, and commit package.json with its lock file',
    });
  }
  return { run, 'working-directory': folder === root ? undefined : relativePosix(repository, folder) || '.' };
}

function building(root: string): object[] {
  const name = 'Build with the profile that you deploy';
  const foundry = [{ uses: 'foundry-rs/foundry-toolchain@v1' }, { name, run: 'forge build' }];
  const hardhat = hardhatBuild(root);
  return [
    ...(isFile(path.join(root, 'foundry.toml')) ? foundry : []),
    ...(hardhat ? [{ name, run: `npx --no -- ${hardhat}` }] : []),
  ];
}
