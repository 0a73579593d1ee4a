// How the cost of each command grows with the size of the work.
import fs from 'node:fs';
import path from 'node:path';
import { parseArgs } from 'node:util';
import { CLI, inBench } from './paths.js';
import { formatted } from './results.js';
import { SCENARIOS } from './scale/scenarios.js';
import { openSite } from './scale/site.js';
import { judge } from './scale/targets.js';

const DEFAULT = [
  ...['key', 'safe', 'timelock'].flatMap((route) => [`${route}:100`, `${route}:1000`]),
  ...['compound:10', 'compound:100', 'contracts:30', 'contracts:300', 'networks:5', 'watch:100'],
];
const USAGE = `node bench/scale.js [--limit SECONDS] [--profile FOLDER] [scenario:size …]
scenarios: ${Object.keys(SCENARIOS).join(', ')}`;

function readOptions() {
  const options = { limit: { type: 'string', default: '900' }, profile: { type: 'string' } };
  const { values, positionals } = parseArgs({ options, allowPositionals: true });
  if (!/^[1-9]\d*$/.test(values.limit)) throw new Error('--limit takes a whole number of seconds');
  const wanted = [...new Set(positionals.length > 0 ? positionals : DEFAULT)].map((text) => {
    const [, name, size] = /^([a-z-]+):([1-9]\d*)$/.exec(text) ?? [];
    if (!Object.hasOwn(SCENARIOS, name)) throw new Error(`"${text}" is not a scenario with its size, such as safe:100`);
    return { name, size: Number(size) };
  });
  if (!fs.existsSync(CLI)) throw new Error('Slipway is not built: npm run build');
  if (!fs.existsSync(inBench('node_modules'))) throw new Error('anvil is not installed: npm ci --prefix bench');
  return { wanted, limit: Number(values.limit), profile: values.profile && path.resolve(values.profile) };
}

function commonest(requests) {
  const counts = new Map();
  for (const method of requests.flatMap(({ methods }) => methods)) counts.set(method, (counts.get(method) ?? 0) + 1);
  const most = [...counts].sort(([, a], [, b]) => b - a).slice(0, 3);
  return most.map(([method, count]) => `${formatted(count)} ${method.replace('eth_', '')}`).join(', ');
}

const printRow = (cells) => console.log(`| ${cells.join(' | ')} |`);
const printHead = (...titles) => [titles, titles.map(() => '---')].forEach(printRow);

let options;
try {
  options = readOptions();
} catch (cause) {
  console.error(`${cause.message}\n\n${USAGE}`);
  process.exit(2);
}
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(130));

fs.mkdirSync(inBench('work'), { recursive: true });
const work = fs.mkdtempSync(inBench('work/scale-'));
const results = [];
const failures = [];
printHead('Scenario', 'Command', 'CPU seconds', 'MB', 'RPC calls', 'HTTP requests', 'Seconds', 'Commonest calls');
for (const { name, size } of options.wanted) {
  const own = [];
  function report(label, { requests, ...figures }) {
    own.push({ name, size, label, ...figures });
    const { cpu, memory, calls, http, seconds } = figures;
    const cells = [cpu, memory && Math.round(memory), calls, http, seconds].map((it) => (it ? formatted(it) : ''));
    printRow([`${name}:${size}`, label, ...cells, commonest(requests)]);
  }
  let site;
  const folder = path.join(work, `${name}-${size}`);
  const open = async (setting) => (site = await openSite(folder, { ...options, ...setting, report }));
  try {
    await SCENARIOS[name](size, open);
    results.push(...own);
  } catch (cause) {
    printRow([`${name}:${size}`, '**failed**']);
    failures.push(`\n## Failed: ${name}:${size}\n\n\`\`\`\n${cause.message}\n\`\`\``);
  } finally {
    await site?.stop();
  }
}

const verdicts = judge(results);
if (verdicts.length > 0) {
  console.log('\n## Targets\n');
  printHead('Target', 'Measured', 'At most', 'Result');
  verdicts.forEach(printRow);
}
if (failures.length > 0) {
  console.log(failures.join('\n'));
  console.error(`The projects are kept in ${work}`);
  process.exit(1);
}
fs.rmSync(work, { recursive: true });
