import { formatted } from '../results.js';

const GROWTH = 12;

/** A result is one command: its scenario's `name` and `size`, its `label`, and its figures. */
export function judge(results) {
  // `plan-safe` is the first command of `safe`.
  const find = (name, size, label) =>
    results.find((it) => it.name.replace(/^plan-/, '') === name && it.size === size && it.label === label);
  const cpu = (...which) => find(...which)?.cpu;
  const fromKey = cpu('key', 1000, 'plan');
  const targets = [
    ['safe:1000: CPU of plan ÷ that of key:1000', cpu('safe', 1000, 'plan') / fromKey, 2],
    ['timelock:1000: CPU of plan ÷ that of key:1000', cpu('timelock', 1000, 'plan') / fromKey, 2],
    ['timelock:1000: CPU of timelock execute ÷ the same', cpu('timelock', 1000, 'timelock execute') / fromKey, 1],
    ['safe:1000: calls of safe sign', find('safe', 1000, 'safe sign')?.calls, 500],
    ['compound:100: calls of timelock execute', find('compound', 100, 'timelock execute')?.calls, 1200],
    ...results.flatMap(({ name, size, label, memory }) =>
      size === 10_000 && label === 'plan' ? [[`${name}:${size}: MB of plan`, memory, 600]] : [],
    ),
    ...results.flatMap(({ name, size, label, calls }) =>
      name === 'watch' ? [[`${name}:${size}: calls in ${label}`, calls, 3]] : [],
    ),
    ...['cpu', 'calls'].flatMap((figure) => growthOf(results, figure, find)),
  ];
  return targets
    .filter(([, value]) => Number.isFinite(value))
    .map(([label, value, limit]) => [
      label,
      formatted(value, value < 100 ? 2 : 0),
      formatted(limit),
      value <= limit ? 'met' : '**missed**',
    ]);
}

/** For each scenario that was also run at a tenth of its size, the command whose figure has grown most. */
function growthOf(results, figure, find) {
  const worst = new Map();
  for (const large of results) {
    const name = large.name.replace(/^plan-/, '');
    const times = large[figure] / find(name, large.size / 10, large.label)?.[figure];
    const pair = `${name}:${large.size} ÷ ${name}:${large.size / 10}`;
    if (times > (worst.get(pair)?.times ?? 0)) worst.set(pair, { times, label: large.label });
  }
  const words = figure === 'cpu' ? 'CPU' : figure;
  return [...worst].map(([pair, { times, label }]) => [`${pair}: ${words}, worst in ${label}`, times, GROWTH]);
}
