import type { SlipwayEvent } from '../api/options.js';
import { formatTime } from '../base/time.js';
import { plural } from '../plan/wording.js';
import { print, styled, type Line } from './output.js';

/** Shows what a command is doing. It knows nothing but events. */
export interface Display {
  hear(event: SlipwayEvent): void;
  show(lines: Line[]): void;
  /** Ends any animation, so that something else can use the terminal. */
  settle(): Promise<void>;
}

export async function openProgress({ quiet, several }: { quiet: boolean; several: boolean }): Promise<Display> {
  const settle = () => Promise.resolve();
  if (quiet) return { hear: () => undefined, show: () => undefined, settle };
  if (process.stdout.isTTY && process.env.TERM !== 'dumb' && !several)
    return (await import('./animation.js')).animate();
  return {
    hear(event) {
      const line = lineOf(event);
      // What is not the command's answer stays out of a pipe or a file that takes it.
      const stream = ['wave', 'confirmed', 'wait'].includes(event.type) ? process.stdout : process.stderr;
      if (line) print([[several ? `[${event.network}] ` : '', ...[line].flat()]], stream);
    },
    show: (lines) => print(lines),
    settle,
  };
}

export function lineOf(event: SlipwayEvent): Line | undefined {
  switch (event.type) {
    case 'compile':
      return `Compiling ${plural(event.files, 'Solidity file')}`;
    case 'wave':
      return `Wave ${event.number} of ${event.of}: ${plural(event.labels.length, 'transaction')}`;
    case 'confirmed':
      return ['  ', styled('green', '✔ '), event.label, styled('dim', `  ${event.hash}`)];
    case 'notice':
      return [styled('yellow', `  note[${event.code}] `), event.message];
    case 'wait':
      return event.until === undefined
        ? 'Waiting for others to sign or send'
        : `Waiting until ${formatTime(event.until)}`;
    default:
      return undefined;
  }
}
