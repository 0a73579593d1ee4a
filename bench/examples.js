// The example manifests as workloads. forge is given the very transactions that Slipway sends for them.
import fs from 'node:fs';
import path from 'node:path';
import { startAnvil } from './anvil.js';
import { auditSale, auditUniswap, receiptsOf } from './audit.js';
import { inBench } from './paths.js';
import { createProject } from './project.js';
import { slipway } from './tools/slipway.js';

export const EXAMPLES = {
  sale: { manifest: 'sale.yaml', audit: auditSale },
  uniswap: { manifest: 'uniswap-v3.yaml', audit: auditUniswap },
};

const recordings = new Map();

/** An example with the transactions of its first apply and the addresses that they give, from a run that is not timed. */
export function recorded(name, work) {
  if (!recordings.has(name)) recordings.set(name, record(name, path.join(work, `recording-${name}`)));
  return recordings.get(name);
}

async function record(name, folder) {
  const example = { ...EXAMPLES[name], folder: inBench('../manifests') };
  const tool = slipway('eager');
  const project = await createProject(folder, tool, example);
  const anvil = await startAnvil();
  try {
    await project.run(tool.deploy(example), { url: anvil.url });
    const receipts = await receiptsOf(anvil.rpc);
    const sent = receipts.map(({ transactionHash }) => anvil.rpc('eth_getTransactionByHash', transactionHash));
    const records = path.join(folder, 'deployments/bench', path.parse(example.manifest).name);
    const addresses = JSON.parse(fs.readFileSync(path.join(records, 'addresses.json')));
    return { ...example, transactions: await Promise.all(sent), addresses };
  } finally {
    await anvil.stop();
  }
}
