import { builtin } from '../artifacts/builtin.js';
import { error, type Place } from '../base/errors.js';
import type { Proxy } from '../manifest/types.js';
import type { Value } from '../manifest/value-types.js';
import { ownable } from '../model/access.js';
import type { Finding } from '../model/action.js';
import { isProtocolProxy, readProxy, type ProxyState } from '../model/proxy.js';
import { Obstacle } from '../model/reads.js';
import { addressExpression, constant, needsOf } from '../model/scope.js';
import type { Declared, Expression, Scope, Step, World } from '../model/world.js';
import { blueprintOf, provide, type Blueprint } from './creation/blueprint.js';
import { create, supportSite, type Creation, type Site } from './creation/create.js';
import type { Recipe } from './creation/recipe.js';
import { callExpression } from './encoded-call.js';
import { inspectOwner } from './owner.js';
import { adminChange, proxyAdminStep, usableAdmin } from './proxy-admin.js';
import { settingStep } from './setting.js';
import { provideImplementation, upgradeStep } from './upgrade.js';

/** A proxy is created and initialised in one transaction. From then on it is upgraded, not replaced. */
export function proxyRecipe(scope: Scope, declared: Declared, proxy: Proxy): Recipe {
  const { name } = declared.contract;
  const { kind } = proxy;
  const blueprint = blueprintOf(scope, declared);
  const init = callExpression(scope, declared, proxy.init);
  const owner = proxy.owner && addressExpression(scope, proxy.owner);
  const shared = proxy.admin && { place: proxy.admin.place, address: addressExpression(scope, proxy.admin) };
  if (kind === 'uups' && proxy.owner) {
    const hint = "a UUPS implementation decides who may upgrade it: use the contract's own owner or roles";
    scope.diagnostics.push(error('proxy-owner', 'a UUPS proxy has no owner', { place: proxy.owner.place, hint }));
  }

  async function createProxy(world: World, site: Site): Promise<Finding> {
    const [call, admin = site.from] = await Promise.all([init.get(world), owner?.get(world)]);
    const sharedAdmin = shared && (await usableAdmin(world, shared));
    const address = await provideImplementation(world, name, blueprint, site);
    if (typeof address !== 'string') return address;
    const implementation = { address, artifact: world.ledger.contracts.get(`${name}@implementation`)?.artifact };
    let creation: Pick<Creation, 'artifact' | 'args'>;
    let beacon: string | undefined;
    // The newest proxies refuse to be created with no call.
    const version = call.data === '0x' ? '52' : '';
    if (kind === 'beacon') {
      const provided = await provide(world, `${name}@beacon`, beaconOf(address, admin), supportSite(site));
      if (typeof provided !== 'string') return provided;
      beacon = provided;
      creation = { artifact: builtin('BeaconProxy'), args: [beacon, call.data] };
    } else if (sharedAdmin) {
      // The proxy of 5.x always creates an admin of its own.
      creation = { artifact: builtin('TransparentUpgradeableProxy4'), args: [address, sharedAdmin, call.data] };
    } else if (kind === 'transparent') {
      creation = { artifact: builtin(`TransparentUpgradeableProxy${version}`), args: [address, admin, call.data] };
    } else {
      creation = { artifact: builtin(`ERC1967Proxy${version}`), args: [address, call.data] };
    }
    const description = `${kind} proxy of ${declared.artifact.name}${call.text && `, with ${call.text}`}`;
    return create(world, { ...creation, name, description, proxy: { kind, implementation, beacon } }, site);
  }

  const upgrade = callExpression(scope, declared, proxy.upgrade);
  const stateOf = (world: World, address: string) => proxyAt(world, { name, address, kind }, proxy.place);
  return {
    needs: needsOf(blueprint, init, owner, shared?.address),
    create: createProxy,
    differences(world, { proxy: was, source }) {
      if (was?.kind !== kind) return Promise.resolve([`its proxy: ${was?.kind ?? 'none'} → ${kind}`]);
      // To upgrade it would be to upgrade all who share that beacon.
      const isShared = kind === 'beacon' && source === 'created' && !world.ledger.contracts.has(`${name}@beacon`);
      return Promise.resolve(isShared ? ['its beacon, which it shares with another entry'] : []);
    },
    settings: [
      upgradeStep(scope, declared, { blueprint, upgrade, stateOf, place: proxy.place }),
      ...(proxy.owner && owner ? [adminStep(scope, declared, { value: proxy.owner, owner, stateOf })] : []),
      ...(shared ? [proxyAdminStep(scope, declared, { ...shared, stateOf })] : []),
    ],
  };
}

/** The owner of the ProxyAdmin or the beacon. */
function adminStep(
  scope: Scope,
  declared: Declared,
  admin: { value: Value; owner: Expression<string>; stateOf(world: World, address: string): Promise<ProxyState> },
): Step {
  const { place } = admin.value;
  return settingStep(scope, declared, {
    aspect: 'proxy-owner',
    phase: 'release',
    place,
    needs: admin.owner.needs,
    async inspect(world, { address, step }) {
      const [{ kind, upgrader }, wanted] = await Promise.all([admin.stateOf(world, address), admin.owner.get(world)]);
      // A 4.x proxy may have its owner for its admin, with no ProxyAdmin between them.
      if (upgrader === wanted) return { wanted };
      const subject = `${declared.contract.name}.proxy.owner`;
      const [owner, pending] = await Promise.all([
        ownable.owner.read(world.view, upgrader),
        ownable.pendingOwner.read(world.view, upgrader),
      ]);
      if (kind === 'beacon' || owner !== undefined) {
        return inspectOwner(world, { address: upgrader, step, subject, wanted, twoStep: pending !== undefined, place });
      }
      return { wanted, actions: [adminChange(world, { address, step, subject, wanted, place }, upgrader)] };
    },
  });
}

export async function proxyAt(world: World, at: { name: string; address: string; kind: string }, place: Place) {
  const state = await readProxy(world.view, at.address);
  if (state?.kind === at.kind) return state;
  if (state && (await isProtocolProxy(world.view, at.address, state))) {
    throw new Obstacle(
      'not-that-proxy',
      `${at.name} is a proxy of its protocol's own kind, which only its admin upgrades`,
      {
        place,
        hint: "remove proxy; make the implementation an entry, and pass it to the protocol's upgrade call with onChange: resend",
      },
    );
  }
  throw new Obstacle('not-that-proxy', `${at.name} is ${state ? `a ${state.kind} proxy` : 'no ERC-1967 proxy'}`, {
    place,
    hint: state ? `write kind: ${state.kind}` : 'check its address, or remove proxy',
  });
}

function beaconOf(implementation: string, owner: string): Blueprint {
  const args = constant([implementation, owner]);
  return { artifact: builtin('UpgradeableBeacon'), args, value: constant(0n), libraries: [], needs: [] };
}
