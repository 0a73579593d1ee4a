import { setUp } from '../support/harness.js';
import { CLOSED_URL } from '../support/proxy.js';

export const DAY = 86_400;
export const TIMELOCK =
  'timelock: { timelock: { delay: 2 days, proposers: [$accounts.deployer], executors: [anyone] } }';

export function withKit(body, options) {
  return setUp(body, { contracts: 'test/fixtures/values/kit', ...options });
}

/** A project that is only validated, and so needs no chain. */
export function offline(body, options) {
  return withKit(body, { chain: { url: CLOSED_URL }, ...options });
}

export const codes = ({ diagnostics }) => diagnostics.map(({ code }) => code);
export const labels = ({ changes }) => changes.map(({ label }) => label);
