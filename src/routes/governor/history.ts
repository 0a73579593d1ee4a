import { id, keccak256 } from 'ethers';
import type { ChainView, SearchGap } from '../../chain/types.js';
import { isSameCall, type Call } from '../../model/batches.js';
import { decodeValues } from '../../model/method.js';
import type { BatchFact } from '../../records/facts.js';
import { isOpen, type Ledger } from '../../records/ledger.js';
import { isSiblings, type Chain } from '../chain.js';
import { joinSignatures, type Actions } from '../wrapper.js';
import {
  alphaAndBravo,
  argumentsFor,
  common,
  hashOf,
  openZeppelin,
  type Content,
  type Governor,
  type Logged,
  type Made,
} from './contract.js';
import { governorBatches, isDraft, proposedCalls, type Details } from './record.js';
import { isLive, stateOf } from './state.js';

const CREATED = id('ProposalCreated(uint256,address,address[],uint256[],string[],bytes[],uint256,uint256,string)');
/** The description is read as bytes, because nothing makes it valid UTF-8. */
const FIELDS = ['uint256', 'address', 'address[]', 'uint256[]', 'string[]', 'bytes[]', 'uint256', 'uint256', 'bytes'];

/** The proposals that anybody has made since a block, oldest first, and the blocks that were left out. */
export async function searchProposals(
  view: ChainView,
  { address, fromBlock }: { address: string; fromBlock: number },
): Promise<{ proposals: Logged[]; gap: SearchGap | undefined }> {
  const { logs, gap } = await view.searchLogs({ address, topics: [CREATED], fromBlock });
  const proposals = logs.flatMap(({ data, block }) => {
    const fields = decodeValues(FIELDS, data);
    if (!fields) return [];
    const text = fields[8] as string;
    const content = { calls: joinSignatures(fields.slice(2, 6) as Actions), descriptionHash: keccak256(text) };
    const description = Buffer.from(text.slice(2), 'hex').toString();
    return { ...content, id: hashOf(content), number: fields[0] as bigint, description, block };
  });
  return { proposals, gap };
}

/** The proposal that a record stands for. Nothing, if the chain does not have it. */
export async function locate(
  view: ChainView,
  governor: Governor,
  batch: BatchFact<Details>,
): Promise<Made | undefined> {
  const { description, descriptionHash, number: known } = batch.details;
  const content = { calls: proposedCalls(batch), descriptionHash };
  const number = known === undefined ? await numberOf(view, governor, batch, content) : BigInt(known);
  if (number === undefined || (await common.state.read(view, governor.address, number)) === undefined) return undefined;
  return { ...content, id: batch.id, number, description };
}

async function numberOf(view: ChainView, governor: Governor, batch: BatchFact<Details>, content: Content) {
  const { address } = governor;
  if (governor.dialect === 'openzeppelin') {
    // Before 5.3 brought `getProposalId`, a governor that numbers its proposals did so in `hashProposal`.
    const asked = [openZeppelin.proposalId, openZeppelin.hashProposal].map((it) =>
      it.read(view, address, ...argumentsFor(content)),
    );
    return (await Promise.all(asked)).find((it) => it !== undefined) ?? BigInt(batch.id);
  }

  // Alpha and Bravo count their proposals, and keep the description only in a log.
  const { count = 0, block: fromBlock } = batch.details;
  const latest = Number((await alphaAndBravo.count.read(view, address)) ?? 0);
  const numbers = Array.from({ length: Math.max(0, latest - count) }, (_, index) => BigInt(count + index + 1));
  const actions = await Promise.all(numbers.map((number) => alphaAndBravo.actions.read(view, address, number)));
  const alike = numbers.filter(
    (_, index) => actions[index] && areSameCalls(joinSignatures(actions[index]), content.calls),
  );
  if (alike.length === 0) return undefined;
  const { proposals, gap } = await searchProposals(view, { address, fromBlock });
  const exact = proposals.filter((it) => it.id === batch.id && alike.includes(it.number)).map((it) => it.number);
  const possible = exact.length > 0 || !gap ? exact : alike;
  // Anybody can make the same proposal again. Whichever has come furthest counts.
  const states = await Promise.all(possible.map((number) => stateOf(view, governor, number)));
  return possible[states.indexOf('executed')] ?? possible[states.findIndex(isLive)] ?? possible[0];
}

export function areSameCalls(a: Call[], b: Call[]): boolean {
  return a.length === b.length && a.every((call, index) => isSameCall(call, b[index]!));
}

/** Whether a proposal stands in these records, or in those of another manifest. */
export function isSpokenFor(chain: Chain, ledger: Ledger, { id: hash, number }: Made): boolean {
  const known = ledger.batches.get(hash);
  if (!governorBatches.is(known) || isDraft(known)) return isSiblings(chain, hash);
  // On Alpha and Bravo, the very content of one that has ended can be proposed again.
  const { number: recorded } = known.details;
  return isOpen(known) || known.status === 'executed' || recorded === String(number);
}
