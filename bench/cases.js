import { measureCommand, measureDeployment, measureSale } from './measure.js';

const ALL = ['slipway', 'forge', 'ignition'];
const REMOTE = { blockTime: 1, latency: 50 };

const deployment = (title, settings) => ({ title, tools: ALL, measure: measureDeployment, ...settings });
const validation = (workload, title) => ({
  title: `\`validate\`, ${title}`,
  tools: ['slipway'],
  measure: measureCommand,
  workload,
  command: 'validate',
});

/**
 * `slow` names the tools that take a minute or more. `again` measures a second run, after a first that is not timed.
 * `watch` samples the tool's processes. `repeat` multiplies the runs of a case that is short enough to be noisy.
 */
export const CASES = {
  layers: deployment('`layers`, 1 s blocks, 50 ms', {
    workload: 'layers',
    ...REMOTE,
    tools: ['slipway', 'slipway-full', 'forge', 'ignition'],
    slow: ['ignition'],
  }),
  near: deployment('`layers`, 1 s blocks, no latency', { workload: 'layers', blockTime: 1 }),
  chain: deployment('`chain`, 1 s blocks, 50 ms', { workload: 'chain', ...REMOTE }),
  split: deployment('`layers` from two senders, 1 s blocks, 50 ms', {
    workload: 'split',
    ...REMOTE,
    slow: ['forge', 'ignition'],
  }),
  demand: deployment('`layers`, mining on demand', { workload: 'layers' }),
  noop: deployment('nothing to do, 1 s blocks, 50 ms', { workload: 'layers', ...REMOTE, again: true, watch: true }),
  'noop-near': deployment('nothing to do, no latency', { workload: 'layers', again: true, watch: true }),
  large: deployment('500 contracts and 500 calls, mining on demand', {
    workload: 'large',
    watch: true,
    slow: ['ignition'],
  }),
  'large-blocks': deployment('500 contracts and 500 calls, 1 s blocks, 50 ms', {
    workload: 'large',
    ...REMOTE,
    tools: ['slipway'],
  }),
  'flat-500': validation('flat-500', '500 contracts'),
  'flat-5000': validation('flat-5000', '5,000 contracts'),
  'chain-500': validation('chain-500', 'a chain of 500'),
  'chain-5000': validation('chain-5000', 'a chain of 5,000'),
  help: { title: '`deploy --help`', tools: ['slipway', 'node'], measure: measureCommand, command: 'help', repeat: 5 },
  sale: { title: 'first apply of `sale.yaml`, embedded chain', tools: ['slipway'], measure: measureSale },
};
