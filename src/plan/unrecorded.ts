import { matchesDeployed } from '../artifacts/compare.js';
import { error, warning, type Diagnostic } from '../base/errors.js';
import { createdAddress } from '../model/address.js';
import type { Transaction } from '../model/attempt.js';
import { queuedIn, runsOnce } from '../model/batches.js';
import { nameOf } from '../model/names.js';
import { plural } from '../model/wording.js';
import type { World } from '../model/world.js';
import { isSupporting } from '../records/ledger.js';
import type { Sibling } from '../records/siblings.js';
import { parseStepId } from '../records/step-id.js';
import type { Deployment, Survey } from '../rehearsal/survey.js';
import type { Chain } from '../routes/chain.js';
import { probeAt } from '../routes/search.js';
import { countUnexplained } from './queue-transactions.js';

// Records can be behind the chain: a journal was lost in CI, or a colleague's was never pulled. The sender's nonce shows
// that, and the addresses that its missing transactions would have created show whether a contract exists already.

/** How many of a key's newest unrecorded transactions are looked into. */
const MOST_NONCES = 256;

/** What the plan would send that could be a repetition of something that the records lack. */
export async function unrecordedActivity(
  { records, afresh }: Deployment,
  survey: Survey,
  transactions: Transaction[],
): Promise<Diagnostic[]> {
  const { world, chain } = survey;
  // Executing changes no record, and a call in a recorded batch is watched for on the chain.
  const watched = new Set([...records.ledger.batches.values()].flatMap(queuedIn).map(({ call }) => call.step));
  const isOnce = (id: string) => {
    const step = world.project.step(id);
    return step !== undefined && runsOnce(step) && !watched.has(id);
  };
  const risky = transactions.filter(
    ({ action, carries }) => !action.presigned && (action.creates ?? carries.some(isOnce)),
  );
  const planned = risky.map(({ action }) => action.data);
  const diverted = [...records.transactions.values()].flatMap(({ mined }) => (mined?.diverted ? mined.hash : []));
  const found = [...new Set(afresh ? [] : risky.map(({ actor }) => actor))].map(async (sender) => {
    const next = await world.nonce(sender);
    if (next <= nextRecorded([records], sender)) return [];
    const first = Math.max(nextRecorded([records, ...chain.siblings()], sender), await nextAtImport(chain, sender));
    const count = next > first ? await countUnexplained(survey, { sender, first, next, planned, diverted }) : 0;
    if (count === 0) return [];
    const creations = risky.filter(
      ({ actor, action }) => actor === sender && action.creates && action.to === undefined,
    );
    const twins = await createdBefore(survey, creations, { sender, first, next });
    // Every project's proxies and timelocks are alike, so a key's first use here needs more of a sign than one of those.
    const isTelling =
      first > 0 || twins.size === creations.length || [...twins.keys()].some((it) => isOwnCode(world, it));
    return [twins.size > 0 && isTelling ? refusal(world, sender, twins) : notice(world, sender, count)];
  });
  return (await Promise.all(found)).flat();
}

function isOwnCode({ project }: World, { step, action }: Transaction): boolean {
  const declared = project.declared.get(step?.entry.name ?? '');
  return declared?.contract.type.kind === 'artifact' && declared.artifact.id === action.creates?.artifact?.id;
}

function nextRecorded(all: Sibling[], sender: string): number {
  const sent = all.flatMap(({ transactions }) => [...transactions.values()]).filter(({ from }) => from === sender);
  const used = sent.filter(({ status, mined }) => status !== 'abandoned' && status !== 'displaced' && !mined?.diverted);
  return used.reduce((next, { nonce }) => Math.max(next, nonce + 1), 0);
}

/** Records that began with an import have accounted for what the key had sent by then. */
async function nextAtImport(chain: Chain, sender: string): Promise<number> {
  const { identity, ledger } = chain.records;
  if (!identity || ![...ledger.contracts.values()].some(({ source }) => source === 'imported')) return 0;
  return Number((await probeAt(chain, (view) => view.nonce(sender), identity.since.number)) ?? 0);
}

/** For each planned creation, an address with the same code that one of the unrecorded transactions has created. */
async function createdBefore(
  { world, chain }: Survey,
  creations: Transaction[],
  { sender: from, first, next }: { sender: string; first: number; next: number },
): Promise<Map<Transaction, string>> {
  const asked = creations.filter(({ id }) => !world.replace.has(parseStepId(id).entry));
  const nonces = Array.from(
    { length: asked.length > 0 ? Math.min(next - first, MOST_NONCES) : 0 },
    (_, back) => next - 1 - back,
  );
  const ledgers = [world.ledger, ...chain.siblings().map(({ ledger }) => ledger)];
  const known = new Set(
    ledgers.flatMap(({ contracts, history }) => [...contracts.values(), ...history]).map((it) => it.address),
  );
  const addresses = nonces
    .reverse()
    .map((nonce) => createdAddress(from, nonce))
    .filter((it) => !known.has(it));
  const codes = new Map(await Promise.all(addresses.map(async (it) => [it, await world.view.code(it)] as const)));

  const twins = new Map<Transaction, string>();
  for (const creation of asked) {
    const { artifact } = creation.action.creates!;
    const fits = (code: string) =>
      code !== '0x' &&
      artifact !== undefined &&
      (code === creation.trace.data || (artifact.deployedBytecode !== undefined && matchesDeployed(artifact, code)));
    const [address] = [...codes].find(([, code]) => fits(code)) ?? [];
    if (address === undefined) continue;
    twins.set(creation, address);
    codes.delete(address);
  }
  return twins;
}

function refusal(world: World, sender: string, twins: Map<Transaction, string>): Diagnostic {
  const names = [...new Set([...twins.keys()].map(({ id }) => parseStepId(id).entry))];
  const listed = [...twins].map(([{ action }, address]) => [action.creates!.name, address] as const);
  const sources = listed.flatMap(([name, address]) => (isSupporting(name) ? [] : `--from ${name}=${address}`));
  const message = `${nameOf(world, sender)} has already created the same code as ${names.join(', ')}, in transactions that the records lack`;
  return error('records-behind', message, {
    place: [...twins.keys()][0]!.step?.place,
    hint: `nothing was sent: pull or restore the records of that deployment. If they are lost, run \`deploy import ${sources.join(' ') || '--from name=address'}\`, with --done for each call that has been made`,
    details: [
      ...listed.map(([name, address]) => `${name} may be ${address}`),
      `to deploy new ones all the same, pass ${names.map((name) => `--replace ${name}`).join(' ')}`,
    ],
  });
}

function notice(world: World, sender: string, count: number): Diagnostic {
  return warning(
    'unrecorded-transactions',
    `${nameOf(world, sender)} has sent ${plural(count, 'transaction')} that the records lack`,
    {
      hint: 'if any was an apply of this manifest, get its records first: what it did would be done again',
    },
  );
}
