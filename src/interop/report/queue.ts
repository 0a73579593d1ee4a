import { formatTime } from '../../base/time.js';
import { showEther } from '../../model/names.js';
import type { Waiting } from '../../model/types.js';
import { describeTally } from '../../model/vote-wording.js';
import type { DecodedCall } from '../../routes/operation.js';
import { DELEGATECALL } from '../../routes/safe/transaction.js';
import { batchEffects, legend } from './effects.js';
import { addressLink, badge, code, fields, markup, type Content, type Markup } from './html.js';
import { describeWaiting } from './phrases.js';
import type { Contents, Review } from './review.js';

type Of<Kind> = Extract<Waiting, { kind: Kind }>;

export function queueSection(review: Review): Markup[] {
  return [...review.foreign, ...review.status.waiting].map((waiting) => {
    const { what } = describeWaiting(waiting, review.status.time);
    return markup`<article class="card"><h3>${what}</h3>${body(waiting, review)}</article>\n`;
  });
}

function body(waiting: Waiting, review: Review): Content {
  const { explorer } = review;
  const contents = review.contents.find(({ id }) => 'id' in waiting && id === waiting.id);
  switch (waiting.kind) {
    case 'proposal':
      return proposal(waiting, contents, review);
    case 'operation':
    case 'vote':
      return [
        review.foreign.includes(waiting) &&
          markup`<p class="alarm">This is not in the records: somebody else scheduled it. The plan does not count on it.</p>`,
        waiting.stale &&
          markup`<p class="alarm">The manifest no longer wants this. Until it is cancelled, it can still be executed.</p>`,
        callsOf(contents, explorer),
        waiting.kind === 'vote'
          ? fields([
              ['Governor', contents && addressLink(contents.address, explorer)],
              ['Proposal id', code(waiting.number)],
              ['Votes', describeTally(waiting)],
              ['Deadline', waiting.clock === 'blocks' ? `block ${waiting.deadline}` : formatTime(waiting.deadline)],
            ])
          : fields([
              ['Timelock', contents && addressLink(contents.address, explorer)],
              ['Operation id', code(waiting.id)],
            ]),
      ];
    case 'message':
      return labelList(waiting.calls);
    case 'draft':
      return [
        markup`<p>It is not made yet: ${waiting.reason}.</p>`,
        labelList(waiting.calls),
        fields([
          ['To', addressLink(waiting.to, explorer)],
          ['Data', calldata(waiting.data)],
        ]),
      ];
    case 'outsider':
      return [
        markup`<p>${code(waiting.label)}</p>`,
        fields([
          ['From', waiting.sender === 'anyone' ? 'anyone' : addressLink(waiting.from, explorer)],
          ['To', addressLink(waiting.to, explorer)],
          ['Value', amount(waiting.value)],
          ['Data', code(waiting.data)],
        ]),
      ];
    case 'unproven':
    case 'network':
      return markup`<p>${code(waiting.label)}: ${waiting.reason}</p><p class="dim">${waiting.hint}</p>`;
    case 'time':
      return markup`<p>${code(waiting.label)}</p>`;
  }
}

function proposal(
  waiting: Of<'proposal'>,
  contents: Contents | undefined,
  { explorer, plan, status }: Review,
): Content {
  const { id, signed, unsigned, file } = waiting;
  const kept = plan.waiting.some((each) => each.kind === 'proposal' && each.id === id);
  const dropped = !kept && signed.length < waiting.threshold;
  const signers = [
    ...signed.map((name) => badge('good', `✔ ${name}`)),
    ...unsigned.map((name) => badge('plain', `${name}: not yet`)),
  ];
  const { transaction, domainHash = '', messageHash = '' } = contents?.signing ?? {};
  return [
    dropped &&
      markup`<p class="alarm">The plan below does not leave this proposal waiting: it is replaced, executed or refused. Read the plan before you sign.</p>`,
    callsOf(contents, explorer),
    fields([
      ['Signatures', signers],
      ['File', code(file)],
    ]),
    transaction && [
      markup`<h4>Your wallet must show exactly this</h4>`,
      fields([
        ['Safe', contents && [addressLink(contents.address, explorer), ` on chain ${status.chainId}`]],
        ['Nonce', transaction.nonce],
        ['Safe transaction hash', code(id)],
        ['Domain hash', code(domainHash)],
        ['Message hash', code(messageHash)],
        ['To', addressLink(transaction.to, explorer)],
        ['Value', amount(transaction.value)],
        ['Operation', transaction.operation === DELEGATECALL ? '1 (delegatecall to a known MultiSend)' : '0 (call)'],
        ['Gas and refund', 'safeTxGas, baseGas, gasPrice, gasToken and refundReceiver are all zero'],
        ['Data', calldata(transaction.data)],
      ]),
    ],
  ];
}

function callsOf(contents: Contents | undefined, explorer: string | undefined): Content {
  if (contents?.refusal === undefined)
    return (
      contents && [
        callList(contents.calls, explorer),
        batchEffects(contents.effects),
        legend(contents.names ?? [], explorer),
      ]
    );
  return markup`<p class="alarm">Do not sign this: ${contents.refusal}.</p>`;
}

function callList(calls: DecodedCall[], explorer: string | undefined): Markup {
  const items = calls.map(({ text, to, value, data, calls: inner }) => {
    const carrier = inner.length > 0;
    return markup`<li><code class="${!carrier && 'effect'}">${text}</code>
<div class="dim">to ${addressLink(to, explorer)}${value !== '0' && `, with ${amount(value)}`} ${!carrier && calldata(data)}</div>${carrier && callList(inner, explorer)}</li>`;
  });
  return markup`<ol class="calls">${items}</ol>`;
}

function labelList(labels: string[]): Markup {
  return markup`<ol class="calls">${labels.map((label) => markup`<li>${code(label)}</li>`)}</ol>`;
}

function calldata(data: string): Markup {
  return markup`<details><summary>${data.length / 2 - 1} bytes of calldata</summary>${code(data)}</details>`;
}

function amount(wei: string): string {
  return wei === '0' ? '0' : `${showEther(BigInt(wei))} (${wei} wei)`;
}
