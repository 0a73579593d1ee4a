import type { Artifact } from '../artifacts/types.js';
import { memoise } from '../base/memo.js';
import type { Frame } from '../chain/types.js';
import { labelOf, type Action } from '../model/action.js';
import type { Attempt } from '../model/attempt.js';
import { showTrace } from '../model/decode.js';
import { effectiveFrames } from '../model/trace.js';
import type { Declared, Step, World } from '../model/world.js';
import { controlOf, type Control } from '../routes/control.js';
import { disassemble, type Program } from './bytecode.js';
import type { Inquiry, Sighting } from './inquiry.js';

/**
 * A call or a creation that a step asked for, as the rehearsal ran it. Calls that only schedule, execute or cancel others
 * are left out unless they fail, so that no hazard is reported twice.
 */
export interface Deed extends Attempt {
  step: Step;
  /** If it succeeded, all the calls that took effect. If not, the last call at each depth: the way to its failure. */
  frames: Frame[];
}

export interface Creation extends Deed {
  address: string;
  artifact: Artifact;
  /** The code that it leaves, or would. Copies of an artifact share it, so their immutables may be blank. */
  runtime: string;
}

/** A contract of the manifest, as the rehearsal leaves it. */
export interface Subject extends Declared {
  address: string;
  /** What the plan does to it. */
  deeds: Deed[];
}

/** Whether the plan creates it. */
export function isNew({ address, deeds }: Subject): boolean {
  return deeds.some(({ action }) => action.creates?.address === address);
}

/** What several rules need, worked out once. */
export interface Findings {
  deeds: Deed[];
  creations: Creation[];
  upgrades: (Deed & NonNullable<Action['upgrades']>)[];
  /** By name. */
  subjects: Map<string, Subject>;
  program: (code: string) => Program;
  programAt: (address: string) => Promise<Program>;
  control: (subject: Subject) => Promise<Control>;
}

/** All that a rule is given. */
export type Case = Inquiry & Findings;

export function findingsOf({ world, chain, evidence }: Inquiry): Findings {
  const deeds = evidence.flatMap(({ step, ...attempt }): Deed[] => {
    const { trace, action } = attempt;
    if (!step || (trace.ok && ['schedule', 'execute', 'cancel'].includes(action.verb))) return [];
    return [{ ...attempt, step, frames: trace.ok ? effectiveFrames(trace) : lastCalls(trace) }];
  });
  const creations = deeds.flatMap(creationIn);
  const created = new Map(creations.flatMap(({ trace, address, runtime }) => (trace.ok ? [[address, runtime]] : [])));

  const subjects = new Map<string, Subject>();
  for (const [name, declared] of world.project.declared) {
    const address = world.ledger.contracts.get(name)?.address;
    if (address) subjects.set(name, { ...declared, address, deeds: [] });
  }
  for (const deed of deeds) subjects.get(deed.step.subject ?? '')?.deeds.push(deed);

  const recorded = new Map([...chain.ledger.contracts.values()].map((contract) => [contract.address, contract]));
  async function codeAt(address: string): Promise<string> {
    const contract = recorded.get(address);
    // The survey has read this code already. Copies of an artifact differ only in their immutables.
    const code = created.get(address) ?? (contract && (await chain.view.code(address)));
    if (!code || code === '0x') return world.view.code(address);
    const built = contract?.source === 'created' ? world.artifact(contract.artifact)?.deployedBytecode : undefined;
    return built?.length === code.length ? built : code;
  }

  const program = memoise(disassemble);
  return {
    deeds,
    creations,
    upgrades: deeds.flatMap((deed) => (deed.action.upgrades ? { ...deed, ...deed.action.upgrades } : [])),
    subjects,
    program,
    programAt: memoise(async (address: string) => program(await codeAt(address))),
    control: memoise((subject: Subject) => controlOf(world, subject, subject.address)),
  };
}

function creationIn(deed: Deed): Creation[] {
  const { address, artifact } = deed.action.creates ?? {};
  if (!address || !artifact) return [];
  const left = deed.frames.find((frame) => frame.ok && isCreation(frame) && (frame.to ?? address) === address)?.data;
  const built = artifact.deployedBytecode;
  return [{ ...deed, address, artifact, runtime: (built?.length === left?.length ? built : (left ?? built)) ?? '' }];
}

function lastCalls(frame: Frame): Frame[] {
  const last = frame.ok ? undefined : frame.calls.at(-1);
  return [frame, ...(last ? lastCalls(last) : [])];
}

export function isCreation({ type }: Frame): boolean {
  return type === 'CREATE' || type === 'CREATE2';
}

export const WOULD_REVERT = ' would revert';

/** A hazard in one deed. If that failed, the hazard is reported as the cause, with the call trace. */
export function seenIn(world: World, { step, action, trace }: Deed, what: { cause: string; hint: string }): Sighting {
  const { entry, place } = step;
  const message = `${labelOf(action)}${trace.ok ? '' : WOULD_REVERT}: ${what.cause}`;
  return { entry, place, message, hint: what.hint, details: trace.ok ? undefined : showTrace(world, trace) };
}
