import { warning, type Diagnostic } from '../base/errors.js';
import type { Builds } from './builds.js';
import { hasCode, sourceFile, type Found } from './found.js';
import { testFinder } from './own-build.js';
import { installedName, isDependency } from './paths.js';
import type { ArtifactRequest } from './types.js';

/** The codes of the warnings below. An entry's `allow` may list them. */
export const ARTIFACT_DOUBTS = ['test-artifact', 'recompiled'];

/** Warns of code that is about to be deployed, and is probably not the code that the project tested and means to ship. */
export function doubtsAbout(root: string, builds: Builds): (request: ArtifactRequest, found: Found) => Diagnostic[] {
  const isTest = testFinder(root);
  return ({ name: { text, place }, deploys }, found) => {
    const source = sourceFile(root, found);
    if (!deploys || !source || source.startsWith('../') || isDependency(source) || installedName(root, found.file))
      return [];
    const doubts: Diagnostic[] = [];
    if (isTest(source)) {
      const hint = 'name the real contract by its source; or, if this one is meant, add allow: [test-artifact]';
      doubts.push(warning('test-artifact', `${text} is test code, from ${source}`, { place, hint }));
    }
    const build = found.kind === 'source' ? builds.of(source, found.name).find(hasCode) : undefined;
    if (build) {
      const message = `Slipway compiles ${source} with its own compiler and settings, so the code may differ from the project's build`;
      const hint = `to deploy that build, write ${builds.spell(build, root)}; or add allow: [recompiled]`;
      doubts.push(warning('recompiled', message, { place, hint }));
    }
    return doubts.filter(({ code }) => !deploys.allow.includes(code));
  };
}
