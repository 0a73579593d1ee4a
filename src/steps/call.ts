import { badInput, collect, error, warning, type Diagnostic } from '../base/errors.js';
import type { Call } from '../manifest/types.js';
import type { Value } from '../manifest/value-types.js';
import { readTime } from '../manifest/values.js';
import { resultType } from '../model/abi.js';
import type { Action, Finding } from '../model/action.js';
import { isQueuedAgain, isSameCall, queuedFact } from '../model/batches.js';
import { bindCheck } from '../model/checks.js';
import type { Method } from '../model/method.js';
import { patternExpression } from '../model/pattern.js';
import { transferIn } from '../model/payments.js';
import { Obstacle } from '../model/reads.js';
import { addressExpression, bind, needsOf } from '../model/scope.js';
import type { Expression, Scope, Step, World } from '../model/world.js';
import { delegatedPayload, mayChangeOf } from './delegatecall.js';
import { errorCodesOf } from './error-codes.js';
import { payloadOf, type Payload, type PayloadExpression, type Sent } from './payload.js';
import { afterNeeds } from './setting.js';

type Returns = NonNullable<Action['wrongReturn']>;

/** A call runs once; or, with `until`, whenever its check does not hold. */
export function callSteps(scope: Scope, call: Call): Step[] {
  const { name, place, action } = call;
  const own = collect(scope.diagnostics, () => payloadOf(scope, call));
  const from = call.from && addressExpression(scope, call.from);
  const mayChange = call.mayChange && collect(scope.diagnostics, () => mayChangeOf(scope, call.mayChange!));
  const payload = own && mayChange && from ? delegatedPayload(own, from, place) : own;
  const via = call.via && addressExpression(scope, call.via);
  const until = call.until && bindCheck(scope, call.until);
  const notBefore = call.notBefore && bind(scope, call.notBefore, (lookup) => readTime(call.notBefore!, lookup));
  if (!payload) return [];
  const isErrorCode = mayChange ? undefined : errorCodesOf(scope, call);
  const returns = collect(scope.diagnostics, () => returnsOf(scope, call, payload.method));

  const inspect = async (world: World): Promise<Finding> => {
    const ran = world.ledger.calls.get(name);
    const asked = world.replace.has(name) || isQueuedAgain(world.ledger, name);
    const again = asked && !world.ledger.replaced.has(name);
    if (until && (await until.get(world)).holds) return {};
    const isDone = !until && ran !== undefined && !again;
    if (isDone) {
      const edit = await editOf(world, ran, payload);
      if (!edit) return {};
      if (call.onChange !== 'resend') return { diagnostics: [notSentAgain(call, edit)] };
    }
    const { to, data, value, text, reads } = (await asQueued(world, name, payload)) ?? (await payload.get(world));
    const done = { kind: 'call', name, to, data, value: value.toString(), reads } as const;
    const wrongReturn = await returns?.get(world);
    const next = {
      verb: action.kind,
      subject: name,
      before: isDone ? payload.describe(world, ran) : undefined,
      after: text,
      wrongReturn,
      cause: until && ran?.data === data ? ('drift' as const) : undefined,
      from: await from?.get(world),
      via: await via?.get(world),
      mayChange: await mayChange?.get(world),
      notBefore: await notBefore?.get(world),
      isErrorCode: wrongReturn ? (returned: string) => wrongReturn(returned) !== undefined : isErrorCode,
      to,
      data,
      value,
      effects: again ? [done, { kind: 'replaced', name } as const] : [done],
    };
    return { actions: [next] };
  };

  const needs = [...needsOf(payload, from, via, mayChange, until, notBefore, returns), ...afterNeeds(call)];
  const subject = action.kind === 'call' ? action.target.contract : contractIn(action.token);
  return [
    {
      id: name,
      entry: call,
      place,
      phase: 'call',
      subject,
      needs,
      sender: from && ((world) => from.get(world)),
      inspect,
    },
  ];
}

function contractIn(value: Value | undefined): string | undefined {
  return value?.kind === 'reference' && value.reference.kind === 'contract' ? value.reference.name : undefined;
}

/** The call as it is on its way, if the manifest still says the same: what it read then does not move any more. */
async function asQueued(world: World, name: string, payload: PayloadExpression): Promise<Payload | undefined> {
  const queued = queuedFact(world.ledger, 'call', name);
  const sent = queued ?? world.ledger.requests.get(name);
  const wanted = sent && (await payload.get(world, sent));
  return sent && wanted && isSameCall(wanted, sent) ? wanted : undefined;
}

/** What the manifest says now, if that is not what was sent. */
async function editOf(world: World, ran: Sent, payload: PayloadExpression): Promise<Payload | undefined> {
  try {
    const wanted = await payload.get(world, ran);
    return isSameCall(wanted, ran) ? undefined : wanted;
  } catch (cause) {
    // A record of format 1 does not hold its reads, and one that worked then may revert today.
    if (cause instanceof Obstacle && cause.code === 'read-failed' && !ran.reads) return undefined;
    throw cause;
  }
}

function notSentAgain({ name, place, onChange }: Call, edit: Payload): Diagnostic {
  const message = `${name} has run, and has changed since to ${edit.text}`;
  const hint = transferIn(edit)
    ? `undo the edit, and pay any difference under a new name; --replace ${name} pays the whole amount again`
    : `to send it as it is now, pass --replace ${name}; to send it after every edit, write onChange: resend`;
  return onChange === 'stop'
    ? error('call-changed', message, {
        place,
        hint: `undo the edit; or, to send it as it is now, pass --replace ${name}`,
      })
    : warning('call-edited', `${message}; it is not sent again`, { place, hint });
}

/** What the call has to return. */
function returnsOf(scope: Scope, { returns }: Call, method: Method | undefined): Expression<Returns> | undefined {
  if (!returns || !method) return undefined;
  const type = resultType(method);
  if (!type) {
    const hint = 'remove returns, or check its effect with until';
    throw badInput('returns-nothing', `${method.fragment.name} returns nothing`, { place: returns.place, hint });
  }
  const wanted = patternExpression(scope, returns, type);
  return {
    needs: wanted.needs,
    async get(world) {
      const pattern = await wanted.get(world);
      return (data) => {
        const actual = method.decode(data);
        if (actual !== undefined && pattern.matches(actual)) return undefined;
        return `it returns ${actual === undefined ? 'nothing' : pattern.show(actual)}, not ${pattern.text}`;
      };
    },
  };
}
