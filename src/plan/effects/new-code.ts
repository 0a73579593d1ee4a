import { id, toBeHex, ZeroAddress, ZeroHash } from 'ethers';
import { linkedAddresses, matchesDeployed } from '../../artifacts/compare.js';
import { linkKey } from '../../artifacts/link.js';
import type { Artifact } from '../../artifacts/types.js';
import { uniqueBy } from '../../base/group.js';
import type { ChainView, Log } from '../../chain/types.js';
import { addressIn } from '../../model/access.js';
import { DIAMOND_CUT } from '../../model/diamond.js';
import type { Effects, NewCode } from '../../model/effects.js';
import { decodeValues } from '../../model/method.js';
import { beaconAt, PROXY_SLOTS } from '../../model/proxy.js';
import { wordsOf } from '../../model/rights.js';
import type { Project } from '../../model/world.js';
import type { TraceContext } from './context.js';

/** What a contract hands its calls, or its own powers, to. */
const KINDS = ['implementation', 'beacon', 'module', 'guard'];

/** The code that these effects put to work, each with the checkout's artifact that it is the build of. */
export async function newCode(
  context: TraceContext,
  { effects, logs }: { effects: Effects[]; logs: Log[] },
  project: Project | undefined,
): Promise<NewCode[]> {
  const { view: fork } = context;
  const announced = effects.flatMap(({ rights }) =>
    rights.flatMap(({ contract, right, gained }) =>
      gained && KINDS.includes(right) ? { contract, kind: right, address: gained.address } : [],
    ),
  );
  // An upgrade need not log anything, and what it logs need not be true.
  const slots = new Map([...PROXY_SLOTS].map(([kind, slot]) => [toBeHex(slot, 32), kind]));
  const written = effects
    .flatMap(({ storage }) => storage)
    .filter(({ slot }) => KINDS.includes(slots.get(slot) ?? ''))
    .map(async ({ contract, slot }) => ({
      contract,
      kind: slots.get(slot)!,
      address: addressIn(await fork.storage(contract.address, slot)),
    }));
  const logged = logs.flatMap((log) => codeIn(log).map((each) => ({ ...each, contract: context.party(log.address) })));
  const all = [...announced, ...logged, ...(await Promise.all(written))];
  const distinct = uniqueBy(all, (it) => `${it.contract.address} ${it.address}`);
  return Promise.all(
    distinct.map(async ({ contract, kind, address }) => {
      const runs = (kind === 'beacon' && (await beaconAt(fork, address))?.implementation) || address;
      return {
        contract,
        kind,
        at: context.party(address),
        compared: project !== undefined,
        build: project && (await buildAt(fork, runs, project)),
      };
    }),
  );
}

/** The events of other ways to new code than ERC-1967's: a diamond's, Compound's, and a Safe's handler. */
function codeIn(log: Log): { kind: string; address: string }[] {
  const lastWord = () => addressIn(wordsOf(log).at(-1) ?? ZeroHash);
  switch (log.topics[0]) {
    case id('NewImplementation(address,address)'):
      return [{ kind: 'implementation', address: lastWord() }];
    case id('ChangedFallbackHandler(address)'):
      return lastWord() === ZeroAddress ? [] : [{ kind: 'fallback handler', address: lastWord() }];
    case DIAMOND_CUT: {
      const cut = decodeValues(['(address,uint8,bytes4[])[]', 'address'], log.data) as [[string][], string] | undefined;
      // Its initializer runs with the diamond's storage too. A facet that is removed has the zero address.
      const addresses = cut ? [...cut[0].map(([facet]) => facet), cut[1]] : [];
      return addresses.flatMap((address) => (address === ZeroAddress ? [] : { kind: 'facet', address }));
    }
    default:
      return [];
  }
}

async function buildAt(view: ChainView, address: string, { declared, catalog }: Project): Promise<string | undefined> {
  /** Its libraries run with its storage, so they have to be the checkout's too. */
  async function isAt(artifact: Artifact, at: string): Promise<boolean> {
    const code = await view.code(at);
    if (!matchesDeployed(artifact, code)) return false;
    const linked = linkedAddresses(artifact, code);
    const libraries = artifact.links
      .filter((link) => linkKey(link) in linked)
      .map(async (link) => {
        const library = catalog.library(artifact, link);
        return library !== undefined && isAt(library, linked[linkKey(link)]!);
      });
    return !(await Promise.all(libraries)).includes(false);
  }
  for (const artifact of new Set([...declared.values()].map((each) => each.artifact)))
    if (await isAt(artifact, address)) return artifact.name;
  return undefined;
}
