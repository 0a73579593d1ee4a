import { concat, ZeroAddress, ZeroHash, zeroPadValue } from 'ethers';
import { error } from '../../base/errors.js';
import { thoseThat } from '../../base/group.js';
import type { ChainView } from '../../chain/types.js';
import type { Value } from '../../manifest/value-types.js';
import type { Action } from '../../model/action.js';
import type { Call } from '../../model/batches.js';
import { method } from '../../model/method.js';
import { nameOf, type Directory } from '../../model/names.js';
import { causeOf } from '../../model/reads.js';
import { addressExpression } from '../../model/scope.js';
import { waive } from '../../model/waivers.js';
import type { Declared, Scope, Step, World } from '../../model/world.js';
import { settingStep } from '../../steps/setting.js';
import { addressInSlot, readSafe, safe, safeSlots, type Safe } from './contract.js';
import { CALL } from './transaction.js';

// A guard is asked before each of a Safe's transactions, and can refuse it for its content or for who sends it.
const checkTransaction = method(
  'function checkTransaction(address to, uint256 value, bytes data, uint8 operation, uint256 safeTxGas, ' +
    'uint256 baseGas, uint256 gasPrice, address gasToken, address refundReceiver, bytes signatures, address sender)',
);

export function readGuard(view: ChainView, address: string): Promise<string | undefined> {
  return addressInSlot(view, address, safeSlots.guard);
}

/** Everybody who might send a Safe's transaction: the network's accounts, with or without a key, and its owners. */
export function possibleExecutors({ keyring }: Directory, { owners }: Pick<Safe, 'owners'>): string[] {
  return [...new Set([...keyring.accounts.flatMap(({ address }) => address ?? []), ...owners])];
}

/** Those of `senders` from whom the guard would take this transaction. It is asked as the Safe asks it. */
export async function admittedBy(
  view: ChainView,
  guard: string,
  question: { safe: Safe; transaction: Call & { operation: number }; senders: string[] },
): Promise<string[]> {
  const { safe, senders } = question;
  const { to, value, data, operation } = question.transaction;
  const owners = safe.owners.slice(0, safe.threshold).sort((a, b) => (BigInt(a) < BigInt(b) ? -1 : 1));
  const approvals = concat(owners.flatMap((owner) => [zeroPadValue(owner, 32), ZeroHash, '0x01']));
  const fields = [to, value, data, operation, 0, 0, 0, ZeroAddress, ZeroAddress, approvals];
  return thoseThat(senders, async (sender) => {
    const { ok } = await view.call({ from: safe.address, to: guard, data: checkTransaction.encode(...fields, sender) });
    return ok;
  });
}

/** A Safe has this guard, or with `zero` none. It is set last, so that it cannot refuse the manifest's other calls. */
export function guardStep(scope: Scope, declared: Declared, value: Value): Step {
  const guard = addressExpression(scope, value);
  const { place } = value;
  const { contract } = declared;
  return settingStep(scope, declared, {
    aspect: 'guard',
    phase: 'release',
    place,
    needs: guard.needs,
    async inspect(world, { address: to, step }) {
      const [have = ZeroAddress, want] = await Promise.all([readGuard(world.view, to), guard.get(world)]);
      if (have === want) return { wanted: want };
      const action: Action = {
        verb: 'set',
        subject: `${contract.name}.guard`,
        before: nameOf(world, have),
        after: nameOf(world, want),
        cause: causeOf(world, step, want, have),
        from: to,
        to,
        data: safe.setGuard.encode(want),
        value: 0n,
        effects: [],
      };
      const danger = want === ZeroAddress ? undefined : await lockOut(world, to, want);
      if (danger === undefined) return { wanted: want, actions: [action] };
      const hazard = error('locked-out', `the guard ${action.after} ${danger}`, {
        place,
        hint: 'give a guard that the Safe can remove, name its executor in accounts, or add `allow: [locked-out]`',
      });
      return { wanted: want, actions: [action], diagnostics: [waive(contract, hazard)] };
    },
  });
}

/** A guard that refuses its own removal is for good, and Safe 1.3.0 takes any address for one. */
async function lockOut(world: World, address: string, guard: string): Promise<string | undefined> {
  const { view } = world;
  const name = nameOf(world, address);
  const [code, guarded] = await Promise.all([view.code(guard), readSafe(view, address)]);
  if (code === '0x') return `has no code, so ${name} could never make another transaction`;
  if (!guarded) return undefined;
  const transaction = { to: address, value: '0', data: safe.setGuard.encode(ZeroAddress), operation: CALL };
  const senders = possibleExecutors(world, guarded);
  const admitted = await admittedBy(view, guard, { safe: guarded, transaction, senders });
  return admitted.length > 0 ? undefined : `would refuse the transaction by which ${name} removes it again`;
}
