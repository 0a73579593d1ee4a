import { matches } from '../logs/filter.js';
import { gasCap } from '../rpc/fees.js';
import { atMostAtOnce } from '../rpc/limit.js';
import { hasOrdinaryPrices } from '../rpc/probe.js';
import { failedCall } from '../rpc/replies.js';
import { RpcError } from '../rpc/rpc-error.js';
import { prefetch, prefetchUnused, stateAt } from '../rpc/view.js';
import { callOf, count, hex, quantity, read, word } from '../rpc/wire.js';
import type {
  CallResult,
  ChainInfo,
  Fork,
  Frame,
  LogFilter,
  Message,
  MinedLog,
  Rehearsed,
  Rpc,
  SendOptions,
} from '../types.js';
import { BLOCK_SECONDS, blockTimeOf } from './block-number.js';
import { forkUnavailable, startForkNode, type ForkNode, type ForkOptions } from './fork-node.js';
import { foreignPrecompile, metUnknownOpcode } from './gaps.js';
import { likelyLimit, onNetwork, searchLimit, withMargin } from './gas-limit.js';
import { reprice } from './reprice.js';
import { stateBefore, stateDiff } from './state-diff.js';
import { startTimeline, type Timeline } from './timeline.js';
import { freeCall, TRACE_GAS, traceCall, type CallInBlock } from './trace.js';
import { awaitTurn } from './turns.js';
import { tryCall, watch } from './watch.js';

/** Seconds by which a transaction may well be mined later than those before it. */
const LATER = 12;
/** For so many messages, it pays to wait for their reads. */
const MANY = 50;

/**
 * Forks the network at `info.head`. The fork's own head is one empty block further, at `info.time`. Its time moves by
 * `warp`, and by a second for a transaction that needs a later block than those before it.
 */
export async function startFork(
  rpc: Rpc,
  info: ChainInfo | Promise<ChainInfo>,
  options: ForkOptions = {},
): Promise<Fork> {
  // Asked now, so that it travels with the survey's first reads.
  const timing = Promise.resolve(info).then((known) => blockTimeOf(rpc, known));
  timing.catch(() => undefined);
  const endTurn = await awaitTurn(options.signal, info);
  const started = await startForkNode(rpc, info, options).catch((cause: unknown) => {
    endTurn();
    throw cause;
  });
  const node = { ...started, stop: () => started.stop().finally(endTurn) };
  try {
    const { head, evmBlock, time } = node.info;
    const [timeline, blockTime] = await Promise.all([
      startTimeline(node.anvil, { block: evmBlock ?? head.number, time }).catch(explained),
      timing,
    ]);
    return forkOf(node, timeline, { ...options, blockTime });
  } catch (cause) {
    await node.stop();
    throw cause;
  }
}

function forkOf(
  { anvil, network, info, accounts, gathering, stop }: ForkNode,
  timeline: Timeline,
  { effects, blockTime }: ForkOptions & { blockTime: number | undefined },
): Fork {
  const cap = gasCap(info.head);
  const queue = atMostAtOnce(1);
  const inTurn = <T>(task: () => Promise<T>) => queue(task).catch(explained);
  const state = stateAt(anvil, 'latest');
  const isRepriced = info.extraGas !== undefined && !hasOrdinaryPrices(info);
  /** Outside the fork, blocks have the network's numbers. */
  const offset = info.head.number - (info.evmBlock ?? info.head.number);
  let unknownOpcode = false;

  const runOf = (message: Message & { from: string }, delay = 0): CallInBlock => {
    return { message, block: timeline.head().block + 1, time: timeline.head().time + delay };
  };
  const trace = (run: CallInBlock, gas = TRACE_GAS) => traceCall(anvil, run, gas);
  const diff = (message: Message & { from: string }) => stateDiff(anvil, runOf(message), { replayable: effects });

  function watched<T extends CallResult>(result: T): T {
    unknownOpcode ||= info.hardfork === 'amsterdam' && metUnknownOpcode(result);
    return result;
  }

  async function priced(run: CallInBlock): Promise<Frame> {
    const traced = watched(await trace(run));
    return traced.ok && isRepriced
      ? { ...traced, networkGas: await reprice(anvil, run, { trace: traced, info }) }
      : traced;
  }

  async function attempt(message: Message & { from: string }): Promise<Frame> {
    const now = await priced(runOf(message));
    if (now.ok) return now;
    const later = await priced(runOf(message, 1));
    return later.ok ? { ...later, needsLaterBlock: true } : now;
  }

  async function send(
    message: Message & { from: string },
    traced: Frame,
    { checkEffect, anyGas }: SendOptions = {},
  ): Promise<Rehearsed> {
    if (traced.needsLaterBlock) await timeline.warp(timeline.head().time + 1);
    const wantsDiff = effects || (checkEffect && !logsAnything(traced));
    // A contract that accrues interest, or keeps an oracle, skips that work within the second of its last call.
    const usesState = message.to !== undefined || traced.calls.length > 0;
    const [changes, later] = await Promise.all([
      traced.diff ?? (wantsDiff ? diff(message) : undefined),
      usesState && !anyGas ? priced(runOf(message, LATER)) : undefined,
    ]);
    if (changes) traced.diff = changes;
    const { receipt, gas } = await mine(message, traced);
    const limits = [onNetwork(gas, traced), later?.ok ? onNetwork(likelyLimit(later, cap) ?? 0, later) : 0];
    return { receipt: { ...receipt, block: receipt.block + offset }, gas: Math.max(...limits) };
  }

  async function mine(message: Message & { from: string }, traced: Frame): Promise<Rehearsed> {
    const likely = likelyLimit(traced, cap);
    if (likely !== undefined) {
      const receipt = await timeline.mine(
        freeCall(message, likely),
        ({ ok, gasUsed }) => ok && gasUsed === traced.gasUsed,
      );
      if (receipt) return { receipt, gas: likely };
    }

    const estimate = await read(anvil, count, 'eth_estimateGas', freeCall(message, TRACE_GAS), 'latest').catch(
      (cause: unknown) => void failedCall(cause),
    );
    const from = withMargin(estimate ?? traced.gasUsed, 1.2, cap);
    const gas = await searchLimit(traced, { from, cap, run: (limit) => trace(runOf(message), limit) });
    const receipt = await timeline.mine(freeCall(message, gas), () => true);
    if (!receipt) throw forkUnavailable('a transaction was not mined');
    return { receipt, gas };
  }

  function blockAt(time: number): number {
    const head = timeline.head();
    return head.block + (blockTime ? Math.floor((time - head.time) / blockTime) : 0);
  }

  function ownLogs(filter: LogFilter): MinedLog[] {
    const logs = timeline.head().logs.map((log) => ({ ...log, block: log.block + offset }));
    return logs.filter((log) => matches(log, filter));
  }

  const fork: Fork = {
    ...state,
    call: (message) => state.call(message).then(watched),
    now: () => ({ block: timeline.head().block + offset, time: timeline.head().time }),
    async logs(filter) {
      return [...(await network.logs(filter)), ...ownLogs(filter)];
    },
    async searchLogs(filter) {
      // A contract that the rehearsal has created has no past on the network.
      const past = (await network.code(filter.address)) === '0x' ? { logs: [] } : await network.searchLogs(filter);
      return { ...past, logs: [...past.logs, ...ownLogs(filter)] };
    },
    trace(message) {
      prefetch(network, message.to ? [message.from, message.to] : [message.from]);
      return inTurn(() => attempt(message));
    },
    send: (message, traced, options) => inTurn(() => send(message, traced, options)),
    async warmUp(messages) {
      const payees = messages.flatMap(({ to, data }) => (data === '0x' && to) || []);
      prefetchUnused(network, payees);
      // A failure is met again, and reported, by whoever needs that answer.
      const tryAll = () => Promise.allSettled(messages.map(({ from, to, data }) => state.call({ from, to, data })));
      await (messages.length < MANY ? tryAll() : gathering(tryAll));
    },
    diff: (message) => inTurn(() => diff(message)),
    watch: (message, slots = []) => watch(anvil, message, slots).catch(explained),
    tryCall: (message) => tryCall(anvil, message).catch(explained),
    withCode: (address, code) => ({
      ...fork,
      call: (message) =>
        read(anvil, hex, 'eth_call', callOf(message), 'latest', { [address]: { code } })
          .then((data) => ({ ok: true, data }), failedCall)
          .catch(explained),
    }),
    async snapshot() {
      const back = await inTurn(() => timeline.snapshot());
      return () => inTurn(back);
    },
    warp: (time, block) => inTurn(() => timeline.warp(time, block ?? blockAt(time))),
    timeAt: (block) => timeline.head().time + Math.ceil((block - timeline.head().block) * (blockTime ?? BLOCK_SECONDS)),
    async slotsRead(message, address) {
      const read = await inTurn(() => stateBefore(anvil, runOf(message)));
      return Object.keys(read[address.toLowerCase()]?.storage ?? {});
    },
    setCode: (address, code) => inTurn(() => timeline.apply('anvil_setCode', address, code)),
    async gap() {
      if (unknownOpcode) return 'a contract uses an opcode of Amsterdam, which anvil does not have';
      const used = [...accounts].filter((account) => account.toLowerCase() !== info.header?.miner);
      const precompile = await foreignPrecompile(network, used);
      return precompile && `it has no precompile at ${precompile}`;
    },
    setStorage: (address, slot, value) =>
      inTurn(() => timeline.apply('anvil_setStorageAt', address, quantity(BigInt(slot)), word.parse(value))),
    setBalance: (address, balance) => inTurn(() => timeline.apply('anvil_setBalance', address, quantity(balance))),
    stop,
  };
  return fork;
}

function logsAnything({ logs = [], calls }: Frame): boolean {
  return logs.length > 0 || calls.some(logsAnything);
}

function explained(cause: unknown): never {
  throw cause instanceof RpcError ? forkUnavailable(cause.message) : cause;
}
