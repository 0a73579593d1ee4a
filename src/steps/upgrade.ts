import { matchesDeployed } from '../artifacts/compare.js';
import { error, warning, type Diagnostic, type Place } from '../base/errors.js';
import { formatTime } from '../base/time.js';
import type { Action, Finding } from '../model/action.js';
import { contractAt } from '../model/names.js';
import { upgradeCalls, type ProxyState } from '../model/proxy.js';
import { causeOf, Unresolved } from '../model/reads.js';
import { needsOf } from '../model/scope.js';
import type { Declared, Expression, Scope, Step, World } from '../model/world.js';
import type { ContractFact, Fact } from '../records/facts.js';
import { build, type Blueprint } from './creation/blueprint.js';
import { siteOf, supportSite, type Site } from './creation/create.js';
import { differencesOnChain } from './creation/unrecorded.js';
import { NO_CALL, type EncodedCall } from './encoded-call.js';
import { settingStep } from './setting.js';

interface Upgradeable {
  blueprint: Blueprint;
  upgrade: Expression<EncodedCall>;
  stateOf(world: World, address: string): Promise<ProxyState>;
  place: Place;
}

/** The proxy runs the manifest's implementation, and the records say what the proxy says. */
export function upgradeStep(scope: Scope, declared: Declared, proxy: Upgradeable): Step {
  const { name, onChange } = declared.contract;
  const { blueprint, place } = proxy;
  const site = siteOf(scope, declared.contract);

  async function inspect(world: World, { address, step }: { address: string; step: string }): Promise<Finding> {
    const recorded = world.ledger.contracts.get(name);
    if (recorded?.address !== address) throw new Unresolved(name);
    const state = await proxy.stateOf(world, address);
    const running = recorded.proxy?.implementation;
    if (running?.address !== state.implementation) return { found: [await movedTo(world, recorded, state, blueprint)] };

    const known = contractAt(world, running.address);
    const changed = await differencesOnChain(world, known ?? running, blueprint);
    if (changed.length === 0) {
      // The running code is the manifest's, whoever deployed it, so it is recorded as this entry's implementation.
      const found = [
        ...(known ? [] : [adopted(world, `${name}@implementation`, running.address, blueprint)]),
        ...(known && world.ledger.history.includes(known) && known.name === `${name}@implementation` ? [known] : []),
        ...(running.artifact ? [] : [await movedTo(world, recorded, state, blueprint)]),
      ];
      const wanted = running.address;
      const moved = found.length > 0 || (world.ledger.baselines.get(step) ?? wanted) !== wanted;
      return { wanted, found: moved ? [...found, { kind: 'baseline', step, wanted }] : [] };
    }
    if (onChange === 'keep') {
      const message = `${name} differs from its implementation, in ${changed.join('; ')}; it is not upgraded`;
      const hint = 'name the code that it runs; or, to upgrade it, remove onChange: keep';
      return { wanted: 'kept', diagnostics: [warning('contract-kept', message, { place, hint })] };
    }

    // Code that has run before is deployed, and its call has been made already.
    const back = await formerImplementation(world, address, blueprint);
    const next = back?.address ?? (await provideImplementation(world, name, blueprint, await site.get(world)));
    if (typeof next !== 'string') return next;
    const call = back ? NO_CALL : await proxy.upgrade.get(world);
    const calls = await upgradeCalls(world.view, { ...state, address }, { implementation: next, data: call.data });
    const before = world.artifact(running.artifact);
    const implementation = { address: next, artifact: contractAt(world, next)?.artifact };
    const [first, ...rest] = calls.map((each): Action => ({
      ...each,
      verb: 'call',
      subject: name,
      value: 0n,
      effects: [],
    }));
    const upgrade: Action = {
      ...first!,
      verb: 'upgrade',
      before: `${before?.name ?? 'unknown code'} at ${running.address}`,
      after: back
        ? `a rollback to ${blueprint.artifact.name} at ${next}${await whenReplaced(world, back.until)}`
        : `a new ${blueprint.artifact.name}${call.text && rest.length === 0 ? `, with ${call.text}` : ''}`,
      cause: causeOf(world, step, next, running.address),
      upgrades: { kind: state.kind, before, after: blueprint.artifact, rollback: back !== undefined },
      effects: [{ kind: 'upgrade', name, implementation }],
    };
    const actions = [upgrade, ...rest.map((each) => ({ ...each, after: `${name}.${call.text}` }))];
    return { wanted: next, actions, diagnostics: await atomicity(world, actions, place) };
  }

  const needs = needsOf(blueprint, proxy.upgrade, site);
  return settingStep(scope, declared, { aspect: 'upgrade', phase: 'upgrade', place, needs, inspect, pinsReads: true });
}

/** The newest of the recorded implementations that a proxy has run, and that is the manifest's. */
async function formerImplementation(world: World, proxy: string, blueprint: Blueprint) {
  for (const former of (world.ledger.formerCode.get(proxy) ?? []).toReversed()) {
    const known = contractAt(world, former.address);
    if (known && (await differencesOnChain(world, known, blueprint)).length === 0) return former;
  }
  return undefined;
}

async function whenReplaced(world: World, block: number | undefined): Promise<string> {
  if (block === undefined) return '';
  const time = await world.timeOf?.(block);
  return `, which was replaced ${time === undefined ? `in block ${block}` : `on ${formatTime(time)}`}`;
}

/** The address of the manifest's implementation, or the next action towards one. */
export async function provideImplementation(
  world: World,
  proxy: string,
  blueprint: Blueprint,
  site: Site,
): Promise<string | Finding> {
  const name = `${proxy}@implementation`;
  const recorded = world.ledger.contracts.get(name);
  const fits = recorded && (!site.salt || recorded.salt?.value === site.salt.value);
  if (fits && (await differencesOnChain(world, recorded, blueprint)).length === 0) return recorded.address;
  return build(world, name, blueprint, supportSite(site));
}

function adopted(world: World, name: string, address: string, { artifact }: Blueprint): Fact {
  return { kind: 'contract', name, address, artifact: world.use(artifact).id, source: 'adopted' };
}

/** The record of an implementation that was set without us. */
export async function movedTo(
  world: World,
  recorded: ContractFact,
  state: ProxyState,
  { artifact }: Pick<Blueprint, 'artifact'>,
): Promise<Fact> {
  const address = state.implementation;
  const isOurs = matchesDeployed(artifact, await world.view.code(address));
  const implementation = {
    address,
    artifact: contractAt(world, address)?.artifact ?? (isOurs ? world.use(artifact).id : undefined),
  };
  if (recorded.proxy) return { kind: 'upgrade', name: recorded.name, implementation };
  const beacon = state.kind === 'beacon' ? state.upgrader : undefined;
  return { ...recorded, proxy: { kind: state.kind, implementation, beacon } };
}

/** Two calls are one transaction only in a Safe's or a timelock's batch. */
async function atomicity(world: World, [, call]: Action[], place: Place): Promise<Diagnostic[]> {
  if (!call) return [];
  const { from, subject } = call;
  if (from !== undefined && (await world.batches(from))) return [];
  const message = `the beacon of ${subject} is owned by an account, so anyone could act between the upgrade and its call`;
  return [
    error('upgrade-not-atomic', message, {
      place,
      hint: 'hand the beacon to a Safe or a timelock first, with proxy.owner',
    }),
  ];
}
