import { FunctionFragment } from 'ethers';
import type { Meeting } from '../apply/meeting.js';
import { badInput, hasErrors, SlipwayError } from '../base/errors.js';
import { displayPath } from '../base/files.js';
import { suggestion } from '../base/suggest.js';
import { rules, stepHazards } from '../hazards/rules.js';
import type { AbiValue } from '../manifest/convert.js';
import { asTyped, type Param } from '../manifest/params.js';
import { methodsNamed, types } from '../model/abi.js';
import { queuedFact } from '../model/batches.js';
import { artifactAt } from '../model/decode.js';
import { method, type Method } from '../model/method.js';
import { contractAt, nameOf, showArguments, showEther } from '../model/names.js';
import { unfinishedOneOffs } from '../model/one-offs.js';
import { addressOf } from '../model/reads.js';
import type { World } from '../model/world.js';
import { argumentTexts, functionIn, splitTarget, typedArguments } from '../operations/arguments.js';
import { digestOf, errandFor } from '../operations/errand.js';
import { bareDeployment } from '../operations/queue/survey.js';
import type { Session } from '../operations/session.js';
import { asErrand } from '../plan/parts.js';
import { recordedProject } from '../plan/recorded-project.js';
import { worldAt } from '../rehearsal/survey.js';
import { oneOffStep } from '../steps/one-off.js';
import { pauseIn } from '../steps/results.js';
import { sendErrand, type ErrandOptions, type ErrandReport, type Sent } from './errand.js';

export interface CallOptions extends ErrandOptions {
  /** `vault.pause`; with a signature, `vault.setFee(uint256)` or `0x….pause()`. */
  target: string;
  /** As a manifest would write them. An address may also be a bare name. */
  args?: readonly Param[] | undefined;
  /** Ether to send with it: wei, or with a unit, as in `1 ether`. */
  value?: string | bigint | undefined;
  /** The sender, by name or address. Default: the first who may; if it is urgent, the fastest. */
  from?: string | undefined;
  /** A module of the Safe through which it goes. */
  via?: string | undefined;
  /** Codes of hazards to waive. */
  allow?: string[] | undefined;
}

/**
 * Makes one call that is not in the manifest. It works from the records, and compiles nothing.
 *
 * @example
 * const { done, waiting } = await call({ manifest: 'deploy.yaml', target: 'vault.pause', urgent: true });
 */
export async function call(options: CallOptions): Promise<ErrandReport> {
  return (await sendCall(options)).report;
}

export async function sendCall(options: CallOptions, meeting?: Meeting): Promise<Sent> {
  const { allow = [], again } = options;
  const { contract, text } = splitTarget(options.target, 'vault.pause');
  const texts = argumentTexts(options);
  const hazards = [...rules.map(({ code }) => code), ...stepHazards];
  for (const code of allow.filter((it) => !hazards.includes(it)))
    throw badInput('usage', `--allow names ${code}, which is no hazard`, { hint: suggestion(code, hazards) });

  return sendErrand(options, meeting, async (opened, session) => {
    const { records, chain } = opened;
    const { project, scope } = await recordedProject(session.manifest, records, { contracts: [contract], abis: [] });
    if (hasErrors(scope.diagnostics) && !text.includes('(')) throw new SlipwayError('input', scope.diagnostics);
    const deployment = bareDeployment(session, opened, project);
    const world = worldAt(deployment, await chain);
    const to = await targetAt(world, session, contract);
    const subject = project.declared.has(contract) ? contract : contractAt(world, to)?.name;
    const called = methodAt(world, { to, subject, text, count: texts.length });
    const { name, inputs } = called.fragment;
    const label = `${subject ?? nameOf(world, to)}.${name}`;
    const read = async <T extends AbiValue>(
      flag: string,
      type: keyof typeof types,
      given: string | bigint | undefined,
    ) =>
      given === undefined
        ? undefined
        : ((
            await typedArguments(world, [asTyped(given, flag.slice(2))], {
              inputs: [types[type]],
              label: flag,
              contract,
            })
          )[0] as T);
    const [args, value = 0n, from, via] = await Promise.all([
      typedArguments(world, texts, { inputs, label, contract: subject ?? contract }),
      read<bigint>('--value', 'uint', options.value),
      read<string>('--from', 'address', options.from),
      read<string>('--via', 'address', options.via),
    ]);

    const typed = { to, data: called.encode(...args), value: value.toString(), from, via };
    const bytes = { ...typed, from: from ?? (options.urgent ? await quickerPauser(world, typed) : undefined) };
    const digest = digestOf(bytes);
    const { errand, since, wasUrgent } = await errandFor(deployment, { chain, digest });
    const shown = `${label}(${showArguments(world, args, inputs)})${value > 0n ? ` with ${showEther(value)}` : ''}`;
    const asked = {
      ...bytes,
      kind: 'one-off' as const,
      name: `${label.replace(/[^\p{L}\p{M}\p{N}_$.-]/gu, '')}#${errand}`,
      ...{ by: `call ${shown}`, digest, label: shown, subject, after: [], allow },
      urgent: options.urgent || wasUrgent ? (true as const) : undefined,
    };
    // The contract may have been renamed since the same call was first asked for.
    asked.name = [...records.ledger.oneOffs.keys()].find((it) => it.endsWith(`#${errand}`)) ?? asked.name;
    return { errand, project: asErrand(project, errand, [oneOffStep(asked, { again, since })]) };
  });
}

/** A pause that waits in a batch does not keep a guardian from pausing now. It is then another call, from that key. */
async function quickerPauser(world: World, typed: { to: string; data: string }): Promise<string | undefined> {
  const { ledger, keyring, view } = world;
  const { to, data } = typed;
  const digest = digestOf(typed);
  const isQueued = unfinishedOneOffs(ledger).some((it) => it.digest === digest && queuedFact(ledger, 'call', it.name));
  if (!isQueued || pauseIn(data) !== true) return undefined;
  const keys = keyring.accounts.flatMap(({ address, signs }) => (signs === 'here' && address) || []);
  const results = await Promise.all(keys.map((from) => view.call({ from, to, data })));
  return keys.find((_, index) => results[index]!.ok);
}

async function targetAt(world: World, { folder }: Session, contract: string): Promise<string> {
  const { project, ledger } = world;
  if (project.declared.has(contract)) return addressOf(world, contract);
  if (ledger.contracts.has(contract)) return ledger.contracts.get(contract)!.address;
  if (/^0x/i.test(contract))
    return (await typedArguments(world, [contract], { inputs: [types.address], label: '', contract }))[0] as string;
  throw badInput('unknown-name', `${displayPath(folder)} records no contract ${contract}`, {
    hint:
      suggestion(contract, project.declared.keys()) ??
      'check --network; or give its address and a signature, as in "0x….pause()"',
  });
}

/** A signature needs no ABI. */
function methodAt(
  world: World,
  { to, subject = '', text, count }: { to: string; subject: string | undefined; text: string; count: number },
): Method {
  const artifact = world.project.declared.get(subject)?.artifact ?? artifactAt(world, to);
  const [name = '', signature] = text.split('(');
  if (signature === undefined) {
    if (artifact) return functionIn(artifact, text, count);
    const hint = `give the function's signature, as in "${to}.${name}(${count > 0 ? 'address,uint256' : ''})"`;
    throw badInput('unknown-function', `the records have no ABI for ${nameOf(world, to)}`, { hint });
  }
  try {
    const fragment = FunctionFragment.from(text);
    const overloads = artifact ? methodsNamed(artifact, name) : [];
    return overloads.find((it) => it.fragment.selector === fragment.selector) ?? method(fragment);
  } catch {
    const hint = 'the brackets hold types, and the arguments follow, as in "vault.setFee(uint256)" 5';
    throw badInput('unknown-function', `${text} is not a function's signature`, { hint });
  }
}
