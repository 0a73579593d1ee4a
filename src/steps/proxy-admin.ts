import type { Place } from '../base/errors.js';
import { ownable } from '../model/access.js';
import type { Action } from '../model/action.js';
import { nameOf } from '../model/names.js';
import { canBeShared, changeAdmin, changeProxyAdmin, type ProxyState } from '../model/proxy.js';
import { causeOf, Obstacle } from '../model/reads.js';
import type { Declared, Expression, Scope, Step, World } from '../model/world.js';
import type { HandOver } from './hand-over.js';
import { settingStep } from './setting.js';

// A ProxyAdmin of OpenZeppelin 4 serves any number of proxies, and can pass each on. One of 5.x is made by its proxy,
// which it serves for good.

interface WantedAdmin {
  address: Expression<string>;
  place: Place;
}

/** A proxy that is given to anything else might never be upgraded again. */
export async function usableAdmin(world: World, { address, place }: WantedAdmin): Promise<string> {
  const admin = await address.get(world);
  if (await canBeShared(world.view, admin)) return admin;
  throw new Obstacle('not-that-proxy', `${nameOf(world, admin)} is no ProxyAdmin of OpenZeppelin 4`, {
    place,
    hint: 'name one that is; or, for a proxy with an admin of its own, write owner in place of admin',
  });
}

/** A transparent proxy has this ProxyAdmin. */
export function proxyAdminStep(
  scope: Scope,
  declared: Declared,
  admin: WantedAdmin & { stateOf(world: World, address: string): Promise<ProxyState> },
): Step {
  const { name } = declared.contract;
  const { place } = admin;
  return settingStep(scope, declared, {
    aspect: 'proxy-admin',
    phase: 'release',
    place,
    needs: admin.address.needs,
    async inspect(world, { address, step }) {
      const [{ upgrader }, wanted] = await Promise.all([admin.stateOf(world, address), admin.address.get(world)]);
      if (upgrader === wanted) return { wanted };
      const [passesOn, owner, code] = await Promise.all([
        canBeShared(world.view, upgrader),
        ownable.owner.read(world.view, upgrader),
        world.view.code(address),
        usableAdmin(world, admin),
      ]);
      // 5.x keeps its admin in its code.
      if (code.includes(upgrader.slice(2).toLowerCase())) {
        throw new Obstacle('not-that-proxy', `the admin of ${name} is ${nameOf(world, upgrader)}, and cannot change`, {
          place,
          hint: 'write owner in place of admin, to say who owns that one',
        });
      }
      const move = adminChange(world, { address, step, subject: `${name}.proxy.admin`, wanted, place }, upgrader);
      if (!passesOn) return { wanted, actions: [move] };
      const data = changeProxyAdmin.encode(address, wanted);
      return { wanted, actions: [{ ...move, from: undefined, to: upgrader, data, takesFrom: owner }] };
    },
  });
}

/** The call by which the admin of a 4.x proxy gives its place to another. */
export function adminChange(world: World, { address, step, subject, wanted }: HandOver, admin: string): Action {
  return {
    verb: 'transfer',
    subject,
    before: nameOf(world, admin),
    after: nameOf(world, wanted),
    cause: causeOf(world, step, wanted, admin),
    from: admin,
    takesFrom: admin,
    to: address,
    data: changeAdmin.encode(wanted),
    value: 0n,
    effects: [],
  };
}
