import { matchesDeployed } from '../../artifacts/compare.js';
import { identify } from '../../authority/authority.js';
import { upgradeCalls, type ProxyState } from '../../authority/proxy.js';
import { error, warning, type Diagnostic, type Place } from '../../base/errors.js';
import type { ContractFact, Fact } from '../../records/facts.js';
import { differences, provide, type Blueprint } from '../creation/blueprint.js';
import { siteOf, supportSite } from '../creation/create.js';
import { contractAt } from '../names.js';
import { needsOf, type Declared, type Expression, type Scope } from '../scope.js';
import { causeOf, type Action, type Finding, type Step } from '../step.js';
import { Unresolved, type World } from '../world.js';
import { settingStep } from './setting.js';

export interface EncodedCall {
  data: string;
  /** For people; empty where there is no call. */
  text: string;
}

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

    const current = contractAt(world, running.address) ?? running;
    const changed = await differences(world, current, blueprint);
    const wanted = blueprint.artifact.id;
    if (changed.length === 0) {
      // An implementation that was a stranger's has turned out to be the manifest's.
      return running.artifact ? { wanted } : { found: [await movedTo(world, recorded, state, blueprint)] };
    }
    if (onChange === 'keep') {
      const message = `${name} differs from its implementation, in ${changed.join('; ')}; it is not upgraded`;
      return { diagnostics: [warning('kept', message, { place })] };
    }

    const next = await provide(world, `${name}@implementation`, blueprint, supportSite(await site.get(world)));
    if (typeof next !== 'string') return next;
    const call = await proxy.upgrade.get(world);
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
      after: `${blueprint.artifact.name}${call.text && rest.length === 0 ? `, with ${call.text}` : ''}`,
      cause: causeOf(world, step, wanted, world.ledger.baselines.get(step) ?? ''),
      upgrades: { kind: state.kind, before, after: blueprint.artifact },
      effects: [{ kind: 'upgrade', name, implementation }],
    };
    const actions = [upgrade, ...rest.map((each) => ({ ...each, after: `${name}.${call.text}` }))];
    return { wanted, actions, diagnostics: await atomicity(world, actions, place) };
  }

  const needs = needsOf(blueprint, proxy.upgrade, site);
  return settingStep(scope, declared, { key: 'upgrade', phase: 'upgrade', place, needs, inspect });
}

/** The record of an implementation that was set without us. */
async function movedTo(
  world: World,
  recorded: ContractFact,
  state: ProxyState,
  { artifact }: Blueprint,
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
  if (from !== undefined && (await identify(world.view, from)).kind !== 'outsider') return [];
  const message = `the beacon of ${subject} is owned by an account, so anyone could act between the upgrade and its call`;
  return [
    error('upgrade-not-atomic', message, {
      place,
      hint: 'hand the beacon to a Safe or a timelock first, with proxy.owner',
    }),
  ];
}
