import { uniqueBy } from '../base/group.js';
import { atMostAtOnce } from '../chain/rpc/limit.js';
import { methodsOf } from '../model/abi.js';
import { nameOf, partyAt } from '../model/names.js';
import type { World } from '../model/world.js';
import { identify } from '../routes/routes.js';
import { readSafe } from '../routes/safe/contract.js';
import type { Bench } from './bench.js';
import { examine, type Examined } from './examine.js';
import { BYSTANDER } from './functions.js';
import type { AccessMap, ContractFunction, Power } from './types.js';
import { joined, waysOf } from './ways.js';

/** A contract of the manifest that is on the chain. */
export interface Deployed {
  name: string;
  address: string;
}

const CONTRACTS_AT_ONCE = 8;

const empty = (): AccessMap => ({ powers: [], open: [], closed: [], unknown: [], safes: [], diagnostics: [] });

/** Who can call each function of these contracts, followed down to who starts the call. */
export async function mapAccess(
  bench: Bench,
  contracts: Deployed[],
  onProgress?: (done: number) => void,
): Promise<AccessMap> {
  const inTurn = atMostAtOnce(CONTRACTS_AT_ONCE);
  let done = 0;
  const parts = await Promise.all(
    contracts.map((contract) =>
      inTurn(async () => {
        const functions = [...(await ownCalls(bench, contract)), ...(await examine(bench, contract.address))];
        const found = await Promise.all(functions.map((each) => accessTo(bench, contract, each)));
        onProgress?.(++done);
        return found;
      }),
    ),
  );
  const all = parts.flat();
  const powers = all.flatMap((it) => it.powers);
  const open = all.flatMap((it) => it.open);
  const unknown = all.flatMap((it) => it.unknown);
  const diagnostics = all.flatMap((it) => it.diagnostics);
  return {
    powers,
    open: uniqueBy(open, (it) => JSON.stringify(it)),
    closed: all.flatMap((it) => it.closed),
    unknown: uniqueBy(unknown, (it) => JSON.stringify(it)),
    safes: await safesOn(bench.world, powers),
    diagnostics: uniqueBy(diagnostics, ({ message }) => message),
  };
}

/** Where nothing can be tried, nothing is known. */
export function untried({ project }: World, contracts: Deployed[], reason: string): AccessMap {
  const unknown = contracts.flatMap(({ name: contract }) =>
    methodsOf(project.declared.get(contract)!.artifact)
      .filter(({ fragment }) => !fragment.constant)
      .map(({ fragment }) => ({ contract, function: fragment.name, signature: fragment.format(), reason })),
  );
  return { ...empty(), unknown };
}

/** What a Safe or a timelock holds is moved by having it make a call. */
async function ownCalls({ world }: Bench, { address }: Deployed): Promise<Examined[]> {
  const { kind } = await identify(world.view, address);
  if (kind !== 'safe' && kind !== 'timelock') return [];
  const name = kind === 'safe' ? 'execTransaction' : 'execute';
  const guard = { callers: [{ address, call: { to: BYSTANDER, data: '0x' } }], doubts: [], diagnostics: [] };
  return [{ function: name, signature: name, calls: [], spare: [], guard }];
}

async function accessTo(
  bench: Bench,
  { name, address }: Deployed,
  { guard, roles, ...tried }: Examined,
): Promise<AccessMap> {
  const subject: ContractFunction = { contract: name, function: tried.function, signature: tried.signature };
  const found = await Promise.all(
    guard.callers.map(async (caller) => {
      const { ways, ...rest } = await waysOf(bench, caller);
      const { to } = caller.call;
      const beacon =
        to === address || to === BYSTANDER ? [] : [{ kind: 'contract' as const, ...partyAt(bench.world, to) }];
      const proven = caller.trial?.ok ?? false;
      return {
        ...rest,
        powers: ways.map((way): Power => ({ ...subject, ...way, route: [...way.route, ...beacon], roles, proven })),
      };
    }),
  );
  const { doubts, diagnostics } = joined([guard, ...found]);
  const byRoute = new Map(found.flatMap((it) => it.powers).map((it) => [JSON.stringify([it.route, it.grants]), it]));
  const powers = [...byRoute.values()].sort((a, b) => a.delay - b.delay || (a.signatures ?? 0) - (b.signatures ?? 0));
  const isClosed = powers.length === 0 && !guard.open && doubts.length === 0;
  const holders = guard.callers.map((it) => nameOf(bench.world, it.address)).join(', ');
  const reason = guard.closed ?? `it is for ${holders}, which nobody controls`;
  return {
    ...empty(),
    powers,
    open: guard.open ? [{ ...subject, own: guard.open === 'own' }] : [],
    closed: isClosed ? [{ ...subject, reason: roles ? `for ${roles.join(', ')}, ${reason}` : reason }] : [],
    unknown: doubts.map((doubt) => ({ ...subject, reason: doubt })),
    diagnostics,
  };
}

async function safesOn(world: World, powers: Power[]): Promise<AccessMap['safes']> {
  const party = (address: string) => partyAt(world, address);
  const safes: AccessMap['safes'] = [];
  const seen = new Set(powers.flatMap(({ route }) => route.flatMap((hop) => (hop.kind === 'safe' ? hop.address : []))));
  for (let next = [...seen], depth = 0; next.length > 0 && depth < 8; depth++) {
    const found = (await Promise.all(next.map((address) => readSafe(world.view, address)))).flatMap((it) => it ?? []);
    safes.push(
      ...found.map(({ address, threshold, owners }) => ({ ...party(address), threshold, owners: owners.map(party) })),
    );
    next = [...new Set(found.flatMap(({ owners }) => owners))].filter((owner) => !seen.has(owner));
    for (const owner of next) seen.add(owner);
  }
  return safes;
}
