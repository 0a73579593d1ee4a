import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { buildSync } from 'esbuild';
import { beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { stableJson } from '../../src/base/json.ts';
import { archiveRecords } from '../../src/records/archive.ts';
import { describeContracts } from '../../src/records/contracts.ts';
import { readJournal } from '../../src/records/journal.ts';
import { openRecords } from '../../src/records/open.ts';

let root, folder, journal;
beforeEach(() => {
  root = fs.mkdtempSync(path.join(os.tmpdir(), 'slipway records '));
  folder = path.join(root, 'deployments', 'test', 'sale');
  journal = path.join(folder, 'journal.jsonl');
  return () => fs.rmSync(root, { recursive: true });
});

const address = (digit) => `0x${String(digit).repeat(40)}`;
const hash = (digit) => `0x${String(digit).repeat(64)}`;
const contract = (name, digit, rest) => ({
  kind: 'contract',
  name,
  address: address(digit),
  source: 'created',
  ...rest,
});
const artifact = (id, rest) => {
  const abi = [{ type: 'function', name: id, inputs: [] }];
  return { id, name: id, abi, bytecode: '0x00', links: [], deployedLinks: [], ...rest };
};
const text = (file) => fs.readFileSync(path.resolve(folder, file), 'utf8');
const read = () => openRecords(folder, { write: false });
const names = () => [...read().ledger.contracts.keys()];
const files = () => fs.readdirSync(root, { recursive: true }).sort();
const snapshot = () =>
  files().map((name) => [name, fs.statSync(path.join(root, name)).isFile() && text(path.join(root, name))]);
const refusal = (attempt) => {
  try {
    attempt();
  } catch (cause) {
    return cause.diagnostics[0];
  }
};

function run(work, { block = 1, write = true } = {}) {
  const records = openRecords(folder, { write });
  try {
    records.bind({ chainId: 5, genesis: hash(1), head: { number: block, hash: hash(2), timestamp: 9 } });
    if (Array.isArray(work)) records.learn(work);
    else work(records);
    records.writeViews();
  } finally {
    records.close();
  }
}

describe('the journal', () => {
  test('opens format 1 as it was released', () => {
    fs.mkdirSync(folder, { recursive: true });
    fs.copyFileSync(new URL('format-1.jsonl', import.meta.url), journal);
    const { identity, ledger, inFlight, dormant, lastBlock } = read();
    expect(identity).toMatchObject({ chainId: 5, genesis: hash(1) });
    expect(ledger.accounts.get('deployer')).toBe(address(9));
    expect([...ledger.contracts.values()]).toMatchObject([{ name: 'token', transaction: hash(4), block: 12 }]);
    expect(inFlight).toMatchObject([{ step: 'mint', nonce: 1, hashes: [hash(6)] }]);
    expect(dormant).toMatchObject([{ step: 'open' }]);
    expect(lastBlock).toEqual({ number: 12, hash: hash(5) });
  });

  test('opens every kind of fact of format 1, and loses no field', () => {
    fs.mkdirSync(folder, { recursive: true });
    fs.copyFileSync(new URL('format-1-facts.jsonl', import.meta.url), journal);
    const [, ...lines] = text(journal).trim().split('\n');
    /** An operation and a proposal are read as batches, from which all that they held can be told again. */
    function asWritten(_, value) {
      if (value?.kind !== 'batch') return value;
      const { id, address: holder, block, calls, details } = value;
      if (value.route === 'safe') return { kind: 'proposal', id, safe: holder, block, calls, ...details };
      return {
        kind: 'operation',
        id,
        timelock: holder,
        calls: calls.map((call) => ({ ...call, closedBy: undefined })),
        ...details.terms,
      };
    }
    const entries = JSON.parse(JSON.stringify(readJournal(journal).entries, asWritten));
    expect(entries).toEqual(lines.map((line) => JSON.parse(line)));

    const { ledger } = read();
    expect(names()).toEqual(['token', 'vault']);
    expect(ledger.contracts.get('token')).toMatchObject({ address: address(1), source: 'adopted', block: 8 });
    expect(ledger.history).toMatchObject([{ name: 'token', address: address(2) }]);
    expect(ledger.contracts.get('vault').proxy.implementation).toEqual({ address: address(8), artifact: 'Vault-2' });
    expect([...ledger.baselines]).toEqual([['token:state:rate', '"1200"']]);
    expect([[...ledger.calls.keys()], [...ledger.requests.keys()]]).toEqual([['mint'], ['accept']]);
    expect([...ledger.batches.values()]).toMatchObject([
      { route: 'safe', status: 'executed' },
      { route: 'timelock', status: 'waiting', opened: { transaction: hash(8) } },
    ]);
    expect([...ledger.cancellations]).toEqual([[hash(4), address(4)]]);
    expect([[...ledger.replaced], [...ledger.started]]).toEqual([['token'], [hash(2)]]);
  });

  test('a run that learns nothing leaves nothing, not even a folder', () => {
    run((records) => records.store(artifact('Token')));
    expect(files()).toEqual([]);
  });

  test('a reader learns only in memory', () => {
    run([contract('a', 1)]);
    const before = snapshot();
    const work = (records) => {
      records.store(artifact('B'));
      records.learn([contract('b', 2, { artifact: 'B' })]);
      expect(describeContracts(records)[1].abi).toEqual(artifact('B').abi);
    };
    run(work, { write: false });
    expect(snapshot()).toEqual(before);
  });

  test('recovers from a write that was cut at any byte', () => {
    run([contract('a', 1)]);
    const kept = fs.statSync(journal).size;
    run([contract('bé', 2)]);
    const whole = fs.readFileSync(journal);
    for (let length = kept; length < whole.length; length++) {
      fs.writeFileSync(journal, whole.subarray(0, length));
      const survivors = length === whole.length - 1 ? ['a', 'bé'] : ['a'];
      expect(names()).toEqual(survivors);
      if (length % 40 > 0 && survivors.length === 1) continue;
      run([contract('c', 3)]);
      expect(names()).toEqual([...survivors, 'c']);
    }
  });

  test('a checkout with CRLF and a byte-order mark is read, and left as it is', () => {
    run([contract('a', 1)]);
    for (const file of ['journal.jsonl', 'addresses.json', 'contracts/a.json']) {
      fs.writeFileSync(path.join(folder, file), `\ufeff${text(file).replaceAll('\n', '\r\n')}`);
    }
    const before = snapshot();
    run([]);
    expect(snapshot()).toEqual(before);
    run([contract('b', 2)]);
    expect(names()).toEqual(['a', 'b']);
  });

  test.each([
    ['journal-damaged', 2, (lines) => lines.with(1, lines[1].slice(0, 30))],
    ['journal-damaged', 3, (lines) => lines.with(2, lines[2].replace('0x22', '0xzz'))],
    ['journal-damaged', 1, (lines) => lines.slice(1)],
    ['journal-damaged', 3, (lines) => lines.toSpliced(2, 0, lines[0].replace('"chainId":5', '"chainId":6'))],
    ['journal-conflict', 3, (lines) => lines.toSpliced(2, 0, '<<<<<<< HEAD')],
    ['journal-too-new', 1, (lines) => lines.with(0, '{"kind":"journal","version":4}')],
    ['journal-missing', undefined, () => []],
  ])('stops with %s at line %s, and lets go of the lock', (code, line, spoil) => {
    run([contract('a', 1)]);
    run([contract('b', 2)]);
    fs.writeFileSync(journal, spoil(text(journal).split('\n')).join('\n'));
    const before = snapshot();
    const diagnostic = refusal(() => run([]));
    expect([diagnostic.code, diagnostic.place?.line]).toEqual([code, line]);
    expect(snapshot()).toEqual(before);
  });

  test("two machines' lines fold in the chain's order, each once, however they were joined", () => {
    const baseline = (wanted) => ({ kind: 'baseline', step: 'b:rate', wanted });
    run([contract('a', 1)]);
    const common = text(journal);
    run((records) => ['1', '2', '1'].forEach((wanted) => records.learn([baseline(wanted)])));
    run([contract('a', 3)], { block: 30 });
    const ours = text(journal);
    fs.writeFileSync(journal, common);
    run([contract('a', 2)], { block: 20 });
    const theirs = text(journal);
    for (const joined of [ours + theirs, theirs + ours]) {
      fs.writeFileSync(journal, joined);
      expect(describeContracts(read())).toMatchObject([{ address: address(3), replaced: [address(1), address(2)] }]);
      expect(read().ledger.baselines.get('b:rate')).toBe('1');
    }
  });

  test.each([
    ['the only one', ['pay'], [3], { calls: [], inFlight: ['pay'], doubts: [] }],
    ['the later of two alike', ['pay', 'bonus'], [4], { calls: ['pay'], inFlight: ['bonus'], doubts: [] }],
    ['both of two alike', ['pay', 'bonus'], [3, 4], { calls: [], inFlight: ['bonus'], doubts: ['pay'] }],
  ])('forgets no payment through a relay when a reorg removes %s', (_, payments, lost, expected) => {
    const relayed = (name, digit) => {
      const effects = [{ kind: 'call', name, to: address(1), data: '0x', value: '1' }];
      const where = { hash: hash(digit), block: digit, blockHash: hash(digit) };
      return [
        { kind: 'signed', id: 'alike', step: name, label: name, from: address(2), nonce: 0, needs: [], effects },
        { kind: 'mined', id: 'alike', result: 'confirmed', diverted: true, ...where },
      ];
    };
    const standing = ({ ledger, inFlight }) => ({
      calls: [...ledger.calls.keys()],
      inFlight: inFlight.map(({ step }) => step),
      doubts: [...ledger.doubts.keys()],
    });
    run((records) => {
      records.append(payments.flatMap((name, index) => relayed(name, 3 + index)));
      records.append(lost.map((digit) => ({ kind: 'orphaned', blockHash: hash(digit) })));
      expect(standing(records)).toEqual(expected);
      expect(records.transactions).toEqual(read().transactions);
    });
    expect(standing(read())).toEqual(expected);
  });

  test('a fact that could not be read back is never written', () => {
    expect(() => run([contract('../out', 1)])).toThrow();
    expect(files()).toEqual([]);
  });
});

describe('the views', () => {
  const deploy = (records) => {
    records.store(artifact('Proxy'));
    records.store(artifact('Unused'));
    records.store(artifact('Vault', { storageLayout: { storage: [] }, compilation: 'k' }), {
      id: 'k',
      compiler: '0.8',
      input: {},
    });
    const proxy = { kind: 'uups', implementation: { address: address(1), artifact: 'Vault' } };
    records.learn([
      contract('vault@implementation', 1, { artifact: 'Vault' }),
      contract('vault', 2, { artifact: 'Proxy', proxy, args: ['1'] }),
    ]);
  };

  test("show a proxy with its implementation's ABI, and only manifest names among the addresses", () => {
    run(deploy);
    expect(JSON.parse(text('addresses.json'))).toEqual({ vault: address(2) });
    const [vault] = describeContracts(read());
    expect(vault).toMatchObject({
      abi: artifact('Vault').abi,
      implementation: address(1),
      storageLayout: { storage: [] },
    });
    expect(text('contracts/vault.json')).toBe(`${stableJson(vault, 2)}\n`);
    expect(fs.readdirSync(path.join(folder, 'artifacts')).sort()).toEqual(['Proxy.json', 'Vault.json']);
    expect(read().compilation('k').compiler).toBe('0.8');
  });

  test('are healed after a crash, and follow a rename', () => {
    run(deploy);
    const before = snapshot();
    fs.rmSync(path.join(folder, 'contracts/vault.json'));
    fs.writeFileSync(path.join(folder, 'addresses.json'), '{');
    fs.writeFileSync(path.join(folder, 'addresses.json.77.tmp'), '{');
    run([]);
    expect(snapshot()).toEqual(before);
    run([{ kind: 'rename', from: 'vault', to: 'bank' }]);
    expect(fs.readdirSync(path.join(folder, 'contracts')).sort()).toEqual(['bank.json', 'bank@implementation.json']);
  });

  test('are archived with all the rest, never over an earlier archive', () => {
    run(deploy);
    const first = archiveRecords(folder);
    expect(names()).toEqual([]);
    run([contract('a', 1)]);
    const second = archiveRecords(folder);
    expect(describeContracts(openRecords(first, { write: false }))[0].abi).toHaveLength(1);
    expect(fs.readdirSync(second).sort()).toEqual(['addresses.json', 'contracts', 'journal.jsonl']);
  });
});

describe('the lock', () => {
  /** A process that takes the lock, says how that went, and stays. */
  function contender() {
    const outfile = path.join(root, 'lock.cjs');
    if (!fs.existsSync(outfile))
      buildSync({ entryPoints: ['src/records/lock.ts'], bundle: true, platform: 'node', outfile });
    const script = `try { require(process.argv[1]).lock(process.argv[2]); console.log('held') }
      catch (cause) { console.log(cause.code) } process.stdin.resume()`;
    const child = spawn(process.execPath, ['-e', script, outfile, folder]);
    onTestFinished(() => void child.kill());
    return { child, said: once(child.stdout, 'data').then(([data]) => String(data).trim()) };
  }

  test('refuses a second writer in the same process, but no reader, and is hidden from git', () => {
    spawnSync('git', ['init', root]);
    const first = openRecords(folder, { write: true });
    expect(refusal(() => run([])).code).toBe('records-locked');
    expect(refusal(() => archiveRecords(folder)).code).toBe('records-locked');
    expect(names()).toEqual([]);
    expect(spawnSync('git', ['status', '--porcelain', '-uall'], { cwd: root, encoding: 'utf8' })).toMatchObject({
      status: 0,
      stdout: '',
    });
    first.close();
    run([]);
  });

  test("of several who find a dead process's lock at once, at most one gets it", async () => {
    const dead = contender();
    expect(await dead.said).toBe('held');
    expect(refusal(() => run([])).message).toContain(`process ${dead.child.pid}`);
    dead.child.kill('SIGKILL');
    await once(dead.child, 'exit');

    const rivals = [contender(), contender(), contender()];
    const said = await Promise.all(rivals.map((rival) => rival.said));
    expect(said.filter((word) => word === 'records-locked').length).toBeGreaterThanOrEqual(2);
    await Promise.all(rivals.map(({ child }) => child.kill('SIGKILL') && once(child, 'exit')));
    run([]);
    expect(fs.existsSync(folder)).toBe(false);
  });
});
