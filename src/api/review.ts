import { reviewOf, type Review } from '../interop/report/review.js';
import { withDeployment } from './deployment.js';
import type { PlanOptions } from './plan.js';
import { withSession } from './session.js';

/** The status and the plan at one block, with what a report adds to them. Needs no key and changes no record. */
export function review(options: PlanOptions): Promise<Review> {
  return withSession(options, (session) =>
    withDeployment(session, { write: false, replace: options.replace }, async (deployment, { chain, inFlight }) => {
      const found = await reviewOf(deployment, { chain, onRehearse: () => session.emit({ type: 'rehearse' }) });
      return { ...found, plan: { ...found.plan, diagnostics: [...inFlight, ...found.plan.diagnostics] } };
    }),
  );
}
