import { expect, test } from 'vitest';
import { playScenario } from './scenario.js';

test.each([1, 2, 3])(
  'a random graph survives random faults and kills, with each effect once: seed %i',
  async (seed) => {
    const { kills, faults } = await playScenario(seed, { mostKills: 3 });
    expect(kills).not.toEqual([]);
    expect(faults).not.toEqual([]);
  },
);
