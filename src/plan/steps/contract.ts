import { blueprintOf, build, differences } from '../creation/blueprint.js';
import type { Recipe } from '../creation/recipe.js';
import type { Declared, Scope } from '../scope.js';
import type { Step } from '../step.js';
import { creationStep } from './creation.js';
import { existingStep } from './existing.js';
import { ownerSteps } from './owner.js';
import { proxyRecipe } from './proxy.js';
import { manifestRoles, roleSteps } from './roles.js';
import { safeRecipe } from './safe.js';
import { stateSteps } from './state.js';
import { timelockRecipe, timelockRoleSettings } from './timelock.js';

/** Every step of one contract. */
export function contractSteps(scope: Scope, declared: Declared): Step[] {
  const recipe = recipeOf(scope, declared);
  const roles = [...timelockRoleSettings(scope, declared), ...manifestRoles(scope, declared)];
  return [
    declared.at ? existingStep(declared, declared.at) : creationStep(scope, declared, recipe!),
    ...stateSteps(scope, declared),
    ...roleSteps(scope, declared, roles),
    ...ownerSteps(scope, declared),
    ...(recipe?.settings ?? []),
  ];
}

/** Nothing, for a plain contract that exists already. */
function recipeOf(scope: Scope, declared: Declared): Recipe | undefined {
  const { type, proxy, name } = declared.contract;
  if (type.kind === 'safe') return safeRecipe(scope, declared, type);
  if (type.kind === 'timelock') return timelockRecipe(scope, declared, type);
  if (proxy) return proxyRecipe(scope, declared, proxy);
  if (declared.at) return undefined;
  const blueprint = blueprintOf(scope, declared);
  return {
    needs: blueprint.needs,
    create: (world, site) => build(world, name, blueprint, site),
    differences: async (world, recorded) =>
      recorded.proxy ? ['it was deployed behind a proxy'] : differences(world, recorded, blueprint),
    settings: [],
  };
}
