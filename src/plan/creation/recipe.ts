import type { ContractFact } from '../../records/facts.js';
import type { Finding, Need, Step } from '../step.js';
import type { World } from '../world.js';
import type { Site } from './create.js';

/** How one kind of contract comes to be: a plain one, a proxy, a Safe, a timelock. */
export interface Recipe {
  needs: Need[];
  /** The next action towards a new one. */
  create(world: World, site: Site): Promise<Finding>;
  /** What could be changed in the recorded one only by replacing it. */
  differences(world: World, recorded: ContractFact): Promise<string[]>;
  /** The steps that keep its settings as the manifest has them. */
  settings: Step[];
}
