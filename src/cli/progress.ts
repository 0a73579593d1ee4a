import type { SlipwayEvent } from '../operations/options.js';
import { describeCount, lineOf, type Display } from './display.js';
import { print } from './output.js';

/** Milliseconds of long work before a log first tells of it, and between two such lines. */
const PAUSE = { first: 3000, later: 10_000 };

export async function openProgress({ quiet, several }: { quiet: boolean; several: boolean }): Promise<Display> {
  const stopAnimation = () => Promise.resolve();
  const count = countsInLog(several);
  if (quiet) {
    const hear: Display['hear'] = (event) => {
      // A program may well take both streams for the document.
      if (process.stderr.isTTY) count(event);
      // The run cannot go on until somebody opens this link.
      if (event.type === 'notice' && event.code === 'wallet-link') print([lineOf(event)!], process.stderr);
    };
    return { hear, show: () => undefined, stopAnimation };
  }
  if (process.stdout.isTTY && process.env.TERM !== 'dumb' && !several)
    return (await import('./animation.js')).animate();
  return {
    hear(event) {
      count(event);
      const line = lineOf(event);
      // What is not the command's answer stays out of a pipe or a file that takes it.
      const stream = ['wave', 'confirmed', 'wait'].includes(event.type) ? process.stdout : process.stderr;
      if (line) print([[several ? `[${event.network}] ` : '', ...[line].flat()]], stream);
    },
    show: (lines) => print(lines),
    stopAnimation,
  };
}

/** Where no line can be redrawn, long work gets one now and then. */
function countsInLog(several: boolean): (event: SlipwayEvent) => void {
  const due = new Map<string, number>();
  return (event) => {
    const { network } = event;
    // A person may take any time over a plan, and a wave tells of itself.
    if (event.type === 'plan' || event.type === 'wait') due.delete(network);
    if (event.type !== 'progress' || event.done === event.total) return;
    if (!due.has(network)) due.set(network, Date.now() + PAUSE.first);
    if (Date.now() < due.get(network)!) return;
    due.set(network, Date.now() + PAUSE.later);
    print([`${several ? `[${network}] ` : ''}${describeCount(event)}`], process.stderr);
  };
}
