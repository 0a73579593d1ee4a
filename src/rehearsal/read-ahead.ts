import { methodsNamed } from '../model/abi.js';
import { roles, searchGrants } from '../model/access.js';
import { runChecks } from '../model/checks.js';
import { inspect } from '../model/observe.js';
import { roleSourceAt } from '../model/reads.js';
import type { World } from '../model/world.js';
import { createLedger, openBatches } from '../records/ledger.js';

/**
 * Starts the reads that a survey, and the checks after it, would otherwise come to one round trip after another. The
 * view keeps the answers. A failure is met again, and reported, by whoever needs that answer.
 */
export function readAhead(real: World): void {
  // With a ledger of its own, and keeping no artifact, it cannot change what the survey finds.
  const world: World = { ...real, ledger: createLedger(real.ledger), use: (artifact) => artifact };
  const { project, ledger, view } = world;
  const isQueued = openBatches(ledger).length > 0;
  const reads = [
    runChecks(world),
    ...contractsWithRoles(world).map(async (address) => {
      const source = roleSourceAt(world, address);
      const { grants } = await searchGrants(view, { ...source, named: undefined, ignoring: source.known?.omits });
      const admins = new Set(grants.map(({ role }) => role));
      await Promise.all([
        ...grants.map(({ role, member }) => roles.has.read(view, address, role, member)),
        ...[...admins].map((role) => roles.admin.read(view, address, role)),
      ]);
    }),
    // The steps are looked at only once it is known what has become of the queue.
    ...(isQueued ? project.steps.map((step) => inspect(world, step)) : []),
  ];
  for (const read of reads) read.catch(() => {});
}

/** The contracts whose logs will be searched for members of roles that the manifest does not name. */
function contractsWithRoles({ project, ledger }: World): string[] {
  const revoking = project.steps.filter(({ aspect }) => aspect === 'revoke');
  return revoking.flatMap(({ subject = '' }) => {
    const artifact = project.declared.get(subject)?.artifact;
    const isEnumerable = artifact && methodsNamed(artifact, 'getRoleMemberCount').length > 0;
    return isEnumerable ? [] : (ledger.contracts.get(subject)?.address ?? []);
  });
}
