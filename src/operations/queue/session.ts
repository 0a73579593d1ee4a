import type { Options } from '../options.js';
import { loadBasics, withSession, type Session } from '../session.js';

/** A mistake in an entry of the manifest keeps nobody from signing, voting on, executing or cancelling what is in the records. */
export function withQueueSession<T>(options: Options, use: (session: Session) => Promise<T>): Promise<T> {
  return withSession(options, use, loadBasics);
}
