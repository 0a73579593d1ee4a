import { expect, test } from 'vitest';
import { testFinder } from '../../src/artifacts/own-build.ts';
import { createProject } from '../support/project.js';

test.each([
  ['the default profile', '[profile.fuzz]\ntest = "fuzz"\n[profile.default]\ntest = "checks"\n'],
  ['another profile alone', '[profile.default]\nsrc = "src"\n[profile.slow]\ntest = "checks"\n'],
])('the folder that %s names holds tests', (_, config) => {
  const isTest = testFinder(createProject({ 'foundry.toml': config }).path('.'));
  expect(['checks/Token.sol', 'src/Token.sol'].map(isTest)).toEqual([true, false]);
});
