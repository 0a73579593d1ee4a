import { matchesDeployed } from '../artifacts/compare.js';
import { linkKey } from '../artifacts/link.js';
import type { Artifact, LinkedLibrary } from '../artifacts/types.js';
import type { Case, Creation } from './evidence.js';
import type { Sighting } from './inquiry.js';
import { inEach, type Rule } from './rule.js';

/** A library's address is part of the code, and nothing fails until a user makes the first call that needs it. */
export const wrongLibrary: Rule = {
  code: 'wrong-library',
  severity: 'error',
  find: (inquiry) =>
    inEach(inquiry.creations, (creation) =>
      inEach(linkedInto(creation, inquiry), async ({ name, address, artifact, how }) => {
        const fault = libraryFault(await inquiry.world.view.code(address), artifact, creation.artifact);
        if (!fault) return undefined;
        return {
          entry: creation.step.entry,
          severity: fault.severity,
          message: `${creation.artifact.name} is linked to ${name} at ${address}, which ${fault.what} on this chain`,
          hint: how,
        };
      }),
    ),
};

function linkedInto({ action, artifact }: Creation, { world, creations }: Case): (LinkedLibrary & { how: string })[] {
  const { catalog } = world.project;
  const fact = action.effects.find((each) => each.kind === 'contract');
  const given = artifact.links.flatMap((link) => {
    const [address, library] = [fact?.libraries?.[linkKey(link)], catalog.library(artifact, link)];
    const isNew = creations.some((other) => other.address === address && other.artifact.id === library?.id);
    const how = 'give libraries its address on this network; or leave it out, and Slipway deploys the library';
    return address === undefined || isNew ? [] : { name: link.name, address, artifact: library, how };
  });
  const how =
    "the build has linked it: take it out of the compiler's libraries setting and build again, and Slipway deploys the library";
  return [...given, ...catalog.prelinked(artifact).map((library) => ({ ...library, how }))];
}

/** What is wrong with `code` as the library of `user`. Another build of it may serve, so that is only a warning. */
function libraryFault(
  code: string,
  library: Artifact | undefined,
  user: Pick<Artifact, 'bytecode'>,
): (Required<Pick<Sighting, 'severity'>> & { what: string }) | undefined {
  if (code === '0x') return { severity: 'error', what: 'has no code' };
  if (!library || matchesDeployed(library, code)) return undefined;
  // A library's ABI leaves out the functions that write, so the selectors come from the comparisons in its dispatcher.
  const selectors = [...library.bytecode.matchAll(/63([0-9a-f]{8})(?:8[0-3])?(?:14|03)6[0-2]/g)].flatMap((match) =>
    match.index % 2 === 0 ? match[1]! : [],
  );
  const missing = selectors.filter((selector) => !code.includes(selector));
  const isOther = missing.some((selector) => missing.length === selectors.length || user.bytecode.includes(selector));
  return isOther
    ? { severity: 'error', what: `is another contract, without the functions of ${library.name}` }
    : { severity: 'warning', what: `holds other code than this build of ${library.name}` };
}
