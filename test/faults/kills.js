import { setTimeout as sleep } from 'node:timers/promises';
import { Transaction } from 'ethers';
import { asks, RECEIPT, SEND } from './stage.js';

/**
 * Where a run can die, around one of its transactions:
 * - `unsent`: it is in the journal, and the node has only those before it;
 * - `inflight`: the node has it, and its reply never arrives;
 * - `waiting`: at the next request for a receipt, which the node has answered;
 * - `recorded`: at the first request after that which is not for a receipt;
 * - `timed`: 100 ms after the node took it.
 */
export const POINTS = ['unsent', 'inflight', 'waiting', 'recorded', 'timed'];

/**
 * Runs `deploy apply` and sends it SIGKILL at `point` of the first transaction that `when` picks. It resolves once the
 * node has all that it will get of that run. The proxy's own hooks stay in force.
 */
export async function applyAndKill(world, { point, when, flags = [] }) {
  const { proxy } = world;
  const { onRequest, onCall } = proxy;
  const running = world.begin(...flags);
  const kill = () => (running.child.kill('SIGKILL'), running.done);
  let [count, state] = [0, 'before'];

  proxy.onCall = async (call, forward) => {
    if (call.method === SEND && state === 'before' && when(Transaction.from(call.params[0]), ++count)) {
      state = point === 'unsent' ? 'cut' : 'sent';
      if (point === 'inflight') await forward();
      if (point === 'unsent' || point === 'inflight') await kill();
      if (point === 'timed') void sleep(100).then(kill);
    }
    return state === 'cut' ? 'omit' : onCall?.(call, forward);
  };
  proxy.onRequest = async (request, forward) => {
    if (state === 'sent' && asks(request, RECEIPT)) {
      state = 'mined';
      if (point === 'waiting') await forward().then(kill, kill);
    } else if (state === 'mined' && point === 'recorded' && !asks(request, RECEIPT)) {
      await kill();
    }
    return onRequest?.(request, forward);
  };
  const result = await running.done;
  await proxy.idle();
  Object.assign(proxy, { onRequest, onCall });
  return result;
}

export const nth = (wanted) => (_, count) => count === wanted;
