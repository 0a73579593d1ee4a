import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { gethVersion } from '../test/support/geth.js';
import { CASES } from './cases.js';
import { recorded } from './examples.js';
import { readOptions, USAGE } from './options.js';
import { inBench } from './paths.js';
import { createProject } from './project.js';
import { report } from './report.js';
import { timeline } from './timeline.js';
import { forge } from './tools/forge.js';
import { ignition } from './tools/ignition.js';
import { node } from './tools/node.js';
import { slipway } from './tools/slipway.js';
import { WORKLOADS } from './workloads.js';

const TOOLS = { slipway: slipway('eager'), 'slipway-full': slipway('full'), forge, ignition, node };

/**
 * Every round goes through every case, so that a change in the machine's pace reaches both sides of a ratio. The tools
 * take turns to go first, and each one's starts are spread evenly over the interval between two blocks.
 */
function* turns(schedule) {
  const rounds = Math.max(...schedule.flatMap(({ entrants }) => entrants.map(({ times }) => times)));
  for (let round = 0; round < rounds; round++) {
    for (const { name, entrants } of schedule) {
      for (const index of entrants.keys()) {
        const { tool, times } = entrants[(index + round) % entrants.length];
        if (round < times) yield { name, tool, phase: (round + 0.5) / times };
      }
    }
  }
}

/** Seconds after which a tool that is not known to be slow is taken to hang. */
const TIME_LIMIT = 60;

const projects = new Map();

async function play({ name, tool, phase }, { work, node }) {
  const settings = CASES[name];
  const limit = settings.slow?.includes(tool) ? undefined : TIME_LIMIT;
  const folder = path.join(work, `${tool}-${settings.example ?? settings.workload ?? name}`);
  try {
    const workload = settings.example
      ? await recorded(settings.example, work)
      : WORKLOADS[settings.workload ?? 'chain'];
    if (!projects.has(folder)) projects.set(folder, createProject(folder, TOOLS[tool], workload));
    const project = await projects.get(folder);
    return {
      name,
      tool,
      figures: await settings.measure(settings, { tool: TOOLS[tool], project, workload, phase, limit, node }),
    };
  } catch (cause) {
    return { name, tool, failure: cause.message };
  }
}

let options, geth;
try {
  options = readOptions();
  if (options.node === 'geth') geth = await gethVersion();
} catch (cause) {
  console.error(`${cause.message}\n\n${USAGE}`);
  process.exit(2);
}
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(130));

fs.mkdirSync(inBench('work'), { recursive: true });
const work = fs.mkdtempSync(inBench('work/run-'));
const [load] = os.loadavg();
const results = [];
for (const turn of turns(options.schedule)) {
  const result = await play(turn, { work, node: options.node });
  results.push(result);
  const { figures, failure } = result;
  console.error(`${turn.name}, ${turn.tool}: ${failure ? 'failed' : `${figures.seconds.toFixed(3)} s`}`);
  if (options.log) console.log(failure ?? timeline(figures, CASES[turn.name]));
}
if (!options.log) console.log(report(results, { load, geth }));

if (results.some(({ failure }) => failure)) {
  console.error(`The projects are kept in ${work}`);
  process.exitCode = 1;
} else fs.rmSync(work, { recursive: true });
