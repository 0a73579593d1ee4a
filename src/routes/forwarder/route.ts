import { error, type Place } from '../../base/errors.js';
import { ownable } from '../../model/access.js';
import { refused, type Attempt } from '../../model/attempt.js';
import { bytesOf, manifestCalls, queuedIn } from '../../model/batches.js';
import { method } from '../../model/method.js';
import { contractAt, nameOf } from '../../model/names.js';
import { effectiveFrames } from '../../model/trace.js';
import { callsIn } from '../../queue/calls.js';
import type { BatchCall } from '../../records/facts.js';
import { batchView } from '../../records/ledger.js';
import { forwardedBatches, forwardingHolder } from '../forward.js';
import type { Holder, Rehearsal, Route } from '../route.js';
import { declaredFunction, forwardingFunction, type ForwardingFunction } from './function.js';

/** A contract whose entry names, in `forwards`, the function by which it makes calls for whoever controls it. */
export const forwarderRoute: Route = {
  declared(world, address) {
    const declared = world.project.declared.get(contractAt(world, address)?.name ?? '');
    const through = declared && declaredFunction(declared);
    return through && holderOf(address, { through, place: declared.contract.forwards?.place });
  },
  candidates({ project, ledger }) {
    const declared = [...project.declared.values()].filter(({ contract }) => contract.forwards);
    return Promise.resolve(declared.flatMap(({ contract }) => ledger.contracts.get(contract.name)?.address ?? []));
  },
  decode({ to, data }, directory) {
    const declared = directory.project?.declared.get(contractAt(directory, to)?.name ?? '');
    const calls = ((declared && declaredFunction(declared)) ?? recordedFunctions(directory.ledger).get(to))?.decode(
      data,
    );
    return calls && { verb: 'execute', calls };
  },
};

/** By address, the functions through which the records have had calls made. The queue commands compile no manifest. */
const recordedFunctions = batchView(({ batches }) => {
  const all = [...batches.values()]
    .flatMap(queuedIn)
    .map(({ batch }) => batch)
    .filter(forwardedBatches.is);
  const signatures = new Map(all.flatMap(({ address, details: { through } }) => (through ? [[address, through]] : [])));
  return new Map([...signatures].map(([address, signature]) => [address, forwardingFunction(method(signature))]));
});

function holderOf(
  address: string,
  { through, place }: { through: ForwardingFunction; place: Place | undefined },
): Holder {
  const { atomic, signature } = through;
  const holder: Holder = {
    kind: 'forwarder',
    address,
    sender: address,
    atomic,
    hops: (directory) => [{ kind: 'forwarder', name: nameOf(directory, address), address }],
    // Only a trial shows who controls it. So any other holder is taken to drive it, unless it drives that holder.
    isDrivenBy: async (view, other) =>
      other.kind === 'forwarder'
        ? (await ownable.owner.read(view, address)) === other.sender
        : !(await other.isDrivenBy?.(view, holder)),
    ...forwardingHolder({
      address,
      atomic,
      ask(rehearsal, queued) {
        const calls = callsIn(queued);
        const name = `${nameOf(rehearsal.world, address)}.${signature}`;
        const paying = !through.sendsEther && calls.find(({ value }) => value !== '0');
        if (paying)
          throw refused([
            error('no-route', `${name} takes no amount of ether, so it cannot ${paying.label}`, { place }),
          ]);
        async function objection(tried: Attempt) {
          const fault = await faultOf(rehearsal, tried, calls);
          return fault === undefined
            ? undefined
            : error('no-route', `${name} ${fault}`, { place, hint: 'name another function in forwards' });
        }
        return Promise.resolve({ data: through.encode(calls), through: signature, objection });
      },
    }),
  };
  return holder;
}

/** Its transaction's success is taken as proof of the calls. So it has to make them as they are, and to fail with them. */
async function faultOf({ fork, forked }: Rehearsal, { action, actor, trace }: Attempt, calls: BatchCall[]) {
  const { to: address, data } = action;
  const frames = effectiveFrames(trace).filter(({ type, from }) => type === 'CALL' && from === address);
  const made = new Set(frames.map(({ to, value, input }) => bytesOf({ to, value, data: input })));
  const missed = forked ? calls.find((call) => !made.has(bytesOf(call))) : undefined;
  if (missed) return `succeeds without making this call: ${missed.label}`;

  const once = manifestCalls(calls).find(({ to }) => to !== address);
  const broken = once && fork.withCode?.(once.to, '0x60006000fd');
  const hides = broken && (await broken.call({ from: actor, to: address, data })).ok;
  return hides
    ? `succeeds even if its call fails, so nothing would show whether this has run: ${once.label}`
    : undefined;
}
