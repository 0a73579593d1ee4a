import { hasErrors, type Diagnostic } from '../../base/errors.js';
import { uniqueBy } from '../../base/group.js';
import { showEther } from '../../model/names.js';
import type { CheckResult, Difference } from '../../model/types.js';
import { isAlarm } from '../../model/verdict.js';
import {
  describeCost,
  describeDetail,
  describePayments,
  describeRoute,
  grouped,
  isDrift,
  plural,
  signOf,
  titleOf,
} from '../../model/wording.js';
import { foldedEffects, legend } from './effects.js';
import { badge, code, FEW, markup, table, tableOf, type Content, type Markup } from './html.js';
import { changesToReview, describeWaiting, errorsFirst, TIMING, type Reviewed } from './phrases.js';
import type { Review } from './review.js';

const TONES = { '+': 'added', '-': 'removed', '~': 'changed', '>': 'called', '!': 'drift' };
const REHEARSALS = {
  fork: 'All of this was rehearsed on a fork, through every Safe and delay, and succeeded.',
  steps: 'The chain could not be forked, so only the next transaction was tried.',
};

export function attentionSection({ status }: Review): Content {
  return status.diagnostics.filter(isAlarm).map(cardOf);
}

function cardOf(diagnostic: Diagnostic): Markup {
  const { severity, code: name, message, hint, place, details = [] } = diagnostic;
  const lines = details.flatMap((detail) => detail.split('\n')).map((line) => markup`${line}\n`);
  return markup`<article class="card"><p>${badge(severity === 'error' || isAlarm(diagnostic) ? 'bad' : 'warn', `${severity}: ${name}`)} ${message}</p>
${lines.length > 0 && markup`<pre>${lines}</pre>`}${hint && markup`<p>${hint}</p>`}${place && markup`<p class="dim">${code(`${place.file}:${place.line}:${place.column}`)}</p>`}</article>\n`;
}

export function hazardsSection({ plan, status }: Review): Content {
  const all = uniqueBy([...plan.diagnostics, ...status.diagnostics], ({ code, message }) => `${code} ${message}`);
  const hazards = errorsFirst(all.filter((each) => !isAlarm(each)));
  const cards = hazards.map(cardOf);
  // Many warnings would push the changes out of sight.
  const errors = hazards.filter(({ severity }) => severity === 'error').length;
  if (cards.length - errors <= 3) return cards;
  const codes = [...new Set(hazards.slice(errors).map(({ code: name }) => name))].join(', ');
  return [
    cards.slice(0, errors),
    markup`<details class="part"><summary>${plural(cards.length - errors, 'warning')}: ${codes}</summary>${cards.slice(errors)}</details>`,
  ];
}

export function driftSection({ status: { differences, moves = [] } }: Review): Content {
  const rows = differences
    .filter(isDrift)
    .map((each) => [
      ...cellsOf(each),
      [each.cause === 'both' && 'changed in the manifest too; ', each.queued ? 'on its way' : 'not started'],
    ]);
  if (rows.length === 0) return undefined;
  return [
    markup`<p>The chain has moved away from the manifest. Find out who moved it before you mend it.</p>`,
    table(['What', 'To mend it (chain → manifest)', 'Mending'], rows),
    moves.map(({ drift, message, how }) => drift && markup`<p class="dim">${message}: ${how}</p>`),
  ];
}

export function planSection({ plan, status, explorer }: Review): Content {
  const { changes, creations } = changesToReview(plan);
  const known = new Set(status.waiting.map((each) => JSON.stringify('id' in each ? each.id : each)));
  const afterwards = plan.waiting
    .filter((each) => !known.has(JSON.stringify('id' in each ? each.id : each)))
    .map((each) => describeWaiting(each, plan.time))
    .map(({ what, calls }) => markup`<li>${what}${calls.map((call) => markup`<div>${code(call)}</div>`)}</li>`);
  const outcome = hasErrors(plan.diagnostics)
    ? markup`<p class="alarm">This plan is refused, and nothing of it is sent. See the hazards.</p>`
    : plan.rehearsal !== 'none' && markup`<p class="dim">${REHEARSALS[plan.rehearsal]}</p>`;
  return [
    outcome,
    plan.payments?.map((each) => markup`<p>${describePayments(each)}</p>`),
    changes.length > 0 && changeTable(changes, { open: changes.length <= FEW }),
    creations.length > 0 &&
      markup`<details class="part" ${creations.length <= FEW && 'open'}><summary>${plural(creations.length, 'new contract')}</summary>${changeTable(creations, { open: false })}</details>`,
    changes.length + creations.length === 0 && markup`<p>Nothing to change.</p>`,
    legend(plan.names ?? [], explorer),
    afterwards.length > 0 && markup`<h3>This apply leaves waiting</h3><ul>${afterwards}</ul>`,
  ];
}

function changeTable(reviewed: Reviewed[], folding: { open: boolean }): Markup {
  const rows = reviewed.map(({ change, effects }) => {
    const cells = [
      ...cellsOf(change),
      describeRoute(change.route),
      markup`<span class="whole">${TIMING[change.when]}</span>`,
    ];
    const beneath = effects && markup`<tr><td colspan="4" class="beneath">${foldedEffects(effects, folding)}</td></tr>`;
    return markup`<tr class="${effects && 'above'}">${cells.map((cell) => markup`<td>${cell}</td>`)}</tr>${beneath}\n`;
  });
  return tableOf(['What', 'Change', 'Route', 'When'], rows);
}

export function checksSection({ plan, status }: Review): Content {
  const result = (check: CheckResult | undefined, expected = false) => {
    if (!check) return 'not reached';
    if (check.holds) return badge('good', '✔ holds');
    return [expected ? badge('plain', 'not yet') : badge('bad', '✖ fails'), ' ', code(check.actual)];
  };
  const rehearsed = plan.rehearsal !== 'none';
  const rows = status.checks.map((now, index) => {
    const later = plan.checks[index];
    return [code((later ?? now).check), result(now, later?.holds), ...(rehearsed ? [result(later)] : [])];
  });
  return rows.length > 0 && table(['Check', 'Now', ...(rehearsed ? ['After the plan'] : [])], rows);
}

export function gasSection({ plan }: Review): Content {
  const rows = plan.waves.flatMap((wave, index) =>
    wave.map(({ label, from, nonce, gasLimit, value }) => [
      index + 1,
      [code(label), value !== '0' && ` with ${showEther(BigInt(value))}`],
      markup`<code class="address">${from}</code>`,
      nonce,
      grouped(gasLimit),
    ]),
  );
  if (rows.length === 0) return undefined;
  return markup`<p>${describeCost(plan)}</p><details ${rows.length <= FEW && 'open'}><summary>${plural(rows.length, 'transaction')}</summary>${table(['Wave', 'Transaction', 'From', 'Nonce', 'Gas limit'], rows)}</details>`;
}

function cellsOf(difference: Difference): Content[] {
  const sign = signOf(difference);
  return [
    markup`<code class="subject ${TONES[sign]}">${sign}&nbsp;${titleOf(difference)}</code>`,
    code(describeDetail(difference)),
  ];
}
