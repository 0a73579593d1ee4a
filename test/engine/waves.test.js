import { getAddress, id, zeroPadValue } from 'ethers';
import { describe, expect, test } from 'vitest';
import { intoWaves } from '../../src/plan/waves.js';

const at = (name) => getAddress(id(name).slice(0, 42));
const words = (names) => names.map((name) => zeroPadValue(at(name), 32).slice(2)).join('');
const frame = (type, to, more) => ({ type, to: at(to), ok: true, input: '0x', value: 0n, calls: [], ...more });
const logs = (event) => [{ topics: [id(event)], position: 0 }];

function create(name, { names = [], by, value = 0n, salt, calls = [], after } = {}) {
  const own = frame('CREATE', name, { value, calls });
  const effects = [{ kind: 'contract', salt: salt && { create: salt } }];
  const factory = by ?? (salt && 'create2 factory');
  const action = { to: factory && at(factory), data: `0x${words(names)}`, value, effects };
  const trace = factory ? frame('CALL', factory, { calls: [own] }) : own;
  return { id: name, phase: 'create', after, action: { ...action, creates: { address: at(name) } }, trace };
}

function call(name, to, { names = [], phase = 'call', until, after, selector = 'f()', action, ...more } = {}) {
  const data = id(selector).slice(0, 10) + words(names);
  const trace = frame('CALL', to, { input: data, ...more });
  return {
    id: name,
    phase,
    until,
    after,
    trace,
    action: { to: at(to), data, value: trace.value, effects: [], ...action },
  };
}
const set = (name, to, options) => call(name, to, { phase: 'state', ...options });

/** The ids in each wave: `a b | c`. */
function wavesOf(drafts, pipeline = 'eager') {
  const steps = new Map(drafts.map((it) => [it.id, { ...it, entry: { until: it.until }, needs: [] }]));
  const before = ({ after = [] }) => after.map((name) => ({ step: steps.get(name), need: { kind: 'after' } }));
  const transactions = drafts.map((draft, nonce) => {
    const own = { step: steps.get(draft.id), completes: [draft.id], carries: [draft.id] };
    return { actor: at('deployer'), nonce, ...own, ...draft };
  });
  const project = { step: (name) => steps.get(name), before, declared: new Map() };
  const waves = intoWaves({ project }, transactions, pipeline);
  return waves.map((wave) => wave.transactions.map((it) => it.id).join(' ')).join(' | ');
}

const [a, b] = [create('a'), create('b')];
const link = set('link', 'a', { names: ['b'] });

test.each([
  ['eager', 'a b link | pay'],
  ['safe', 'a b | link pay'],
  ['full', 'a b link pay'],
  ['serial', 'a | b | link | pay'],
])('under %s, a setting and a payment go out as %s', (pipeline, expected) => {
  expect(wavesOf([a, b, link, call('pay', 'a', { value: 1n })], pipeline)).toBe(expected);
});

describe('under eager', () => {
  const makes = { calls: [frame('CREATE2', 'pool')] };

  test.each([
    ['a call to a new contract', [a, call('x', 'a')]],
    ['a call that only reads an older contract', [a, call('x', 'a', { calls: [frame('STATICCALL', 'old')] })]],
    [
      'a call through a new proxy',
      [b, create('a', { names: ['b'] }), call('x', 'a', { calls: [frame('DELEGATECALL', 'b')] })],
    ],
    ['a call with `until` that names another new contract', [a, b, call('x', 'a', { names: ['b'], until: {} })]],
    ['a call that has a new factory make something for it', [a, b, call('x', 'a', { names: ['b'], ...makes })]],
    ['a call beside a setting of another contract', [a, b, link, call('x', 'b')]],
    ['a setting of a salted contract', [create('a', { salt: 'create2' }), set('x', 'a')]],
    ['a creation by a new factory, and those after it', [a, create('x', { by: 'a' }), b]],
  ])('%s shares the wave', (_, drafts) => {
    expect(wavesOf(drafts)).not.toContain('|');
  });

  const salted = create('a', { salt: 'create2' });
  const transfer = logs('Transfer(address,address,uint256)');

  test.each([
    ['moves ether on its way', [a, set('x', 'a', { calls: [frame('CALL', 'a', { value: 1n })] })]],
    ['moves tokens', [a, set('x', 'a', { logs: transfer })]],
    ['moves tokens in an inner call', [a, b, set('x', 'a', { calls: [frame('CALL', 'b', { logs: transfer })] })]],
    ['gives an allowance', [a, set('x', 'a', { logs: logs('ApprovalForAll(address,address,bool)') })]],
    ['gives an allowance and logs nothing', [a, call('x', 'a', { selector: 'approve(address,uint256)' })]],
    ['names the new contract to an older one', [a, set('x', 'old', { names: ['a'] })]],
    ['writes to an older contract on its way', [a, set('x', 'a', { calls: [frame('CALL', 'old')] })]],
    ['gives up a right', [a, b, set('x', 'a', { names: ['b'], selector: 'transferOwnership(address)' })]],
    ['carries other calls', [a, b, { ...call('x', 'a', { names: ['b'] }), step: undefined }]],
    ['would spoil a salted contract', [salted, b, set('x', 'a', { names: ['b'] })]],
    ['would spoil a contract that holds ether', [create('a', { value: 1n }), b, set('x', 'a', { names: ['b'] })]],
    ['runs once, and would take effect without the contract that it names', [a, b, call('x', 'a', { names: ['b'] })]],
    ['runs once, on a salted contract that somebody else may create', [salted, call('x', 'a')]],
    ['runs once, after a setting of its contract that may be wrong', [a, b, link, call('x', 'a')]],
    [
      'runs once, after a call that may meet an empty address',
      [a, b, call('y', 'b'), call('x', 'a', { after: ['y'] })],
    ],
    ['runs once, after a creation that it does not name', [a, b, call('x', 'a', { after: ['b'] })]],
    ['pays an account, behind a call that shares the wave', [a, set('y', 'a'), call('x', 'payee', { value: 1n })]],
    ['is a creation, which may read what a shared call has set', [a, b, link, create('x')]],
    ['is a CREATE3 creation by a new launcher', [a, create('x', { by: 'a', salt: 'create3' })]],
  ])('a transaction waits if it %s', (_, drafts) => {
    expect(wavesOf(drafts)).toMatch(/^[^|]+ \| x$/);
  });

  test('a contract of an earlier wave is an older contract', () => {
    const drafts = [a, call('pay', 'a', { value: 1n }), b, link];
    expect(wavesOf(drafts)).toBe('a | pay b | link');
  });
});
