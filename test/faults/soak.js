import { afterAll, expect, inject, test } from 'vitest';
import { playScenario } from './scenario.js';

// Run by scripts/soak.js.

const { kills: wanted, seed: first } = inject('soak');
const met = { seeds: [], failed: [], kills: [], faults: [] };

// Nearly every scenario has a kill or more, so there are seeds to spare.
for (let seed = first; seed < first + 2 * wanted; seed++) {
  test(`seed ${seed}`, async ({ skip, onTestFailed }) => {
    if (met.kills.length >= wanted) skip();
    met.seeds.push(seed);
    onTestFailed(({ task }) => {
      met.failed.push(seed);
      console.log(`seed ${seed} failed: ${task.result.errors[0].message}`);
    });
    const { kills, faults } = await playScenario(seed);
    met.kills.push(...kills);
    met.faults.push(...faults);
    console.log(`seed ${seed}: ${kills.length} kills, ${faults.length} faults; ${met.kills.length} kills so far`);
  });
}

afterAll(() => {
  const tally = (names) =>
    [...new Set(names)].sort().map((name) => `${name} ${names.filter((each) => each === name).length}`);
  console.log(`${met.seeds.length} deployments, of which ${met.failed.length} failed ${met.failed.join(' ')}`);
  console.log(`${met.kills.length} kills: ${tally(met.kills).join(', ')}`);
  console.log(`${met.faults.length} faults: ${tally(met.faults).join(', ')}`);
  expect(met.kills.length).toBeGreaterThanOrEqual(wanted);
});
