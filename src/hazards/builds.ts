import { compareBuilds, isInstrumented, settingsIn, type Rebuild } from '../artifacts/build-settings.js';
import { PRODUCTION_BUILD, readHardhat } from '../artifacts/hardhat.js';
import { inputOf } from '../artifacts/solc.js';
import type { Artifact } from '../artifacts/types.js';
import { allows } from '../model/waivers.js';
import type { World } from '../model/world.js';
import type { Sighting } from './inquiry.js';
import type { Rule } from './rule.js';

export const coverageBuild: Rule = {
  code: 'coverage-build',
  severity: 'error',
  find: ({ world, creations }) =>
    creations
      .filter(({ artifact }) => isInstrumented(artifact, world.compilationOf(artifact)))
      .map(({ step, artifact }) => ({
        entry: step.entry,
        message: `${artifact.name} was built to measure test coverage, and its code is full of probes`,
        hint: 'build again without coverage: npx hardhat clean, and then the build that you deploy',
      })),
};

/** Test runs rewrite the artifacts with settings of their own, which would look like a new version. */
export const buildSettings: Rule = {
  code: 'build-settings',
  severity: 'error',
  yieldsTo: ['coverage-build'],
  find({ world, chain, creations, upgrades }) {
    const replacements = creations.flatMap(({ step, action, artifact }) => {
      const recorded = action.subject === step.entry.name ? chain.ledger.contracts.get(action.subject) : undefined;
      return recorded ? { step, before: world.artifact(recorded.artifact), after: artifact } : [];
    });
    return [...upgrades.filter(({ rollback }) => !rollback), ...replacements].flatMap(
      ({ step, before, after }): Sighting[] => {
        const { changed = [], isSameSource, losesOptimizer } = rebuildOf(world, before, after) ?? {};
        if (changed.length === 0 || !(isSameSource || losesOptimizer)) return [];
        const how = isSameSource
          ? 'differs from the deployed code only by compiler settings'
          : 'is built without the optimizer, unlike the deployed code';
        return [
          {
            entry: step.entry,
            severity: losesOptimizer ? 'error' : 'warning',
            message: `the new code of ${step.entry.name} ${how}: ${changed.join(', ')}`,
            hint: `a test run may have rewritten the artifacts: build as for a release, such as with ${PRODUCTION_BUILD}; or, if this is meant, add allow: [build-settings]`,
          },
        ];
      },
    );
  },
};

/** With nothing deployed to compare, a test build shows only by its missing optimizer. On `local` it is at home. */
export const testBuild: Rule = {
  code: 'build-settings',
  severity: 'error',
  yieldsTo: ['coverage-build'],
  find({ world, chain, creations }) {
    const { root, network } = world.project.manifest;
    const plain = creations.filter(({ step: { entry }, artifact }) => {
      // Only Hardhat 3 names a project's sources so.
      const isFirst = artifact.source?.startsWith('project/') && !chain.ledger.contracts.has(entry.name);
      const compilation = isFirst && !allows(entry, 'build-settings') && world.compilationOf(artifact);
      return compilation && !settingsIn(inputOf(compilation).settings).optimizer;
    });
    if (plain.length === 0 || network.name === 'local' || readHardhat(root) === undefined) return [];
    const names = [...new Set(plain.map(({ artifact }) => artifact.name))];
    return [
      {
        entry: plain[0]!.step.entry,
        severity: 'warning',
        message: `${names.join(', ')} would be deployed without the optimizer, as Hardhat builds for tests`,
        hint: `run npx ${PRODUCTION_BUILD}; or, if this is meant, add allow: [build-settings]`,
      },
    ];
  },
};

function rebuildOf(world: World, before: Artifact | undefined, after: Artifact | undefined): Rebuild | undefined {
  const [old, now] = [before, after].map((artifact) => artifact && world.compilationOf(artifact));
  return old && now && compareBuilds(old, now);
}
