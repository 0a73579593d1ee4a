import { gwei } from '../../apply/sender/prices.js';
import { hasErrors } from '../../base/errors.js';
import { printable } from '../../base/text.js';
import { formatDuration } from '../../base/time.js';
import { describeCost, grouped, plural, roughEther } from '../../model/wording.js';
import type { Examination } from '../../operations/doctor/examine.js';
import type { UrlReport } from '../../operations/doctor/node.js';
import { styled, table, type Line, type Span } from '../output.js';
import { renderHeading } from './plan.js';

const SIGNS = { here: 'signs here', keyless: 'its key is not set', elsewhere: 'signs elsewhere' };
const PRICED = {
  newSlot: 'a new slot',
  coldSlot: 'a first read',
  coldAccount: 'a first call',
  creation: 'a creation',
  codeByte: 'a byte of code',
};

export function renderExamination(found: Examination): Line[] {
  const { client, limits, unforkable, plan, diagnostics } = found;
  const rows: Span[][] = [
    ['Node', printable(client ?? 'it does not give its name')],
    ...describeRules(found.rules).map((text, index) => [index === 0 ? 'Rules' : '', text]),
    [
      'Limits',
      `${grouped(limits.transactionGas)} gas a transaction, ${grouped(limits.blockGas)} a block; ${grouped(limits.codeSize)} bytes of code`,
    ],
    ['Blocks', `${describeBlocks(found)}; gas costs ${gwei(BigInt(found.gasPrice))}`],
    ['Fork', unforkable === undefined ? 'works' : styled('yellow', `none, so it goes step by step: ${unforkable}`)],
  ];
  const accounts = found.accounts.map(({ name, address = 'no address', signs, balance }) => [
    name,
    address,
    balance === undefined ? '' : roughEther(balance),
    signs === 'keyless' ? styled('yellow', SIGNS[signs]) : SIGNS[signs],
  ]);
  return [
    renderHeading(found),
    ...table(rows),
    ...found.urls.flatMap((url) => ['', styled('bold', url.name), ...table(urlRows(url))]),
    '',
    styled('bold', 'Accounts'),
    ...table(accounts),
    '',
    ...(plan ? [describeCost(plan)] : []),
    hasErrors(diagnostics)
      ? styled('red', 'An apply would be refused.')
      : styled('green', 'Nothing was found that would stop an apply.'),
  ];
}

function describeRules({ hardfork, extraGas, evmBlock, l1FeeOracle, chargesForData }: Examination['rules']): string[] {
  if (!hardfork || !extraGas) return ['the node will not show them, so a cost may be only a lower bound'];
  const prices = Object.entries(extraGas).flatMap(([what, gas]) =>
    gas === 0 ? [] : `${gas > 0 ? '+' : ''}${grouped(Math.round(gas))} for ${PRICED[what as keyof typeof PRICED]}`,
  );
  return [
    hardfork,
    ...(prices.length > 0 ? [`gas beside Osaka's: ${prices.join(', ')}`] : []),
    ...(evmBlock === undefined ? [] : [`block.number is the parent chain's, now ${evmBlock}`]),
    ...(chargesForData ? ["a transaction's data costs more gas than in the EVM"] : []),
    ...(l1FeeOracle ? ['each transaction pays an L1 fee'] : []),
  ];
}

function describeBlocks({ block, blocks: { onDemand, seconds, idleFor } }: Examination): string {
  if (onDemand) return 'one for each transaction';
  // The first block's time is arbitrary: geth's is in 1970.
  if (block === 0) return 'none yet';
  if (idleFor > 0) return `none for ${formatDuration(idleFor)}: the chain is idle, or the node is behind`;
  return seconds === undefined ? 'too few to tell their pace' : `one every ${Number(seconds.toPrecision(2))} s`;
}

function urlRows({ failure, logBlocks, stateBlocks, batch, simulates }: UrlReport): Span[][] {
  if (failure !== undefined) return [[styled('red', 'It cannot be used.')]];
  const atLeast = (blocks: number) => `at least ${plural(blocks, 'block')}`;
  const logs =
    logBlocks === 'all' ? 'the whole chain in one query' : `${atLeast(logBlocks)} a query, but not the whole chain`;
  const state =
    stateBlocks === 'all' ? 'state back to the first block' : `state ${atLeast(stateBlocks)} back, but not all`;
  return [
    ['Logs', logBlocks === 0 ? styled('yellow', 'none') : logs],
    ['History', stateBlocks === 0 ? 'state of the last few blocks only' : state],
    ...(batch === undefined
      ? []
      : [['Batches', batch === 1 ? 'none: one call a request' : `at least ${batch} calls a request`]]),
    ['Gas', simulates ? 'eth_simulateV1 runs a whole wave' : 'no eth_simulateV1: each transaction is estimated'],
  ];
}
