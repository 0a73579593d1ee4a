import { ZeroAddress } from 'ethers';
import type { ChainView } from '../chain/types.js';
import { functionNames } from '../model/abi.js';
import { ownable } from '../model/access.js';
import { STRANGER } from '../model/attempt.js';
import { decodeRevert } from '../model/decode.js';
import { nameOf } from '../model/names.js';
import { readProxy, upgradeCalls } from '../model/proxy.js';
import { rightsIn } from '../model/rights.js';
import { logsOf } from '../model/trace.js';
import type { Case, Deed, Subject } from './evidence.js';
import { readAddressGetters } from './probes.js';
import { upgradedBy, withNewCode } from './proxies.js';
import { knownAddresses } from './rights.js';
import { inEach, type Rule } from './rule.js';

// Who can upgrade a proxy once the plan has run. It is found by trying an upgrade to the code that the proxy has.

export const nobodyCanUpgrade: Rule = {
  code: 'locked-out',
  severity: 'error',
  find: (inquiry) =>
    inEach(inquiry.complete && inquiry.forked ? upgradedBy(inquiry) : [], async ({ subject, deed: upgrade, what }) => {
      const { world, chain } = inquiry;
      const renounces = ({ action }: Deed) => action.data === ownable.renounce.encode();
      if (subject.deeds.some(renounces)) return undefined;
      // `not-upgradeable` has said it, and the manifest may have allowed that.
      const { kind, after } = upgrade.action.upgrades ?? {};
      if (kind === 'uups' && after && !functionNames(after).some((name) => name.startsWith('upgradeTo')))
        return undefined;
      const tryAs = await upgradeTrial(world.view, subject.address);
      if (!tryAs || (await tryAs(upgrade.actor)).ok) return undefined;
      const results = await Promise.all([STRANGER, ...(await candidates(inquiry, subject))].map(tryAs));
      if (results.some(({ ok }) => ok)) return undefined;

      // A contract may ask more of an upgrade than the right sender, such as a new version or a notice.
      const reasons = new Set(results.map((it) => decodeRevert(world, it).replace(/\(.*|0x[0-9a-f]{40}/gi, '')));
      const before = await (await upgradeTrial(chain.view, subject.address))?.(upgrade.actor);
      const sure = reasons.size === 1 && before?.ok && !subject.deeds.some(({ action }) => action.verb === 'revoke');
      const reason = decodeRevert(world, await tryAs(upgrade.actor));
      return {
        entry: upgrade.step.entry,
        place: upgrade.step.place,
        severity: sure ? 'error' : 'warning',
        message: `after ${what}, ${sure ? 'nobody could' : 'Slipway finds nobody who could'} upgrade ${subject.contract.name} again`,
        details: [`${nameOf(world, upgrade.actor)} makes this upgrade, and the next would revert: ${reason}`],
        hint: 'carry the owner and the roles over to where the new code keeps them, in proxy: { upgrade: { call: … } }',
      };
    }),
};

export const openUpgrade: Rule = {
  code: 'open-upgrade',
  severity: 'warning',
  find: (inquiry) =>
    inEach(inquiry.complete && inquiry.forked ? withNewCode(inquiry) : [], async ({ contract: entry, address }) => {
      if (entry.proxy?.kind !== 'uups') return undefined;
      const tryAs = await upgradeTrial(inquiry.world.view, address);
      if (!(await tryAs?.(STRANGER))?.ok) return undefined;
      return {
        entry,
        message: `anybody can upgrade ${entry.name}`,
        hint: 'guard _authorizeUpgrade, with onlyOwner or a role',
      };
    }),
};

async function upgradeTrial(view: ChainView, address: string) {
  const proxy = await readProxy(view, address);
  const [call] = proxy ? await upgradeCalls(view, { ...proxy, address }, { ...proxy, data: '0x' }) : [];
  return call && ((from: string) => view.call({ ...call, from }));
}

/** Everybody whom the manifest or the contract knows. */
async function candidates({ world, control }: Case, subject: Subject): Promise<string[]> {
  const [{ rights }, answers] = await Promise.all([
    control(subject),
    readAddressGetters(world.view, subject.artifact, subject.address),
  ]);
  const all = [
    ...rights.flatMap(({ holders }) => holders.map(({ address }) => address)),
    ...answers.map(({ value }) => value).filter((value) => typeof value === 'string'),
    ...subject.deeds.flatMap(({ trace }) => rightsIn(logsOf(trace)).flatMap(({ gained }) => gained ?? [])),
    ...knownAddresses(world),
  ];
  return [...new Set(all)].filter((address) => address !== ZeroAddress);
}
