import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { build } from 'esbuild';
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { advanceTime, openEmbedded, resetEmbedded } from '../../src/chain/embedded/embedded.ts';
import { startFork } from '../../src/chain/fork/fork.ts';
import { readChain } from '../../src/chain/rpc/info.ts';
import { getNonce, getReceipt } from '../../src/chain/rpc/replies.ts';
import { connect } from '../../src/chain/rpc/transport.ts';
import { addresses } from '../support/anvil.js';
import { CLOSED_URL, startProxy } from '../support/proxy.js';
import { creation, STORE, word } from './programs.js';

const from = addresses[0];
const newcomer = `0x${'12'.repeat(20)}`;
const scratch = fs.mkdtempSync(path.join(os.tmpdir(), 'slipway chain '));
let project, folder;

beforeEach(() => {
  project = fs.mkdtempSync(path.join(scratch, 'project-'));
  folder = path.join(project, 'deployments', 'local', '.chain');
});
afterAll(() => fs.rmSync(scratch, { recursive: true }));

async function command(run) {
  const chain = await openEmbedded(folder);
  const rpc = connect({ urls: [chain.url] });
  try {
    return await run(rpc, chain);
  } finally {
    rpc.close();
    await chain.close();
  }
}
const send = (rpc, fields) => rpc.request('eth_sendTransactionSync', [{ from, ...fields }]);
const balance = async (rpc) => BigInt(await rpc.request('eth_getBalance', [newcomer, 'latest']));

test('a command that only reads leaves no files and no chain', async () => {
  const url = await command(async (rpc, chain) => {
    await chain.fund([newcomer]);
    expect(await balance(rpc)).toBe(10n ** 22n);
    return chain.url;
  });
  expect(fs.readdirSync(project)).toEqual([]);
  await expect(fetch(url)).rejects.toThrow();
});

test('state, receipts, logs, genesis and time survive, and can be forked', async () => {
  const first = await command(async (rpc) => {
    const store = (await send(rpc, { data: creation(STORE) })).contractAddress;
    const { transactionHash } = await send(rpc, { to: store, data: word(4) });
    return { store, transactionHash, time: await advanceTime(rpc, 172_800), info: await readChain(rpc) };
  });
  expect(first.time).toBeGreaterThan(Date.now() / 1000 + 172_000);
  await command((rpc) => send(rpc, { to: from }));

  const written = fs.statSync(path.join(folder, 'state.json')).mtimeMs;
  await command(async (rpc, chain) => {
    const info = await readChain(rpc);
    expect(info).toMatchObject({ chainId: 31337, genesis: first.info.genesis, head: { number: 4 } });
    expect(info.head.timestamp).toBeGreaterThanOrEqual(first.time);
    expect(await getReceipt(rpc, first.transactionHash)).toMatchObject({ ok: true, block: 2 });
    await chain.checkpoint();
    await chain.fund([newcomer]);
    const fork = await startFork(rpc, info);
    const logs = await fork.logs({ address: first.store, topics: [], fromBlock: 0 });
    const seen = [await fork.storage(first.store, '0x0'), await fork.balance(newcomer), logs.length];
    await fork.stop();
    expect(seen).toEqual([word(4), 10n ** 22n, 1]);
  });
  expect(fs.statSync(path.join(folder, 'state.json')).mtimeMs).toBe(written);
  expect(fs.readdirSync(folder).sort()).toEqual(['.gitignore', 'state.json']);
});

test('an edit that mines no block is saved, and a used account is not topped up', async () => {
  await command(async (rpc) => {
    await rpc.request('anvil_setNonce', [newcomer, '0x1']);
    await rpc.request('anvil_setBalance', [newcomer, '0x5']);
  });
  expect(await command((rpc, chain) => chain.fund([newcomer]).then(() => balance(rpc)))).toBe(5n);
});

test('commands that start at once share one chain, which stays for the last', async () => {
  const chains = await Promise.all([1, 2, 3].map(() => openEmbedded(folder)));
  expect(new Set(chains.map(({ url }) => url)).size).toBe(1);
  expect(chains.filter(({ borrowed }) => !borrowed)).toHaveLength(1);
  await command(async (rpc) => {
    await Promise.all(chains.map((chain) => chain.close()));
    expect((await send(rpc, { to: from })).status).toBe('0x1');
  });
  expect(fs.readdirSync(folder).sort()).toEqual(['.gitignore', 'state.json']);
});

test('a checkpoint saves a fresh chain, and reset waits for its end and gives a new one', async () => {
  const { genesis } = await command(async (rpc, chain) => {
    await chain.checkpoint();
    expect(fs.existsSync(path.join(folder, 'state.json'))).toBe(true);
    await expect(resetEmbedded(folder)).rejects.toMatchObject({ code: 'chain-running' });
    await expect(advanceTime(rpc, -1)).rejects.toMatchObject({ code: 'invalid-duration' });
    return readChain(rpc);
  });
  await resetEmbedded(folder);
  expect((await command(readChain)).genesis).not.toBe(genesis);
});

test('a stale claim clears itself, and a port in use or a damaged state is named', async () => {
  const server = await startProxy('');
  const { port } = new URL(server.url);
  await expect(openEmbedded(folder, { port: Number(port) })).rejects.toMatchObject({ code: 'port-in-use' });
  await server.stop();

  fs.mkdirSync(folder, { recursive: true });
  fs.writeFileSync(path.join(folder, `running-${process.pid}-${new URL(CLOSED_URL).port}`), '');
  await command((_, chain) => chain.checkpoint());
  fs.truncateSync(path.join(folder, 'state.json'), 600);
  await expect(openEmbedded(folder)).rejects.toMatchObject({ code: 'chain-damaged' });
  expect(fs.statSync(path.join(folder, 'state.json')).size).toBe(600);
});

describe.skipIf(process.platform === 'win32')('a signal to the whole process group', () => {
  const holder = path.join(scratch, 'holder.mjs');
  beforeAll(async () => {
    fs.symlinkSync(path.resolve('node_modules'), path.join(scratch, 'node_modules'));
    const entryPoints = [path.join(import.meta.dirname, 'holder.js')];
    await build({ entryPoints, outfile: holder, bundle: true, keepNames: true, platform: 'node', format: 'esm' });
  });

  const processes = () =>
    execFileSync('ps', ['-A', '-o', 'pid=,ppid=,stat='], { encoding: 'utf8' })
      .trim()
      .split('\n')
      .map((line) => line.trim().split(/\s+/))
      .filter(([, , state]) => !state.startsWith('Z'))
      .map(([pid, parent]) => ({ pid: Number(pid), parent: Number(parent) }));
  const below = (root, all) => all.flatMap(({ pid, parent }) => (parent === root ? [pid, ...below(pid, all)] : []));

  test.each([
    ['SIGKILL', 1],
    ['SIGINT', 2],
  ])('%s loses nothing, and leaves no anvil', async (signal, transactions) => {
    const child = spawn(process.execPath, [holder, folder, from], { detached: true, stdio: ['ignore', 'pipe', 2] });
    await once(child.stdout, 'data');
    const started = below(child.pid, processes());
    expect(started).toHaveLength(4);
    process.kill(-child.pid, signal);
    await once(child, 'exit');
    await expect.poll(() => processes().filter(({ pid }) => started.includes(pid)), { timeout: 60_000 }).toEqual([]);
    expect(await command((rpc) => getNonce(rpc, from, 'latest'))).toBe(transactions);
  });
});
