import { keccak256 } from 'ethers';
import { matchesDeployed } from '../artifacts/compare.js';
import { error, warning, type Diagnostic } from '../base/errors.js';
import type { Contract } from '../manifest/types.js';
import type { Finding } from '../model/action.js';
import { needsOf } from '../model/scope.js';
import type { Declared, Scope, Step, World } from '../model/world.js';
import type { ContractFact } from '../records/facts.js';
import { siteOf, type Site } from './creation/create.js';
import { consequencesOfReplacing, howToReplace } from './creation/dependents.js';
import type { Recipe } from './creation/recipe.js';
import { addressElsewhere, nowInAddress } from './creation/salted.js';
import { afterNeeds } from './setting.js';

/** The contract exists, and is what the manifest describes. Nothing is ever replaced unasked: contracts hold funds. */
export function creationStep(scope: Scope, { contract }: Declared, recipe: Recipe): Step {
  const { name, place, onChange } = contract;
  const site = siteOf(scope, contract);
  scope.diagnostics.push(...nowInAddress(contract));

  async function create(world: World, here: Site): Promise<Finding> {
    const finding = await recipe.create(world, here);
    return { ...finding, diagnostics: [...(finding.diagnostics ?? []), ...addressElsewhere(world, contract, finding)] };
  }

  async function inspect(world: World): Promise<Finding> {
    const recorded = world.ledger.contracts.get(name);
    const here = await site.get(world);
    // A first creation is all that `--replace` can ask for, and must not be followed by a second.
    if (!recorded || recorded.source === 'existing')
      return world.replace.has(name) ? replacement(await create(world, here)) : create(world, here);
    if (world.replace.has(name) && !world.ledger.replaced.has(name)) return replacement(await create(world, here));

    const [code, found] = await Promise.all([world.view.code(recorded.address), recipe.differences(world, recorded)]);
    const damage = codeDamage(world, recorded, code, contract);
    if (damage) return { diagnostics: [damage] };
    const differences = [...found, ...saltDifference(recorded, here)];
    const isFirstSight = recorded.ownCode !== undefined && recorded.ownCode.hash === undefined;
    if (differences.length === 0)
      return isFirstSight ? { found: [{ ...recorded, ownCode: { hash: keccak256(code) } }] } : {};
    // A stopped run has replaced it, and it has been edited since.
    if (world.replace.has(name)) return replacement(await create(world, here));
    if (onChange === 'replace') {
      const why = warning('contract-replaced', `${name} is replaced, because it differs in ${differences.join('; ')}`, {
        place,
        hint: 'check that the difference is meant: the old contract keeps its state and its funds',
      });
      const finding = await create(world, here);
      return { ...finding, diagnostics: [why, ...(finding.diagnostics ?? [])] };
    }
    const message = `${name} differs from what was deployed, in ${differences.join('; ')}`;
    if (onChange === 'keep') {
      const hint = `write the entry as it was deployed; or, for a new one, pass --replace ${name}`;
      return { diagnostics: [warning('contract-kept', `${message}; it is kept as it is`, { place, hint })] };
    }
    const sameAddress = here.salt?.create === 'create3' && saltDifference(recorded, here).length === 0;
    const hint = `undo the edit; or deploy a new one, with ${howToReplace(world, name, { sameAddress })}; or set onChange to keep or replace`;
    const details = consequencesOfReplacing(world.project, name);
    return { diagnostics: [error('contract-changed', message, { place, hint, details })] };
  }

  function replacement(finding: Finding): Finding {
    const done = { kind: 'replaced', name } as const;
    const { actions = [], found = [] } = finding;
    return {
      ...finding,
      actions: actions.map((each) =>
        each.creates?.name === name ? { ...each, effects: [...each.effects, done] } : each,
      ),
      found: found.flatMap((fact) => (fact.kind === 'contract' && fact.name === name ? [fact, done] : [fact])),
    };
  }

  const needs = [...needsOf(recipe, site), ...afterNeeds(contract)];
  return { id: name, entry: contract, place, phase: 'create', subject: name, needs, inspect };
}

function codeDamage(world: World, recorded: ContractFact, code: string, contract: Contract): Diagnostic | undefined {
  const { name, place } = contract;
  const current = world.project.declared.get(name)?.artifact;
  const artifact = current?.id === recorded.artifact ? current : world.artifact(recorded.artifact);
  const { ownCode } = recorded;
  const isIntact = ownCode
    ? (ownCode.hash ?? keccak256(code)) === keccak256(code)
    : !artifact?.deployedBytecode || matchesDeployed(artifact, code);
  if (code !== '0x' && isIntact) return undefined;
  const what = code === '0x' ? 'has no code' : 'holds other code than was deployed';
  const sameAddress = recorded.salt !== undefined && (code !== '0x' || recorded.salt.create === 'create3');
  return error('code-drift', `${name} is recorded at ${recorded.address}, which ${what}`, {
    place,
    hint: `check that the node is on the right chain and in sync; or deploy a new one, with ${howToReplace(world, name, { sameAddress })}`,
  });
}

function saltDifference({ salt, source }: ContractFact, site: Site): string[] {
  const same = salt?.value === site.salt?.value && salt?.create === site.salt?.create;
  return same || source === 'imported' ? [] : ['its salt'];
}
