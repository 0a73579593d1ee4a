import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { stringify } from 'yaml';
import { hardhatBuild } from '../../artifacts/hardhat.js';
import { listArtifacts, spellArtifacts } from '../../artifacts/list.js';
import { findInstalled, isFile, relativePosix } from '../../artifacts/paths.js';
import { badInput } from '../../base/errors.js';
import { readText } from '../../base/text.js';
import { BLANK } from '../../manifest/blanks.js';
import { draftContracts, type Draft } from './draft.js';
import { networksFile, networksOf } from './networks.js';
import { STARTER_CONTRACT, starterBody } from './starter.js';

export interface Scaffold {
  /** By absolute path. */
  files: Map<string, string>;
  /** Absent for the starter. */
  draft: Draft | undefined;
}

/** The files that get a project going: around its own built contracts, or else around a starter. */
export function scaffold(manifest: string, root: string): Scaffold {
  const folder = path.dirname(manifest);
  const near = (file: string) => relativePosix(folder, file);
  const networks = path.join(folder, 'networks.yaml');
  const head = (remark: string) =>
    `# yaml-language-server: $schema=${schemaFrom(folder)}\n${remark}version: 1\nnetworks: networks.yaml\n`;
  const common = [[networks, networksFile(networksOf(root))]] as const;

  const built = listArtifacts(root);
  if (built.length === 0) {
    refuseUnbuilt(root);
    const contract = starterFile(folder);
    const text = `${head('')}\n${starterBody(scalar(`${near(contract)}:Greeter`))}`;
    return { files: new Map([[manifest, text], [contract, STARTER_CONTRACT], ...common]), draft: undefined };
  }

  const tops = [...new Set(built.map((each) => each.folder))];
  const draft = draftContracts(spellArtifacts(built, { root, manifest, tops }));
  const places = tops.map((top) => scalar(near(top)));
  const remark = `#
# A draft, from the constructors of the built contracts. Remove those that you do not deploy, check each guess, and
# replace each ${BLANK}: until then no plan can be made.
`;
  const text = `${head(remark)}artifacts:\n${places.map((place) => `  - ${place}\n`).join('')}\n${draft.text}`;
  return { files: new Map([[manifest, text], ...common]), draft };
}

/** A starter would only be in the way of a project that has a build of its own. */
function refuseUnbuilt(root: string): void {
  const hardhat = hardhatBuild(root);
  const command = isFile(path.join(root, 'foundry.toml')) ? 'forge build' : hardhat && `npx ${hardhat}`;
  if (command === undefined) return;
  throw badInput('not-built', 'this project has no built contract of its own to draft a manifest from', {
    hint: `run \`${command}\`, then \`deploy init\` again`,
  });
}

/** A file of the user's that has the starter's name is not the starter. */
function starterFile(folder: string): string {
  for (let copy = 1; ; copy++) {
    const file = path.join(folder, 'contracts', `Greeter${copy > 1 ? copy : ''}.sol`);
    if (!fs.existsSync(file) || (isFile(file) && readText(file) === STARTER_CONTRACT)) return file;
  }
}

/** The project's own copy is at the same path in every checkout, so it comes first. */
function schemaFrom(folder: string): string {
  const shipped = 'slipway/schema.json';
  const file = relativePosix(folder, findInstalled(shipped, folder) ?? createRequire(import.meta.url).resolve(shipped));
  return (/^\.\.\/|:/.test(file) ? file : `./${file}`).replaceAll(' ', '%20');
}

function scalar(text: string): string {
  return stringify(text, { lineWidth: 0 }).trimEnd();
}
