// One run of one tool. Each function gives its figures, or throws if the run or its audit fails.
import fs from 'node:fs';
import path from 'node:path';
import { startAnvil } from './anvil.js';
import { auditRate, auditSale, auditWorkload, costOf, demand, receiptsOf } from './audit.js';
import { startGeth } from './geth.js';
import { inBench } from './paths.js';
import { start } from './process.js';
import { startProxy, trafficOf } from './proxy.js';
import { rpcAt } from './rpc.js';

const NODES = { anvil: startAnvil, geth: startGeth };

async function timed(project, argv, options) {
  const result = await project.run(argv, options);
  demand(!/\bcompil(ing|ed) \d/i.test(result.output), 'the timed run compiled');
  return result;
}

export async function measureDeployment(
  { blockTime, latency = 0, again, watch },
  { tool, project, workload, phase, limit, node },
) {
  const chain = await NODES[node]({ blockTime });
  const proxy = await startProxy(chain.url);
  try {
    const { url } = proxy;
    project.forget();
    if (again) await project.run(tool.deploy(workload, url), { url });
    const earlier = again ? await receiptsOf(chain.rpc) : [];

    Object.assign(proxy, { latency, requests: [] });
    const lastBlockAt = blockTime && (await chain.mineEvery(blockTime, phase));
    const argv = [...tool.deploy(workload, url), ...(again ? (tool.resumeFlags ?? []) : [])];
    const result = await timed(project, argv, { url, watch, limit });

    const receipts = await receiptsOf(chain.rpc);
    await auditWorkload(chain.rpc, workload, receipts);
    demand(!again || receipts.length === earlier.length, 'the second run had something to do');
    return { ...result, ...costOf(receipts.slice(earlier.length)), ...trafficOf(proxy.requests), lastBlockAt };
  } finally {
    proxy.stop();
    await chain.stop();
  }
}

const NEW_RATE = 1500;
const DELAY = 2 * 86_400;

/**
 * One command on an example. With `settled`, the sale has been deployed and opened first. With `change`, the command is
 * given a new rate, which has to go through the Safe and the timelock.
 */
export async function measureExample(settings, { tool, project, workload, phase, limit, node }) {
  const { blockTime, latency = 0, command = 'deploy', settled, change, flags = [] } = settings;
  const chain = await NODES[node]({ blockTime });
  const proxy = await startProxy(chain.url);
  const { url } = proxy;
  const rate = change ? ['--param', `rate=${NEW_RATE}`] : [];
  async function applyAfterDelay(params) {
    await chain.rpc('evm_increaseTime', DELAY);
    await chain.rpc('evm_mine');
    await project.run([...tool.deploy(workload), ...params], { url });
  }
  try {
    project.forget();
    if (settled) await project.run(tool.deploy(workload), { url }).then(() => applyAfterDelay([]));
    const earlier = await receiptsOf(chain.rpc);

    Object.assign(proxy, { latency, requests: [] });
    const lastBlockAt = blockTime && (await chain.mineEvery(blockTime, phase));
    const result = await timed(project, [...tool[command](workload, url), ...rate, ...flags], { url, limit });
    const traffic = trafficOf([...proxy.requests]);

    const sent = (await receiptsOf(chain.rpc)).slice(earlier.length);
    const needed = command === 'plan' ? 0 : settled ? Number(Boolean(change)) : workload.transactions.length;
    demand(sent.length === needed, `${sent.length} transactions were mined, where ${needed} are needed`);
    if (command === 'plan') demand(/sale\.rate/.test(result.output), 'the plan does not set the rate');
    else await workload.audit(chain.rpc, workload.addresses);
    if (change && command === 'deploy') {
      proxy.latency = 0;
      await applyAfterDelay(rate);
      await auditRate(chain.rpc, workload.addresses, NEW_RATE);
    }
    return { ...result, ...costOf(sent), ...traffic, lastBlockAt };
  } finally {
    proxy.stop();
    await chain.stop();
  }
}

/** `plan` of a new rate on many networks. They are one node, and one deployment of the sale, under as many names. */
export async function measureFleet({ networks, latency }, { tool, project, workload }) {
  const anvil = await startAnvil();
  const proxy = await startProxy(anvil.url);
  const { url } = proxy;
  const at = (...parts) => path.join(project.folder, ...parts);
  const one = fs.readFileSync(at('manifests/networks.yaml'), 'utf8');
  try {
    project.forget();
    await project.run(tool.deploy(workload), { url });
    await anvil.rpc('evm_increaseTime', DELAY);
    await anvil.rpc('evm_mine');
    await project.run(tool.deploy(workload), { url });
    const names = Array.from({ length: networks }, (_, index) => `chain${index}`);
    for (const name of names) fs.cpSync(at('deployments/bench'), at('deployments', name), { recursive: true });
    fs.writeFileSync(at('manifests/networks.yaml'), names.map((name) => one.replace('bench', name)).join(''));

    Object.assign(proxy, { latency, requests: [] });
    const argv = tool.cli('plan', SALE, '--network', '@all', '--param', `rate=${NEW_RATE}`);
    const result = await timed(project, argv, { url, watch: true });
    demand(
      new RegExp(`On all ${networks} networks\\n.*sale\\.rate`).test(result.output),
      'not every plan sets the rate',
    );
    return { ...result, ...trafficOf(proxy.requests) };
  } finally {
    fs.writeFileSync(at('manifests/networks.yaml'), one);
    proxy.stop();
    await anvil.stop();
  }
}

export async function measureCommand({ command }, { tool, project, workload }) {
  const { argv, prints } = tool[command](workload);
  const result = await timed(project, argv);
  demand(prints.test(result.output), `the output does not match ${prints}:\n${result.output.slice(-500)}`);
  return result;
}

const SALE = 'manifests/sale.yaml';

export async function measureSale(_, { tool, project }) {
  const { folder, env } = project;
  project.forget();
  fs.cpSync(inBench('../manifests'), path.join(folder, 'manifests'), { recursive: true });
  // Fills the compile cache.
  await project.run(tool.cli('validate', SALE));
  const result = await timed(project, tool.cli('apply', SALE));

  const chain = start(tool.cli('chain', 'start', '--port', '0'), { cwd: folder, env });
  try {
    const rpc = rpcAt((await chain.printed(/http:\/\/127\.0\.0\.1:\d+/))[0]);
    const receipts = await receiptsOf(rpc);
    const addresses = JSON.parse(fs.readFileSync(path.join(folder, 'deployments/local/sale/addresses.json')));
    await auditSale(rpc, addresses);
    return { ...result, ...costOf(receipts) };
  } finally {
    await chain.stop('SIGINT');
  }
}
