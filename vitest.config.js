import { defineConfig } from 'vitest/config';

const timeouts = { testTimeout: 120_000, hookTimeout: 120_000 };

// Loading the whole source anew for each file would cost a fifth of the suite's time. These have no use for that;
// the others depend on which secrets the process has seen, or share helpers that keep state.
const stories =
  'test/{cli,dao,docs,effects,engine,examples,faults,import,init,interop,networks,operations,report,upgrades,values}/*.test.js';

// `npm test` leaves these out, to stay under five minutes. CI runs them with `npm run test:slow`.
const slow = 'test/**/*.slow.test.js';

export default defineConfig({
  test: {
    globalSetup: 'test/support/build.js',
    maxWorkers: 3,
    projects: [
      { test: { name: 'stories', include: [stories], exclude: [slow], isolate: false, ...timeouts } },
      { test: { name: 'parts', include: ['test/**/*.test.js'], exclude: [stories, slow], ...timeouts } },
      { test: { name: 'slow', include: [slow], testTimeout: 600_000, hookTimeout: 600_000 } },
      // These need geth, on the PATH or in GETH: `npm run test:geth`.
      { test: { name: 'geth', include: ['test/**/*.geth.js'], testTimeout: 600_000 } },
      // These need Chromium: `npm run test:browser`.
      { test: { name: 'browser', include: ['test/**/*.browser.js'], testTimeout: 600_000 } },
    ],
  },
});
