import { id } from 'ethers';
import { getNonce } from '../chain/rpc/replies.js';
import { prefetch, prefetchUnused, viewOfHead } from '../chain/rpc/view.js';
import { quantity } from '../chain/rpc/wire.js';
import type { ChainInfo, Fork } from '../chain/types.js';
import { functionNames, methodsNamed } from '../model/abi.js';
import { ADMIN_ROLE } from '../model/access.js';
import { createdAddress } from '../model/address.js';
import { runChecks } from '../model/checks.js';
import { namedAccounts } from '../model/log-search.js';
import { inspect, isSettled } from '../model/observe.js';
import { defaultAccount, signingAccounts } from '../model/reads.js';
import { accountSlots, plainSlots, roleSlots } from './likely-slots.js';
import type { Deployment, Survey } from './survey.js';

// A fork asks the network about each account and each storage slot when it first meets it. Step by step, that would be
// a round trip for each. Most of them can be known beforehand, and asked for together.

/** Contracts that are created besides the manifest's own: libraries, implementations, a Safe's singleton. */
const SUPPORTING = 20;
/** The most contracts and accounts for which slots are guessed. */
const MOST_GUESSED = { contracts: 30, accounts: 24, mappings: 6 };

/**
 * The accounts that are known before the survey, and the addresses that new contracts will get if the first account
 * creates them, as it nearly always does. Its nonce is asked for along with the chain's head, which makes it only a
 * hint, but a round trip earlier than the survey's.
 */
export async function prefetchCreations(
  { rpc, keyring, project, records }: Deployment,
  chain: ChainInfo | Promise<ChainInfo>,
): Promise<void> {
  const from = defaultAccount(keyring)?.address;
  if (from === undefined) return;
  const [info, nonce] = await Promise.all([chain, getNonce(rpc, from, 'latest')]);
  const unrecorded = [...project.declared.keys()].filter((name) => !records.ledger.contracts.has(name));
  const view = viewOfHead(rpc, info);
  const recorded = [...records.ledger.contracts.values()].map(({ address }) => address);
  prefetch(view, [from, ...signingAccounts({ keyring }), ...recorded]);
  prefetchUnused(view, nextAddresses(from, { nonce, count: unrecorded.length + SUPPORTING }));
}

function nextAddresses(from: string, { nonce, count }: { nonce: number; count: number }): string[] {
  return Array.from({ length: count }, (_, ahead) => createdAddress(from, nonce + ahead));
}

/** The senders, the recorded contracts, and the addresses that new contracts will get. */
export async function prefetchAccounts(survey: Survey): Promise<void> {
  const { world, seen } = survey;
  prefetchLikelySlots(survey);
  const creations = [...seen].filter(([step, each]) => step.phase === 'create' && !isSettled(each));
  const creators = creations.flatMap(([, { actions }]) => actions.flatMap(({ from, to }) => (!to && from) || []));
  const signing = signingAccounts(world);
  const senders = [...new Set([...creators, ...(creations.some(([{ entry }]) => entry.from) ? signing : [])])];
  const count = creations.length === 0 ? 0 : creations.length + SUPPORTING;
  const nonces = await Promise.all(senders.map((sender) => world.nonce(sender)));
  const addresses = senders.flatMap((from, index) => nextAddresses(from, { nonce: nonces[index]!, count }));
  const recorded = [...world.ledger.contracts.values()].map(({ address }) => address);
  prefetch(world.view, [...senders, ...signing, ...recorded]);
  prefetchUnused(world.view, addresses);
}

/** The slots that recorded contracts are likely to read, in one call. It is not waited for. */
function prefetchLikelySlots({ world, seen }: Survey): void {
  const { view, ledger, project } = world;
  const targets = new Set([...seen.values()].flatMap(({ actions }) => actions.map(({ to }) => to)));
  const recorded = [...project.declared.values()].flatMap((declared) => {
    const address = ledger.contracts.get(declared.contract.name)?.address;
    const isAuthority = declared.contract.type.kind !== 'artifact';
    return address ? { declared, address, isAuthority, rank: isAuthority ? 0 : targets.has(address) ? 1 : 2 } : [];
  });
  const accounts = recorded.length > 0 ? namedAccounts(world).slice(0, MOST_GUESSED.accounts) : [];
  const likeliest = recorded.sort((a, b) => a.rank - b.rank).slice(0, MOST_GUESSED.contracts);
  const reads = likeliest.map(async ({ declared, address }, index) => {
    const { artifact, contract } = declared;
    const slots = plainSlots(artifact.deployedBytecode ?? '0x');
    const hasRoles = methodsNamed(artifact, 'hasRole').length > 0;
    if (index < MOST_GUESSED.mappings && contract.type.kind === 'safe') slots.push(...accountSlots(accounts));
    if (index < MOST_GUESSED.mappings && hasRoles) {
      const names = functionNames(artifact).filter((name) => name.endsWith('_ROLE') && name !== 'DEFAULT_ADMIN_ROLE');
      slots.push(...roleSlots([ADMIN_ROLE, ...names.slice(0, 6).map((name) => id(name))], accounts));
    }
    await view.prefetchSlots?.(address, slots.map(quantity));
  });
  for (const read of reads) read.catch(() => {});
}

/** What the steps and the checks read, and what their calls touch, of the contracts that exist: by trying all at once, for nothing. */
export async function prefetchStorage({ world, seen }: Survey, fork: Fork): Promise<void> {
  if (world.ledger.contracts.size === 0) return;
  const [sender] = signingAccounts(world);
  const calls = [...seen.values()].flatMap(({ actions }) => actions.filter(({ to }) => to !== undefined));
  await Promise.all([
    ...world.project.steps.map((step) => inspect({ ...world, view: fork }, step)),
    runChecks({ ...world, view: fork }),
    fork.warmUp?.(calls.map((it) => ({ ...it, from: it.from ?? it.prefer ?? sender }))),
  ]);
}
