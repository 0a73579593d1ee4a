import type { Count } from '../base/counted.js';
import { formatTime } from '../base/time.js';
import { plural } from '../model/wording.js';
import type { SlipwayEvent } from '../operations/options.js';
import { withCommands } from './command.js';
import { styled, type Line } from './output.js';

/** Shows what a command is doing. It knows nothing but events. */
export interface Display {
  hear(event: SlipwayEvent): void;
  show(lines: Line[]): void;
  /** Ends any animation, so that something else can use the terminal. */
  stopAnimation(): Promise<void>;
}

export function describeCount({ task, done, total }: Count): string {
  return `${task}: ${done.toLocaleString('en-US')} of ${total.toLocaleString('en-US')}`;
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
      return [styled('yellow', `  note[${event.code}] `), withCommands(event.message)];
    case 'wait':
      return event.until === undefined
        ? 'Waiting for others to sign or send'
        : `Waiting until ${formatTime(event.until)}`;
    default:
      return undefined;
  }
}
