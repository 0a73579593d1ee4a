// What the watchers have in common. Their output is JSON lines in any case, and never ends in a document.
import { badInput } from '../../base/errors.js';
import { readDuration } from '../../manifest/durations.js';
import type { SlipwayEvent } from '../../operations/options.js';
import { jsonText } from '../output.js';
import { writeOut } from '../stdout.js';

export function readInterval(text: string | undefined): number | undefined {
  const interval = text === undefined ? undefined : readDuration(text);
  if (interval === 0) throw badInput('usage', '--interval has to be a second at least');
  return interval;
}

export function openLog(network: string) {
  const write = (line: object) => writeOut(jsonText(line));
  const log = (event: string, fields = {}) => write({ event, at: new Date().toISOString(), network, ...fields });
  const onEvent = (event: SlipwayEvent) => {
    if (event.type === 'notice') log('notice', { code: event.code, message: event.message });
    if (event.type === 'sent') log('sent', { text: event.label, transaction: event.hash });
  };
  return { write, log, onEvent };
}
