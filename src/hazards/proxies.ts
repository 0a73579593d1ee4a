import type { Artifact } from '../artifacts/types.js';
import { labelOf } from '../model/action.js';
import { artifactAt } from '../model/decode.js';
import { rightsIn } from '../model/rights.js';
import { logsOf } from '../model/trace.js';
import { isNew, type Case, type Deed, type Findings, type Subject } from './evidence.js';

/** One contract that gets other code. */
export interface Upgraded {
  subject: Subject;
  deed: Deed;
  /** Its artifact until now, where that is known. */
  before: Artifact | undefined;
  /** `upgrading vault to VaultV2`, or the call that does it. */
  what: string;
}

/** Each contract that the plan upgrades: by its own `proxy`, through a beacon that it shares, or by a plain call. */
export function upgradedBy({ world, chain, deeds, subjects }: Case): Upgraded[] {
  return deeds.flatMap((deed) => {
    const { action, trace } = deed;
    const announced = action.creates ? [] : rightsIn(logsOf(trace)).filter(({ right }) => right === 'implementation');
    if (!trace.ok || (!action.upgrades && announced.length === 0)) return [];
    const beaconOf = (name: string) => world.ledger.contracts.get(name)?.proxy?.beacon;
    return [...subjects].flatMap(([name, subject]) => {
      const own = action.upgrades !== undefined && action.subject === name;
      if (!own && !announced.some(({ contract }) => contract === subject.address || contract === beaconOf(name)))
        return [];
      const before = own ? action.upgrades?.before : artifactAt(chain, subject.address);
      const what = action.upgrades ? `upgrading ${name} to ${action.upgrades.after.name}` : labelOf(action);
      return { subject, deed, before, what };
    });
  });
}

/** The proxies that the plan creates or upgrades. */
export function withNewCode({ subjects }: Findings): Subject[] {
  return [...subjects.values()].filter(
    (subject) => subject.contract.proxy && (isNew(subject) || subject.deeds.some(({ action }) => action.upgrades)),
  );
}
