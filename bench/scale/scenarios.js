// Each scenario is given its size, and `open`, which gives it a site.
import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { demand } from '../audit.js';
import { trafficOf } from '../proxy.js';
import { manifestOf, PAYROLL, ROUTES } from './routes.js';
import { DAY } from './site.js';

const TRANSFER = '0xddf252ad1be2c89b69c2b068fc378daa952ba7f163c4a11628f55a4df523b3ef';

const upTo = (length) => Array.from({ length }, (_, index) => index);
const payee = (row) => createHash('sha1').update(`row ${row}`).digest('hex');
const sheetOf = (rows) =>
  ['name,wallet,amount', ...upTo(rows).map((it) => `r${it},0x${payee(it)},${it + 1}`)].join('\n');

/** A site on which a route is set up, and whose manifest has gained a sheet. */
async function withSheet(route, rows, open) {
  const site = await open({ files: route.files?.() });
  site.declare(manifestOf(route, { withSheet: false }));
  await site.run('apply');
  await route.prepare?.(site);
  site.write('pay.csv', sheetOf(rows));
  site.declare(manifestOf(route, { withSheet: true }));
  return { ...site, since: Number(await site.rpc('eth_blockNumber')) + 1 };
}

/** The token's logs have to show each row's payment, once and in order, and no other. */
async function auditPayments({ rpc, addresses, since }, rows) {
  const filter = { address: addresses().token, topics: [TRANSFER], fromBlock: `0x${since.toString(16)}` };
  const logs = await rpc('eth_getLogs', filter);
  demand(logs.length === rows, `${logs.length} payments were made for ${rows} rows`);
  const wrong = logs.findIndex(({ topics, data }, row) => !topics[2].endsWith(payee(row)) || Number(data) !== row + 1);
  demand(wrong < 0, `payment ${wrong} is not that of its row`);
}

async function withNothingToDo(site) {
  await site.run('plan', { label: 'plan, nothing to do', flags: ['--check'] });
  await site.run('status', { label: 'status', flags: ['--check'] });
}

const planned = (route) => async (rows, open) => (await withSheet(route, rows, open)).run('plan', { label: 'plan' });

const paid = (route) => async (rows, open) => {
  const site = await withSheet(route, rows, open);
  await site.run('plan', { label: 'plan' });
  await site.run('apply', { label: 'apply' });
  if (route.carry) {
    await route.carry(site);
    await site.run('apply', { label: 'apply, to record' });
  }
  await auditPayments(site, rows);
  await withNothingToDo(site);
};

function tokens(count) {
  const keys = 'args: [Coin, COIN, 1e30, $accounts.deployer], roles: { MINTER_ROLE: [$accounts.alice] }';
  return ['contracts:', ...upTo(count).map((it) => `  token${it}: { artifact: Token, ${keys} }`)].join('\n');
}

async function deployTokens(site, count) {
  site.declare(tokens(1));
  await site.run('validate');
  site.declare(tokens(count));
  for (const command of ['plan', 'apply']) await site.run(command, { label: command });
  await withNothingToDo(site);
}

async function networks(count, open) {
  const site = await open({ chains: Math.max(count, 2) });
  await deployTokens(site, 3);
  const [down, slow] = site.chains;
  down.proxy.stop();
  slow.proxy.latency = 3000;
  site.declare(tokens(4));
  const { output } = await site.run('apply', { label: 'apply, one node down and one slow', exit: 1 });
  const done = output.match(/The chain matches/g)?.length ?? 0;
  demand(done === site.chains.length - 1, `${done} networks were brought up to date`);
}

/** A payroll of 20 more rows each week. */
async function history(weeks, open) {
  const site = await withSheet(PAYROLL, 0, open);
  for (let week = 1; week <= weeks; week++) {
    site.write('pay.csv', sheetOf(20 * week));
    await site.run('apply', { label: week === 2 ? 'second apply' : week === weeks && 'last apply' });
    await site.skip(7 * DAY);
    await site.rpc('anvil_mine', 20);
  }
  await site.run('apply');
  await auditPayments(site, 20 * weeks);
  await withNothingToDo(site);
  await site.run('timelock execute', { label: 'timelock execute, nothing to do' });
}

const WATCHED_ROUNDS = 10;

/** An executor with nothing due, on a chain that has a new block for each of its rounds. */
async function watch(rows, open) {
  const site = await withSheet(PAYROLL, rows, open);
  await site.run('apply');
  const executor = site.launch('timelock execute', { flags: ['--watch', '--interval', '1s'] });
  await executor.printed(/scheduled/);
  await sleep(2000);
  // A round is a burst of requests, so the count starts and ends in the pause between two.
  async function nextPause() {
    const before = site.requests().length;
    while (site.requests().length === before || performance.now() - site.requests().at(-1).at < 600) await sleep(20);
    return site.requests().length;
  }
  const first = await nextPause();
  let last;
  for (let round = 0; round < WATCHED_ROUNDS; round++) {
    await site.rpc('evm_mine');
    last = await nextPause();
  }
  const { calls, http, requests } = trafficOf(site.requests().slice(first, last));
  await executor.stop();
  site.report('a round', { calls: calls / WATCHED_ROUNDS, http: http / WATCHED_ROUNDS, requests });
}

export const SCENARIOS = {
  ...Object.fromEntries(Object.entries(ROUTES).map(([name, route]) => [name, paid(route)])),
  ...Object.fromEntries(Object.entries(ROUTES).map(([name, route]) => [`plan-${name}`, planned(route)])),
  contracts: async (count, open) => deployTokens(await open(), count),
  networks,
  history,
  watch,
};
