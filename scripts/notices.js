// The notices of the packages whose code is in a bundle, from the list of its inputs that esbuild gives.
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';

const LICENCE_FILE = /^(licen[cs]e|copying|notice)/i;

const HEAD = `This folder holds code from the packages below, each under its own licence and not under Slipway's.
Their source is in the npm package of that name and version, and in the repository that is given.

You may replace any of them, those under the LGPL included, with a version of your own: install that version in a
clone of Slipway, and run \`npm run build\`. Slipway's licence puts no limit on doing so, or on debugging the result.
`;

const PACKAGE = /^((?:.*\/)?node_modules\/(?:@[^/]+\/)?[^/]+)\/(.+)$/;

/** The LGPL adds to the GPL, and asks that both texts go with the code. Safe's packages have only the first. */
const GPL_TEXT = '@uniswap/v2-core/LICENSE';

const textOf = (file) => fs.readFileSync(file, 'utf8').replaceAll('\r\n', '\n').trim();

/** `inputs` are paths from `root`. Throws if a package states no licence. */
export function noticesFor(root, inputs) {
  const packages = new Map();
  for (const [, folder, file] of inputs.map((input) => PACKAGE.exec(input)).filter(Boolean))
    packages.set(folder, new Set(packages.get(folder)).add(file));
  const notices = [...packages].map(([folder, files]) => noticeOf(path.resolve(root, folder), [...files]));
  const gpl = notices.some((notice) => /^Licence: LGPL-3/m.test(notice))
    ? [`The GNU GPL, which the LGPL incorporates\n\n${textOf(createRequire(import.meta.url).resolve(GPL_TEXT))}\n`]
    : [];
  return [HEAD, ...new Set(notices.sort()), ...gpl].join(`\n${'-'.repeat(100)}\n`);
}

function noticeOf(folder, files) {
  const read = (name) => textOf(path.join(folder, name));
  const { name, version, license, repository, author } = JSON.parse(read('package.json'));
  const texts = fs
    .readdirSync(folder, { withFileTypes: true })
    .filter((entry) => entry.isFile() && LICENCE_FILE.test(entry.name))
    .map((entry) => read(entry.name));
  if (!license && texts.length === 0) throw new Error(`${name} is bundled, but states no licence.`);
  const stated = license?.type ?? license;
  const contracts = contractsAmong(files, read);
  const ofSources = [...new Set(contracts.map(({ licence }) => licence))].join(' AND ');
  const facts = {
    Licence: ofSources || stated,
    Note:
      ofSources &&
      !ofSources.startsWith(stated) &&
      `its package.json says ${stated}. The licence above is the one that the source of each of these contracts states.`,
    Bundled: ofSources && `the unchanged bytecode and ABI of ${contracts.map(({ source }) => source).join(', ')}`,
    Author: author?.name ?? author,
    Source: repository?.url ?? repository,
  };
  const lines = Object.entries(facts).flatMap(([label, value]) => (value ? `${label}: ${value}` : []));
  return `${[`${name} ${version}`, ...lines].join('\n')}\n\n${texts.join('\n\n') || 'The package has no licence file.'}\n`;
}

/** Where all that is taken from a package are Hardhat's artifacts: their sources, each with the licence that it states. */
function contractsAmong(files, read) {
  const sources = files.map((file) => file.endsWith('.json') && JSON.parse(read(file)).sourceName);
  if (!sources.every(Boolean)) return [];
  return sources.sort().map((source) => {
    const licence = /SPDX-License-Identifier: *(.+)/.exec(read(source))?.[1];
    if (!licence) throw new Error(`${source} is bundled, but states no licence.`);
    return { source, licence };
  });
}
