import type { Frame, Log } from '../chain/types.js';

/** A call and all the calls within it, in order. */
export function framesOf(trace: Frame): Frame[] {
  return [trace, ...trace.calls.flatMap(framesOf)];
}

/** The calls that took effect: those that succeeded, within calls that did too. */
export function effectiveFrames(trace: Frame): Frame[] {
  return trace.ok ? [trace, ...trace.calls.flatMap(effectiveFrames)] : [];
}

/** The addresses that a call reaches with a plain CALL that takes effect, each once. */
export function calledIn(trace: Frame): string[] {
  return [...new Set(effectiveFrames(trace).flatMap(({ type, to }) => (type === 'CALL' && to) || []))];
}

/** All that a call logs, in the order of its receipt. */
export function logsOf({ ok, calls, logs = [] }: Frame): Log[] {
  if (!ok) return [];
  const at = (index: number) => logs.filter(({ position }) => Math.min(position, calls.length) === index);
  return [...calls.flatMap((call, index) => [...at(index), ...logsOf(call)]), ...at(calls.length)];
}
