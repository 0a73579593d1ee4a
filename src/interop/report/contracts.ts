import type { ContractStatus } from '../../plan/status.js';
import { captionOf, contractGraph, controlGraph, groups } from './graph.js';
import { addressLink, code, markup, table, type Content } from './html.js';
import type { Review } from './review.js';
import { grantsOver, type Grant } from './rights.js';
import { drawGraph } from './svg.js';

export function controlSection(review: Review): Content {
  const held = review.status.contracts
    .map((contract) => ({ name: contract.name, grants: grantsOver(contract, review) }))
    .filter(({ grants }) => grants.length > 0);
  if (held.length === 0) return undefined;
  const all = held.flatMap(({ grants }) => grants);
  const rows = groups(held, ({ grants }) => JSON.stringify(grants)).flatMap((alike) =>
    groups(alike[0]!.grants, ({ right }) => right).map((same, index) => [
      index === 0 && markup`<b>${alike.map(({ name }) => name).join(', ')}</b>`,
      code(same[0]!.right),
      same.map((grant) => holderLine(grant, review)),
    ]),
  );
  const key =
    all.some(({ mark }) => mark) &&
    markup` <span class="added">+ The plan gives it.</span> <span class="removed">− The plan takes it away.</span>`;
  return [
    markup`<p class="dim">An arrow leads from a holder to the contract over which it has a right.${key}</p>`,
    drawGraph(controlGraph(review), 'Who controls what'),
    table(['Contract', 'Right', 'Held by'], rows),
  ];
}

export function contractsSection(review: Review): Content {
  const { contracts } = review.status;
  const rows = contracts.map((contract) => [
    markup`<b>${contract.name}</b>`,
    captionOf(contract, review),
    addressOf(contract, review),
    contract.uses.join(', '),
  ]);
  return (
    rows.length > 0 && [
      markup`<p class="dim">An arrow leads from a contract to one that it uses. <span class="added">+ New.</span> <span class="changed">~ The plan changes it.</span> <span class="drift">! It has drifted.</span></p>`,
      drawGraph(contractGraph(review), 'The contracts, and which uses which'),
      table(['Name', 'What', 'Address', 'Uses'], rows),
    ]
  );
}

function holderLine({ holder, mark }: Grant, { explorer }: Review): Content {
  const name = holder.name === holder.address ? 'unnamed' : holder.name;
  const sign = mark && (mark === 'added' ? '+ ' : '− ');
  const address = holder.kind !== 'anyone' && addressLink(holder.address, explorer);
  return markup`<div class="holder"><span><span class="${mark}">${sign}${name}</span> <span class="dim">${holder.kind !== 'anyone' && `(${holder.kind === 'safe' ? 'Safe' : holder.kind})`}</span></span>${address}</div>`;
}

function addressOf({ name, address, implementation }: ContractStatus, { foreseen, explorer }: Review): Content {
  const later = foreseen?.find((each) => each.name === name);
  const planned = (what: string, now: string | undefined, then: string | undefined) =>
    then !== undefined && then !== now && markup`<div class="dim">${addressLink(then, undefined)} ${what}</div>`;
  return [
    address === undefined ? !later && 'not deployed' : addressLink(address, explorer),
    planned('planned', address, later?.address),
    implementation &&
      markup`<div>${addressLink(implementation, explorer)} <span class="dim">implementation</span></div>`,
    planned('planned implementation', implementation, later?.implementation),
  ];
}
