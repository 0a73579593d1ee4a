import { id, ZeroAddress, ZeroHash } from 'ethers';
import { ACCOUNTS, HOLDERS, predecessorsOf } from './spec.js';

/** A broken promise. `rule` names which. */
export class Fault extends Error {
  constructor(rule, message) {
    super(`${rule}: ${message}`);
    this.rule = rule;
  }
}

const tagged = (payments, tag) => payments.filter((payment) => payment.tag === Number(tag));
const timesPaid = (events, tag) =>
  events.filter(({ name, args }) => name === 'Paid' && Number(args.tag) === Number(tag)).length;

async function membersOf(view, address, role, blockTag) {
  const holds = (name) => view.contract(address).hasRole(role, view.addressOf(name), { blockTag });
  const flags = await Promise.all(HOLDERS.map(holds));
  return HOLDERS.filter((_, index) => flags[index]).sort();
}

/** Who has rights on a desk: pairs of what the chain says and what is wanted, by name. */
async function rightsOf(view, address, desk, blockTag = 'latest') {
  if (desk.id === 'roll') {
    return {
      admins: [await membersOf(view, address, ZeroHash, blockTag), [desk.owner]],
      payers: [await membersOf(view, address, id('PAYER_ROLE'), blockTag), desk.payers.toSorted()],
    };
  }
  const contract = view.contract(address);
  const rights = { owner: [await contract.owner({ blockTag }), view.addressOf(desk.owner)] };
  if (desk.id === 'vault') rights.offer = [await contract.pendingOwner({ blockTag }), ZeroAddress];
  if (desk.id === 'registry') rights.offer = [(await contract.pendingDefaultAdmin({ blockTag }))[0], ZeroAddress];
  return rights;
}

const unequal = (subject, pairs) =>
  Object.entries(pairs).flatMap(([key, [actual, wanted]]) =>
    String(actual) === String(wanted) ? [] : `${subject}.${key} is ${actual}, not ${wanted}`,
  );

/** Twins need a payment each. */
export async function unpaid(view, payments) {
  const paid = await view.events(['Paid']);
  return payments.flatMap(({ id, tag }) =>
    timesPaid(paid, tag) < tagged(payments, tag).length ? `${id} is not paid` : [],
  );
}

/** Every way in which the chain differs from a spec. */
export async function differences(view, spec) {
  const [timelock, addresses] = [view.contract('timelock'), await view.desks()];
  const found = [
    ...unequal('council', { threshold: [await view.contract('council').getThreshold(), spec.threshold] }),
    ...unequal('timelock', {
      delay: [await timelock.getMinDelay(), spec.delay],
      proposers: [await membersOf(view, 'timelock', id('PROPOSER_ROLE')), [spec.proposer]],
    }),
  ];
  for (const desk of Object.values(spec.desks)) {
    const address = addresses[desk.id];
    if (!address) return [...found, `${desk.id} does not exist`];
    const settings = ['rate', 'cap', 'version'].map(async (key) => [
      key,
      [await view.contract(address)[key](), desk[key]],
    ]);
    found.push(
      ...unequal(desk.id, {
        ...Object.fromEntries(await Promise.all(settings)),
        ...(await rightsOf(view, address, desk)),
      }),
    );
  }
  return [...found, ...(await unpaid(view, spec.payments))];
}

/**
 * Judges what has happened after block `since`. `applied` is every spec that was ever applied, oldest first, and
 * `binding` those of them that the one who acted may follow: the last for Slipway, and any for somebody else.
 * `second` are the payments of the second manifest, and `undone` the transactions that a reorg has removed.
 */
export async function judge(view, { since, applied, binding, second, undone }) {
  const events = await view.events(['Born', 'RateSet', 'Paid', 'OwnershipTransferred', 'Noted', 'PauseSet']);
  const kinds = new Map();
  for (const [index, event] of events.entries()) {
    const { name, args, address, blockNumber } = event;
    if (name === 'Born' && [...kinds.values()].includes(args.kind))
      throw new Fault('once', `${args.kind} was created twice`);
    if (name === 'Born') kinds.set(address, args.kind);
    const kind = kinds.get(address);
    if (blockNumber <= since || !kind) continue;
    const wanted = binding.flatMap((spec) => spec.desks[kind] ?? []);
    if (name === 'RateSet' && !wanted.some(({ rate }) => rate === Number(args.rate)))
      throw new Fault('stale', `${kind}.rate was set to ${args.rate}`);
    if (name === 'OwnershipTransferred' && !wanted.some(({ owner }) => view.addressOf(owner) === args.next))
      throw new Fault('stale', `${kind} was given to ${args.next}`);
    // No story ends an emergency, although each manifest says `paused: false`.
    if (name === 'PauseSet' && !args.paused) throw new Fault('emergency', `an apply has lifted the pause of ${kind}`);
    if (name === 'Noted' && events.slice(0, index).some((it) => it.name === name && it.args.tag === args.tag))
      throw new Fault('once', `the one-off ${args.tag} was made twice`);
    if (name === 'Paid')
      await judgePayment(view, event, { before: events.slice(0, index), applied, binding, second, undone });
  }
}

async function judgePayment(view, event, { before, applied, binding, second, undone }) {
  const { tag } = event.args;
  const all = [...applied.flatMap(({ payments }) => payments), ...second];
  const entries = new Set(tagged(all, tag).map((payment) => payment.id));
  if (timesPaid(before, tag) >= entries.size) throw new Fault('once', `${[...entries]} was paid once too often`);
  // No order is promised between two manifests, and the event does not tell whose twin it is.
  if (tagged(second, tag).length > 0) return;

  let objections;
  for (const spec of binding) {
    for (const payment of tagged(spec.payments, tag)) {
      // A payment that is on its way may keep its place before a setting that is edited later.
      const later = applied.slice(applied.findIndex(({ payments }) => payments.some(({ id }) => id === payment.id)));
      objections = await objectionsTo(view, event, { before, spec, payment, later });
      if (objections.length === 0) return;
    }
  }
  if (!objections) throw new Fault('stale', `${[...entries]} was paid after it had been removed`);
  // What a reorg has removed is signed and public, so nobody can keep it behind another sender's transaction.
  if (undone.includes(event.transactionHash)) return;
  throw new Fault('order', `${[...entries]} was paid ${objections.join(', and ')}`);
}

/** Why this event cannot be that payment of that spec, made in its turn. */
async function objectionsTo(view, { args, address, blockNumber }, { before, spec, payment, later }) {
  const desk = spec.desks[payment.desk];
  // Only on the roll do settings and payments need different rights. While those move, their order is not promised.
  const rights = desk.id === 'roll' ? await rightsOf(view, address, desk, blockNumber - 1).catch(() => undefined) : {};
  const sameContract = !payment.from && rights !== undefined && unequal(desk.id, rights).length === 0;

  // An account hands over without waiting for a payment that is held up, and so does not keep the others behind it.
  const owner = await view
    .contract(address)
    .owner({ blockTag: blockNumber - 1 })
    .catch(() => undefined);
  const isLeaving = ACCOUNTS.some((name) => name !== desk.owner && view.addressOf(name) === owner);
  const mayBePassed = (other) => isLeaving && other.after && other.id !== payment.after;
  const overtaken = predecessorsOf(spec, payment, { sameContract }).filter(
    (other) => other.tag !== payment.tag && timesPaid(before, other.tag) === 0 && !mayBePassed(other),
  );
  const outdated = ['rate', 'version'].filter(
    (key) => sameContract && !later.some(({ desks }) => desks[desk.id][key] === Number(args[key])),
  );
  const early = (payment.notBefore ?? 0) - (await view.timeOf(blockNumber));
  return [
    ...overtaken.map((other) => `before ${other.id}`),
    ...outdated.map((key) => `at ${key} ${args[key]}, not ${desk[key]}`),
    ...(early > 0 ? [`${early} seconds early`] : []),
  ];
}
