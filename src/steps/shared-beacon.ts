import { builtin } from '../artifacts/builtin.js';
import { matchesDeployed, sameCode } from '../artifacts/compare.js';
import { error, warning } from '../base/errors.js';
import type { Proxy } from '../manifest/types.js';
import type { Value } from '../manifest/value-types.js';
import type { Finding } from '../model/action.js';
import { contractAt, nameOf } from '../model/names.js';
import type { Need } from '../model/need.js';
import { beaconAt } from '../model/proxy.js';
import { Obstacle, Unresolved } from '../model/reads.js';
import { addressExpression, needsOf } from '../model/scope.js';
import type { Declared, Scope, World } from '../model/world.js';
import { formatStepId } from '../records/step-id.js';
import { create } from './creation/create.js';
import type { Recipe } from './creation/recipe.js';
import { callExpression } from './encoded-call.js';
import { proxyAt } from './proxy.js';
import { settingStep } from './setting.js';
import { movedTo } from './upgrade.js';

/** A beacon proxy on the beacon of another entry. That entry's upgrade is this one's too. */
export function sharedBeaconRecipe(scope: Scope, declared: Declared, proxy: Proxy, shared: Value): Recipe {
  const { name } = declared.contract;
  const { place } = shared;
  const holder = addressExpression(scope, shared);
  const init = callExpression(scope, declared, proxy.init);
  const leader = leaderOf(scope, shared);
  // A new proxy is initialised by the code that the manifest names, not by what the beacon had before.
  const upgraded: Need[] = leader
    ? [{ kind: 'step', step: formatStepId({ entry: leader.contract.name, aspect: 'upgrade' }), place }]
    : [];

  async function beaconOf(world: World) {
    const address = await holder.get(world);
    const beacon = await beaconAt(world.view, address);
    if (beacon) return beacon;
    const hint = 'name an entry with proxy: { kind: beacon }, or an UpgradeableBeacon';
    throw new Obstacle('not-that-proxy', `${nameOf(world, address)} is neither a beacon proxy nor a beacon`, {
      place,
      hint,
    });
  }

  async function follow(world: World, { address }: { address: string }): Promise<Finding> {
    const recorded = world.ledger.contracts.get(name);
    if (recorded?.address !== address) throw new Unresolved(name);
    const [state, beacon] = await Promise.all([
      proxyAt(world, { name, address, kind: 'beacon' }, place),
      beaconOf(world),
    ]);
    if (state.upgrader !== beacon.address) {
      // For a proxy of ours, its creation step has said so.
      if (!declared.at) return {};
      const hint = "a proxy's beacon cannot be changed: check both addresses";
      throw new Obstacle('not-that-proxy', `${name} has another beacon, at ${state.upgrader}`, { place, hint });
    }
    if (recorded.proxy?.implementation.address !== state.implementation) {
      return { found: [await movedTo(world, recorded, state, declared)] };
    }
    const runsIt = leader
      ? sameCode(leader.artifact, declared.artifact)
      : declared.artifact.bytecode === '0x' ||
        matchesDeployed(declared.artifact, await world.view.code(state.implementation));
    if (runsIt) return {};
    const message = `${name} runs the code of its beacon, which is not ${declared.artifact.name}`;
    const hint = leader
      ? `give ${name} and ${leader.contract.name} the same artifact`
      : 'upgrade the beacon, or name its artifact';
    return { diagnostics: [warning('contract-kept', message, { place, hint })] };
  }

  return {
    needs: [...needsOf(holder, init), ...upgraded],
    async create(world, site) {
      const [beacon, call] = await Promise.all([beaconOf(world), init.get(world)]);
      const implementation = {
        address: beacon.implementation,
        artifact: contractAt(world, beacon.implementation)?.artifact,
      };
      const description = `proxy of ${declared.artifact.name} on ${nameOf(world, beacon.address)}${call.text && `, with ${call.text}`}`;
      const record = { kind: 'beacon', implementation, beacon: beacon.address } as const;
      const artifact = builtin('BeaconProxy');
      return create(world, { name, artifact, args: [beacon.address, call.data], description, proxy: record }, site);
    },
    async differences(world, { proxy: was }) {
      if (was?.kind !== 'beacon') return [`its proxy: ${was?.kind ?? 'none'} → beacon`];
      const { address } = await beaconOf(world);
      return (was.beacon ?? address) === address ? [] : [`its beacon: ${was.beacon} → ${nameOf(world, address)}`];
    },
    settings: [
      settingStep(scope, declared, {
        aspect: 'upgrade',
        phase: 'upgrade',
        place,
        needs: [...holder.needs, ...upgraded],
        inspect: follow,
      }),
    ],
  };
}

/** The entry whose proxy has the beacon, where the manifest names one. */
function leaderOf(scope: Scope, shared: Value): Declared | undefined {
  if (shared.kind !== 'reference' || shared.reference.kind !== 'contract') return undefined;
  const leader = scope.declared.get(shared.reference.name);
  const kind = leader?.contract.proxy?.kind;
  if (kind === undefined || kind === 'beacon') return kind && leader;
  const extras = { place: shared.place, hint: 'name an entry with proxy: { kind: beacon }' };
  scope.diagnostics.push(
    error('not-that-proxy', `${shared.reference.name} is a ${kind} proxy, and has no beacon`, extras),
  );
  return undefined;
}
