import fs from 'node:fs';
import path from 'node:path';
import { badInput, startOf } from '../base/errors.js';
import { displayPath, projectRoot } from '../base/files.js';
import { readText } from '../base/text.js';
import type { Draft } from '../interop/init/draft.js';
import { variablesIn } from '../interop/init/networks.js';
import { scaffold } from '../interop/init/scaffold.js';
import { nameError } from '../manifest/names.js';

const IGNORED = ['node_modules/', '.env', 'deployments/local/'];

export type FileOutcome = 'created' | 'kept' | 'extended';

export interface Initialised extends Omit<Draft, 'text'> {
  manifest: string;
  /** `draft`: from the project's built contracts. */
  kind: 'starter' | 'draft';
  files: { file: string; outcome: FileOutcome }[];
}

/** Writes a first manifest and what goes with it. No file is ever overwritten. */
export function init({ manifest }: { manifest: string }): Promise<Initialised> {
  return Promise.resolve(path.resolve(manifest)).then(initialise);
}

function initialise(manifest: string): Initialised {
  checkName(manifest);
  const root = projectRoot(path.dirname(manifest));
  const { files, draft } = scaffold(manifest, root);
  const gitignore = path.join(root, '.gitignore');
  // Secrets are ignored before anything invites them, and the manifest comes last so that a failed run can be repeated.
  const ignoring = { file: displayPath(gitignore), outcome: ignore(gitignore) };
  const written = [...files]
    .toReversed()
    .map(([each, text]) => ({ file: displayPath(each), outcome: create(each, text) }));
  const example = path.join(path.dirname(manifest), '.env.example');
  const variables = variablesIn(readText(path.join(path.dirname(manifest), 'networks.yaml')));
  const listing =
    variables.length > 0 ? [{ file: displayPath(example), outcome: listVariables(example, variables) }] : [];
  return {
    manifest: displayPath(manifest),
    kind: draft ? 'draft' : 'starter',
    files: [ignoring, ...listing, ...written].toReversed(),
    contracts: draft?.contracts ?? ['greeter'],
    wired: draft?.wired ?? [],
    blanks: draft?.blanks ?? [],
  };
}

export interface WorkflowOptions {
  manifest: string;
  network: string;
  /** Any of `executor`, `monitor`, `drill` and `comment`. */
  workflows: string[];
}

export interface WorkflowsWritten extends Pick<Initialised, 'files'> {
  /** What the repository has to hold for them. */
  secrets: string[];
}

/** Writes workflows for GitHub Actions, for a manifest that exists. No file is ever overwritten. */
export async function initWorkflows({ manifest, network, workflows }: WorkflowOptions): Promise<WorkflowsWritten> {
  const { draftWorkflows } = await import('../interop/init/workflows.js');
  const { files, secrets } = draftWorkflows(manifest, network, workflows);
  return {
    files: [...files].map(([file, text]) => ({ file: displayPath(file), outcome: create(file, text) })),
    secrets,
  };
}

function checkName(manifest: string): void {
  const shown = displayPath(manifest);
  const { name, ext, base } = path.parse(manifest);
  const place = startOf(shown);
  if (
    !/^\.ya?ml$/.test(ext) ||
    base.toLowerCase() === 'networks.yaml' ||
    nameError({ text: name, place }, 'manifest')
  ) {
    throw badInput('usage', `${shown} cannot be the name of a manifest`, { hint: 'give a name such as app.yaml' });
  }
  if (fs.lstatSync(manifest, { throwIfNoEntry: false })) {
    throw badInput('would-overwrite', `${shown} exists already, so nothing was written`, {
      hint: 'give another name, as in `deploy init app.yaml`',
    });
  }
}

function create(file: string, text: string): 'created' | 'kept' {
  if (fs.lstatSync(file, { throwIfNoEntry: false })) return 'kept';
  fs.mkdirSync(path.dirname(file), { recursive: true });
  fs.writeFileSync(file, text, { flag: 'wx' });
  return 'created';
}

function ignore(file: string): FileOutcome {
  const bare = (pattern: string) => pattern.trimEnd().replace(/^(\*\*)?\/|\/$/g, '');
  return create(file, `${IGNORED.join('\n')}\n`) === 'created' ? 'created' : extend(file, IGNORED, bare);
}

function listVariables(file: string, names: string[]): FileOutcome {
  const lines = names.map((name) => `${name}=`);
  const text = `# Copy this file to .env, which is never committed, and fill it in. Only apply needs a key.\n${lines.join('\n')}\n`;
  const nameIn = (line: string) => /^[#\s]*(?:export\s+)?(\w+)\s*=/.exec(line)?.[1];
  return create(file, text) === 'created' ? 'created' : extend(file, lines, nameIn);
}

/** Appends the lines whose key no line of the file has. */
function extend(file: string, wanted: string[], keyOf: (line: string) => string | undefined): FileOutcome {
  const lines = readText(file).split('\n');
  const missing = wanted.filter((each) => !lines.some((line) => keyOf(line) === keyOf(each)));
  const bytes = fs.readFileSync(file);
  // Text that is added to a file in UTF-16 would spoil it.
  if (missing.length === 0 || bytes.includes(0)) return 'kept';
  fs.appendFileSync(
    file,
    [...(lines.at(-1) === '' ? [] : ['']), ...missing, ''].join(bytes.includes('\r\n') ? '\r\n' : '\n'),
  );
  return 'extended';
}
