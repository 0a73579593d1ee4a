import { controlOf, type Control } from '../../plan/control.js';
import { makePlan, type PlanOptions } from '../../plan/plan.js';
import { statusOf, type Status } from '../../plan/status.js';
import type { Deployment } from '../../plan/survey.js';
import type { Plan } from '../../plan/types.js';
import type { World } from '../../plan/world.js';
import { contentsOf, type Contents } from './contents.js';

/** All that a reviewer is shown, read at one block. Plain JSON. */
export interface Review {
  status: Status;
  plan: Plan;
  /** The contracts once all of the plan has taken effect. Absent unless it was rehearsed to its end. */
  foreseen: (Control & { name: string; address: string })[] | undefined;
  /** What each waiting proposal and operation really holds. */
  contents: Contents[];
  explorer: string | undefined;
}

export async function reviewOf(deployment: Deployment, options: PlanOptions): Promise<Review> {
  let foreseen: Review['foreseen'];
  const foresee = async (world: World) => void (foreseen = await controlIn(world));
  const { plan, survey } = await makePlan(deployment, { ...options, foresee });
  const status = await statusOf(deployment, survey);
  return {
    status,
    plan,
    foreseen,
    contents: await contentsOf(survey.world, deployment.records.folder),
    explorer: deployment.project.manifest.network.explorer,
  };
}

function controlIn(world: World): Promise<NonNullable<Review['foreseen']>> {
  return Promise.all(
    [...world.project.declared].flatMap(([name, declared]) => {
      const address = world.ledger.contracts.get(name)?.address;
      if (address === undefined) return [];
      return controlOf(world, declared, address).then((control) => ({ ...control, name, address }));
    }),
  );
}
