import { defineConfig } from 'vitest/config';

const timeouts = { testTimeout: 120_000, hookTimeout: 120_000 };

// Loading the whole source anew for each file would cost a fifth of the suite's time. These have no use for that;
// the others depend on which secrets the process has seen, or share helpers that keep state.
const stories = 'test/{cli,docs,engine,examples,faults,import,init,interop,operations,report,upgrades}/*.test.js';

export default defineConfig({
  test: {
    globalSetup: 'test/support/build.js',
    maxWorkers: 3,
    projects: [
      { test: { name: 'stories', include: [stories], isolate: false, ...timeouts } },
      { test: { name: 'parts', include: ['test/**/*.test.js'], exclude: [stories], ...timeouts } },
    ],
  },
});
