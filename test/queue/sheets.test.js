import { describe, expect, test } from 'vitest';
import { staleReason, unmetPredecessor } from '../../src/model/batches.ts';
import { applyFacts, createLedger } from '../../src/records/ledger.ts';
import { unchangedAmong } from '../../src/rehearsal/unchanged.ts';
import { scene } from './scene.js';

const rows = (length) => Array.from({ length }, (_, index) => `r${index}`);
const batch = (id, calls) => ({ kind: 'batch', route: 'safe', id, address: 'holder', sender: 'holder', calls });

describe('the rows that a round carries on without playing them', () => {
  /** Thirty rows were queued, and are on their way. `edit` changes what this round finds of the fifth. */
  function carried(edit, { length = 30, future = false } = {}) {
    const { order, call, all } = scene(Object.fromEntries(rows(length).map((id) => [id, { on: 'token' }])));
    const actionOf = ({ id }) => ({ ...call(id), value: 0n });
    const queued = all.map((it) => ({ ...it, action: actionOf(it) }));
    const calls = rows(length).map((id) => call(id));
    const seen = new Map(order.steps.map((step) => [step, { actions: [actionOf(step)], diagnostics: [] }]));
    const round = { world: { ledger: createLedger(), unproven: new Map() }, doubted: new Set(), future };
    const step = order.steps[4];
    edit({ ...round, step, seen: seen.get(step), action: seen.get(step).actions[0], queued: queued[4], calls });
    applyFacts(round.world.ledger, [batch('0x01', calls)]);
    const earlier = new Map([['holder', { holder: { atomic: true }, calls: queued }]]);
    return unchangedAmong(round, order.steps, { seen, earlier }).map(({ step: { id } }) => id);
  }

  test('are all, where nothing has changed, unless they are few', () => {
    expect([carried(() => {}), carried(() => {}, { length: 19 })]).toEqual([rows(30), []]);
  });

  test('include, once this apply is over, those that wait for a later batch', () => {
    expect(carried(({ calls }) => calls.splice(4), { future: true })).toEqual(rows(30));
  });

  test.each([
    ['has other bytes now', ({ action }) => (action.data = '0x02')],
    ['may return an error code', ({ action }) => (action.isErrorCode = () => false)],
    ['had no effect before', ({ doubted, step }) => doubted.add(step)],
    ['may have run', ({ world, step }) => world.unproven.set(step.id, 'no logs')],
    ['has a warning', ({ seen }) => seen.diagnostics.push({ severity: 'warning' })],
    ['runs until a check holds', ({ step }) => (step.entry.until = {})],
    ['is held back until a time', ({ queued }) => (queued.call.notBefore = 5)],
    ['is in no batch', ({ calls }) => calls.splice(4, 1)],
    ['is on its way from another sender', ({ calls }) => (calls[4].from = 'other')],
  ])('are only those behind one that %s', (_, edit) => {
    expect(carried(edit)).toEqual(rows(30).slice(5));
  });
});

test('in a line of 20,000 operations, each knows the nearest that is still to run, and one that is lost', () => {
  const ids = rows(20_000);
  const ledger = createLedger();
  const opened = ids.flatMap((id, index) => [
    batch(id, [{ step: id, label: id, effects: [], emits: [] }]),
    { kind: 'order', id, after: ids.slice(Math.max(0, index - 1), index) },
  ]);
  const executed = ids.slice(0, 10_000).map((id) => ({ kind: 'outcome', id, status: 'executed' }));
  applyFacts(ledger, [...opened, ...executed.filter(({ id }) => id !== 'r7')]);
  const unmet = (id) => unmetPredecessor(ledger, ledger.batches.get(id))?.id;
  expect(['r19999', 'r10001', 'r10000', 'r7'].map(unmet)).toEqual(['r19998', 'r10000', 'r7', undefined]);
  expect(staleReason(ledger, ledger.batches.get('r19999'))).toBeUndefined();

  applyFacts(ledger, [{ kind: 'outcome', id: 'r7', status: 'cancelled' }]);
  const reasons = ids.slice(10_000).map((id) => staleReason(ledger, ledger.batches.get(id)));
  expect(new Set(reasons)).toEqual(new Set(['it has to follow r7, which has not run']));
});
