import { BLOCK_GAS } from './anvil.js';
import { formatted, median, runsOf } from './results.js';

// A target's `measure` is given `of(case, tool, figure)`, which lists that figure for every run.

const ratio = (label, ours, theirs, limit) => ({
  label,
  limit,
  digits: 3,
  measure: (of) => median(of(...ours, 'seconds')) / median(of(...theirs, 'seconds')),
});
const against = (name, rival, limit, tool = 'slipway') =>
  ratio(`${name}: time, ${tool} ÷ ${rival}`, [name, tool], [name, rival], limit);
const growth = (big, small) => ratio(`${big}: time ÷ ${small}`, [big, 'slipway'], [small, 'slipway'], 12);
const count = (name, figure, words, limit, tool = 'slipway') => ({
  label: `${name}: ${words}, ${tool}`,
  limit,
  measure: (of) => median(of(name, tool, figure)),
});
const gas = (rival) => ({
  label: `layers: gas, slipway − ${rival}`,
  limit: 0,
  measure: (of) => median(of('layers', 'slipway', 'gas')) - median(of('layers', rival, 'gas')),
});
const nothingToDo = (name) => [
  count(name, 'http', 'HTTP requests', 5),
  {
    label: `${name}: runs that forked`,
    limit: 0,
    measure: (of) => of(name, 'slipway', 'forked').filter(Boolean).length,
  },
  against(name, 'ignition', 0.4),
];

const TARGETS = [
  against('layers', 'forge', 0.45),
  {
    label: 'layers: calls, slipway ÷ forge',
    limit: 0.5,
    digits: 2,
    measure: (of) => median(of('layers', 'slipway', 'calls')) / median(of('layers', 'forge', 'calls')),
  },
  against('layers', 'ignition', 1 / 15),
  count('layers', 'blocks', 'blocks', 1),
  count('layers', 'http', 'HTTP requests', 60),
  against('layers', 'forge', 0.6, 'slipway-full'),
  count('layers', 'blocks', 'blocks', 1, 'slipway-full'),
  count('chain', 'blocks', 'blocks', 1),
  against('split', 'forge', 0.1),
  against('demand', 'ignition', 0.3),
  against('demand', 'forge', 1.6),
  count('noop', 'calls', 'calls', 15),
  ...nothingToDo('noop'),
  ...nothingToDo('noop-near'),
  gas('forge'),
  gas('ignition'),
  growth('large', 'demand'),
  count('large', 'memory', 'MB of the process', 300),
  count('large', 'treeMemory', 'MB of the process tree', 300),
  {
    label: 'large-blocks: blocks beyond the fewest that hold its gas',
    limit: 2,
    measure: (of) =>
      median(of('large-blocks', 'slipway', 'blocks')) -
      Math.ceil(median(of('large-blocks', 'slipway', 'gas')) / BLOCK_GAS),
  },
  growth('flat-5000', 'flat-500'),
  growth('chain-5000', 'chain-500'),
  growth('fleet-50', 'fleet-5'),
  count('fleet-50', 'treeMemory', 'MB of the process tree', 1000),
  against('help', 'node', 2),
  count('sale-plan', 'trips', 'round trips', 8),
  count('sale-demand', 'trips', 'round trips', 14),
  count('rate-plan', 'trips', 'round trips', 8),
  count('sale-noop', 'trips', 'round trips', 3),
  count('sale-noop', 'calls', 'calls', 15),
  count('sale-status', 'trips', 'round trips', 4),
  count('sale-status', 'calls', 'calls', 20),
  count('pause', 'trips', 'round trips', 8),
  count('pause-busy', 'trips', 'round trips', 8),
  count('adopt', 'trips', 'round trips', 40),
  count('adopt', 'calls', 'calls', 1500),
  {
    label: 'adopt-large: calls ÷ adopt',
    limit: 12,
    digits: 1,
    measure: (of) => median(of('adopt-large', 'slipway', 'calls')) / median(of('adopt', 'slipway', 'calls')),
  },
  count('sale-blocks', 'blocks', 'blocks', 2),
  count('uniswap', 'blocks', 'blocks', 2),
  against('sale-blocks', 'forge', 0.9),
  against('uniswap', 'forge', 0.9),
  ratio('sale-effects: time ÷ sale-plan', ['sale-effects', 'slipway'], ['sale-plan', 'slipway'], 1.5),
  ratio('rate-effects: time ÷ rate-plan', ['rate-effects', 'slipway'], ['rate-plan', 'slipway'], 1.5),
];

/** A row for each target whose runs were made. One failed run among them leaves it without a figure. */
export function judge(results) {
  return TARGETS.flatMap(({ label, limit, digits, measure }) => {
    const used = [];
    const value = measure((name, tool, figure) => {
      used.push(runsOf(results, name, tool));
      return used.at(-1).map(({ figures }) => figures?.[figure]);
    });
    if (used.some((runs) => runs.length === 0)) return [];
    const bound = limit === undefined ? '' : formatted(limit, digits);
    if (used.flat().some(({ failure }) => failure)) return [[label, '', bound, '**failed**']];
    const verdict = limit === undefined ? '' : value <= limit ? 'met' : '**missed**';
    return [[label, formatted(value, digits), bound, verdict]];
  });
}
