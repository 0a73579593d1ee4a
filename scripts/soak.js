// Deploys random graphs through a node that misbehaves, until the command has been killed `--kills` times.
//   node scripts/soak.js [--kills 200] [--seed 1]
import { parseArgs } from 'node:util';
import { runApart } from './apart.js';

const options = { kills: { type: 'string', default: '200' }, seed: { type: 'string', default: '1' } };
const { kills, seed } = parseArgs({ options }).values;
if (!/^[1-9]\d*$/.test(kills) || !/^\d+$/.test(seed)) {
  console.error('--kills and --seed take whole numbers');
  process.exit(2);
}
await runApart('test/faults/soak.js', { soak: { kills: Number(kills), seed: Number(seed) } });
