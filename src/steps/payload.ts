import { lastly } from '../base/memo.js';
import type { AbiValue } from '../manifest/convert.js';
import { readFrom } from '../manifest/operands.js';
import { readTokenAmount } from '../manifest/token-amount.js';
import type { Call } from '../manifest/types.js';
import type { Reference, Value } from '../manifest/value-types.js';
import { findMethod, tupleOf, types } from '../model/abi.js';
import { argumentsOf } from '../model/calldata.js';
import { decodeCall } from '../model/decode.js';
import type { Method } from '../model/method.js';
import { nameOf, showArguments, showEther } from '../model/names.js';
import type { Need } from '../model/need.js';
import { erc20, MOST_DECIMALS, showTokens, transferIn } from '../model/payments.js';
import { keepMovingParts, withReads } from '../model/pinned.js';
import { mustRead, Obstacle } from '../model/reads.js';
import { addressExpression, argumentsExpression, etherExpression, needsOf } from '../model/scope.js';
import type { Scope, World } from '../model/world.js';
import type { Reads } from '../records/facts.js';

/** What an entry of `calls` sends. */
export interface Payload {
  to: string;
  data: string;
  value: bigint;
  /** For people. */
  text: string;
  reads: Reads | undefined;
}

/** A call as the records have it: one that has run, or is on its way. */
export interface Sent {
  to: string;
  data: string;
  value: string;
  reads?: Reads | undefined;
}

export interface PayloadExpression {
  needs: Need[];
  /** Absent for `send`. */
  method: Method | undefined;
  /** With `like`, the parts that come from reads are as they were in that call. */
  get(world: World, like?: Sent): Promise<Payload>;
  /** An earlier form of this call, for people. */
  describe(world: World, sent: Sent): string;
}

export function payloadOf(scope: Scope, { action, place, name }: Call): PayloadExpression | undefined {
  if (action.kind === 'send' && action.token) return tokenPayload(scope, { ...action, token: action.token });
  const isCall = action.kind === 'call';
  const artifact = isCall ? scope.declared.get(action.target.contract)?.artifact : undefined;
  if (isCall && !artifact) return undefined;
  const method = isCall && artifact ? findMethod(artifact, action.target.function) : undefined;
  const label = isCall ? `${action.target.contract}.${method?.fragment.name}` : '';
  const inputs = method?.fragment.inputs ?? [];
  const written: Value = {
    kind: 'list',
    place,
    items: [
      isCall
        ? {
            kind: 'reference',
            reference: { kind: 'contract', name: action.target.contract },
            place: action.target.function.place,
          }
        : action.to,
      (isCall && action.args) || { kind: 'list', items: [], place },
      action.value ?? { kind: 'text', text: '0', quoted: false, place },
    ],
  };
  const target = addressExpression(scope, written.items[0]!);
  const args = argumentsExpression(scope, written.items[1], inputs, { label, place });
  const ether = etherExpression(scope, action.value);
  const encode = lastly((...values: AbiValue[]) => method?.encode(...values) ?? '0x');

  /** Where a record does not hold its reads, the parts that come from reads keep the values that were sent. */
  function completed(world: World, wanted: AbiValue[], like: Sent): AbiValue {
    const before = [like.to, (method && argumentsOf(method, like.data)) ?? [], BigInt(like.value)];
    const type = tupleOf([types.address, tupleOf(inputs), types.uint]);
    const moves = (it: Reference) => readFrom(it) !== undefined || (it.kind === 'now' && !world.ledger.times.has(name));
    return keepMovingParts(written, { type, before, wanted }, moves);
  }

  function textOf(world: World, { to, values, value }: { to: string; values: AbiValue[]; value: bigint }): string {
    if (!method) return `${showEther(value)} to ${nameOf(world, to)}`;
    return `${label}(${showArguments(world, values, inputs)})${value > 0n ? ` with ${showEther(value)}` : ''}`;
  }

  return {
    needs: needsOf(target, args, ether),
    method,
    describe(world, { to, data, value }) {
      const isHere = !isCall || world.ledger.contracts.get(action.target.contract)?.address === to;
      const values = method ? argumentsOf(method, data) : data === '0x' ? [] : undefined;
      return values && isHere ? textOf(world, { to, values, value: BigInt(value) }) : decodeCall(world, { to, data });
    },
    async get(world, like) {
      const { value: wanted, reads } = await withReads(world, like?.reads, (pinned) =>
        Promise.all([target.get(pinned), args.get(pinned), ether.get(pinned)]),
      );
      const isGuessed = like !== undefined && like.reads === undefined;
      const [to, values, value] = isGuessed ? (completed(world, wanted, like) as typeof wanted) : wanted;
      const text = textOf(world, { to, values, value });
      return { to, data: encode(...values), value, text, reads: isGuessed ? undefined : reads };
    },
  };
}

/** `send` with `token`. The token's decimals are a read like any other, so the records keep them. */
function tokenPayload(scope: Scope, action: { to: Value; value: Value; token: Value }): PayloadExpression {
  const { place } = action.token;
  const [token, payee] = [addressExpression(scope, action.token), addressExpression(scope, action.to)];
  const scale = readTokenAmount(action.value);
  const encode = lastly((receiver: string, amount: bigint) => erc20.transfer.encode(receiver, amount));
  // Its `state` or an upgrade may set the decimals.
  const afterToken = token.needs.flatMap((need): Need[] =>
    need.kind === 'address' ? [{ ...need, kind: 'after' }] : [],
  );

  async function send(world: World): Promise<Omit<Payload, 'reads'>> {
    const [to, receiver] = await Promise.all([token.get(world), payee.get(world)]);
    const name = nameOf(world, to);
    const decimals = Number(await mustRead(world, { method: erc20.decimals, to, place }));
    if (decimals > MOST_DECIMALS) {
      const hint = "write call: with the token's transfer, and the amount in its smallest unit";
      throw new Obstacle('read-failed', `${name}.decimals() gives ${decimals}, which no amount fits`, { place, hint });
    }
    const amount = scale({ name, decimals });
    const text = `${showTokens(amount, { name, address: to, decimals })} to ${nameOf(world, receiver)}`;
    return { to, data: encode(receiver, amount), value: 0n, text };
  }

  return {
    needs: [...needsOf(token, payee), ...afterToken],
    method: undefined,
    describe(world, sent) {
      const read = sent.reads?.[`${sent.to} ${erc20.decimals.encode()}`];
      const paid = transferIn(sent);
      if (!read || !paid) return decodeCall(world, sent);
      const asset = { name: nameOf(world, sent.to), address: sent.to, decimals: Number(read) };
      return `${showTokens(paid.amount, asset)} to ${nameOf(world, paid.payee)}`;
    },
    async get(world, like) {
      const { value, reads } = await withReads(world, like?.reads, send);
      return { ...value, reads };
    },
  };
}
