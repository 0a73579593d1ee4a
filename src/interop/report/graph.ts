import { groupBy } from '../../base/group.js';
import { formatDuration } from '../../base/time.js';
import { isDrift, worthShowing } from '../../model/wording.js';
import type { ContractStatus } from '../../plan/status.js';
import { parseStepId } from '../../records/step-id.js';
import type { RightHolder } from '../../routes/control.js';
import type { Review } from './review.js';
import { grantsOver, type Grant } from './rights.js';

export interface GraphNode {
  id: string;
  title: string;
  caption: string;
  kind: RightHolder['kind'];
  mark: 'new' | 'changed' | 'drift' | undefined;
}

export interface GraphEdge {
  from: string;
  to: string;
  labels: string[];
  mark: Grant['mark'];
}

export interface Graph {
  nodes: GraphNode[];
  edges: GraphEdge[];
}

/** From this many, contracts that are controlled alike are drawn as one. */
const CROWD = 4;

/** An arrow leads from a contract to each that it uses. */
export function contractGraph(review: Review): Graph {
  const { contracts } = review.status;
  return {
    nodes: contractNodes(review),
    edges: contracts.flatMap(({ name, uses }) => uses.map((to) => ({ from: name, to, labels: [], mark: undefined }))),
  };
}

/** An arrow leads from a holder to each contract over which it has a right. */
export function controlGraph(review: Review): Graph {
  const { status, foreseen = [] } = review;
  const own = contractNodes(review);
  const names = new Map([...status.contracts, ...foreseen].map(({ address, name }) => [address, name]));
  const idOf = ({ address }: RightHolder) => names.get(address) ?? address;
  const held = status.contracts.map((contract, index) => ({
    node: own[index]!,
    grants: grantsOver(contract, review).filter(({ holder }) => idOf(holder) !== contract.name),
  }));
  const holders = new Map(held.flatMap(({ grants }) => grants.map(({ holder }) => [idOf(holder), holder])));

  const alike = groups(
    held.filter(({ node, grants }) => grants.length > 0 || holders.has(node.id)),
    ({ node, grants }) =>
      holders.has(node.id)
        ? node.id
        : JSON.stringify([node.mark, grants.map((it) => [it.right, idOf(it.holder), it.mark])]),
  );
  const drawn = alike.flatMap((group) => {
    if (group.length < CROWD) return group;
    const { node, grants } = group[0]!;
    const caption = `${node.title} … ${group.at(-1)!.node.title}`;
    return { grants, node: { ...node, title: `${group.length} contracts`, caption } };
  });
  const outsiders = [...holders]
    .filter(([id, { address }]) => id === address)
    .map(([id, { name, kind }]) => ({
      id,
      title: name,
      caption: kind === 'anyone' ? '' : kind,
      kind,
      mark: undefined,
    }));
  return {
    nodes: [...outsiders, ...drawn.map(({ node }) => node)],
    edges: drawn.flatMap(({ node, grants }) =>
      groups(grants, ({ holder, mark }) => `${holder.address} ${mark}`).map((same) => ({
        from: idOf(same[0]!.holder),
        to: node.id,
        labels: same.map(({ right }) => right),
        mark: same[0]!.mark,
      })),
    ),
  };
}

/** The whole graph if it fits; else what the plan touches, with its neighbours or without; else nothing. */
export function within(graph: Graph, most: { nodes: number; edges: number }): Graph | undefined {
  const part = (ids: Set<string>): Graph => ({
    nodes: graph.nodes.filter(({ id }) => ids.has(id)),
    edges: graph.edges.filter(({ from, to }) => ids.has(from) && ids.has(to)),
  });
  const touched = new Set(graph.nodes.filter(({ mark }) => mark).map(({ id }) => id));
  const near = graph.edges.flatMap(({ from, to }) => (touched.has(from) || touched.has(to) ? [from, to] : []));
  return [graph, part(new Set([...touched, ...near])), part(touched)].find(
    ({ nodes, edges }) => nodes.length > 0 && nodes.length <= most.nodes && edges.length <= most.edges,
  );
}

/** `Safe, 2 of 3`. For a contract that does not exist yet, what it will be. */
export function captionOf(contract: ContractStatus, { foreseen }: Review): string {
  const planned = contract.address === undefined && foreseen?.find(({ name }) => name === contract.name);
  const { threshold, delay, implementation, rights } = planned || contract;
  const signers = rights.find(({ right }) => right === 'signers')?.holders.length;
  if (contract.kind === 'safe') return threshold === undefined ? 'Safe' : `Safe, ${threshold} of ${signers}`;
  if (contract.kind === 'timelock') return delay === undefined ? 'timelock' : `timelock, ${formatDuration(delay)}`;
  return implementation === undefined ? contract.artifact : `${contract.artifact}, proxy`;
}

function contractNodes(review: Review): GraphNode[] {
  const { status, plan } = review;
  const changes = worthShowing(plan.changes);
  // A call's step bears the call's name, so its contract is known only by the address.
  const hit = (list: { step: string; to?: string | undefined }[]) =>
    new Set(
      list.flatMap(({ step, to }) => [parseStepId(step).entry, ...(parseStepId(step).aspect || !to ? [] : [to])]),
    );
  const [drifted, changed] = [hit(status.differences.filter(isDrift)), hit(changes)];
  return status.contracts.map((contract) => {
    const { name, address, kind } = contract;
    const among = (set: typeof changed) => set.has(name) || set.has(address ?? name);
    const mark = address === undefined ? 'new' : among(drifted) ? 'drift' : among(changed) ? 'changed' : undefined;
    return { id: name, title: name, caption: captionOf(contract, review), kind, mark };
  });
}

export function groups<T>(items: T[], keyOf: (item: T) => string): T[][] {
  return [...groupBy(items, keyOf).values()];
}
