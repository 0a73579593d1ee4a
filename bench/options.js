import fs from 'node:fs';
import { parseArgs } from 'node:util';
import { CASES } from './cases.js';
import { CLI, installed } from './paths.js';

const CASE_NAMES = Object.keys(CASES);
const TOOL_NAMES = [...new Set(Object.values(CASES).flatMap(({ tools }) => tools))];
/** geth's clock cannot be moved, nor its pace changed, so it runs only the races from an empty chain. */
const CASES_ON = { anvil: CASE_NAMES, geth: ['layers', 'sale-blocks', 'uniswap'] };

export const USAGE = `node bench/run.js [--runs N] [--slow-runs N] [--only case,…] [--tools tool,…] [--log case] [--node anvil|geth]
cases: ${CASE_NAMES.join(', ')}
tools: ${TOOL_NAMES.join(', ')}`;

function names(text, known) {
  const chosen = text?.split(',') ?? known;
  const unknown = chosen.find((name) => !known.includes(name));
  if (unknown !== undefined) throw new Error(`there is no "${unknown}"`);
  return known.filter((name) => chosen.includes(name));
}

function whole(flag, text, least) {
  if (!/^\d+$/.test(text) || Number(text) < least) throw new Error(`${flag} takes a whole number from ${least}`);
  return Number(text);
}

/** The command line as a list of cases, each with how many times each of its tools runs. */
export function readOptions() {
  const text = { type: 'string' };
  const options = { runs: text, 'slow-runs': text, only: text, tools: text, log: text, node: text };
  const { values } = parseArgs({ options });
  const { node = 'anvil' } = values;
  if (!Object.hasOwn(CASES_ON, node)) throw new Error('--node takes anvil or geth');
  const cases = names(values.log ?? values.only ?? CASES_ON[node].join(), CASE_NAMES);
  if (!cases.every((name) => CASES_ON[node].includes(name)))
    throw new Error(`on ${node} there are only ${CASES_ON[node].join(', ')}`);
  const runs = whole('--runs', values.runs ?? '5', 1);
  const slowRuns = Math.min(runs, whole('--slow-runs', values['slow-runs'] ?? '1', 0));
  const log = values.log !== undefined;
  const tools = names(values.tools ?? (log ? 'slipway' : undefined), TOOL_NAMES);

  const schedule = cases.map((name) => {
    const { tools: able, slow = [], repeat = 1 } = CASES[name];
    const timesOf = (tool) => (log ? 1 : slow.includes(tool) ? slowRuns : runs * repeat);
    const entrants = able.filter((tool) => tools.includes(tool)).map((tool) => ({ tool, times: timesOf(tool) }));
    return { name, entrants };
  });
  if (!schedule.some(({ entrants }) => entrants.some(({ times }) => times > 0))) throw new Error('nothing to run');
  if (!fs.existsSync(CLI)) throw new Error('Slipway is not built: npm run build');
  if (!fs.existsSync(installed('hardhat'))) throw new Error('the rivals are not installed: npm ci --prefix bench');
  return { schedule, log, node };
}
