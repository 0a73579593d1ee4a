import { describeParty, effectLines, type BatchEffects, type Effects, type Party } from '../../model/effects.js';
import { addressLink, code, FEW, fields, markup, type Content, type Markup } from './html.js';
import { countEffects } from './phrases.js';

const TONES = { reverts: 'bad', right: 'changed', transfer: 'called', storage: '', event: 'dim', nothing: 'dim' };

/** One call's effects. */
function effectList(effects: Effects): Markup {
  const rows = effectLines(effects).map(
    ({ kind, what, change }) =>
      markup`<dt class="${TONES[kind]}">${code(what)}</dt><dd class="${TONES[kind]}">${code(change)}</dd>`,
  );
  return markup`<dl class="effects">${rows}</dl>`;
}

/** Beneath a change: what it does, and who does it. */
export function foldedEffects(effects: Effects, { open }: { open: boolean }): Markup {
  return markup`<details ${open && 'open'}><summary>${countEffects(effects)}, by ${code(describeParty(effects.by))}</summary>${effectList(effects)}</details>`;
}

export function batchEffects(effects: BatchEffects | undefined): Content {
  if (!effects) return undefined;
  if ('unavailable' in effects) return markup`<p class="warn">Its effects are not shown: ${effects.unavailable}.</p>`;
  const calls = effects.calls.map(
    (each) =>
      markup`<div>${code(each.label)} <span class="dim">by ${code(describeParty(each.by))}</span></div>${effectList(each)}`,
  );
  return markup`<details ${calls.length <= FEW && 'open'}><summary>Effects, rehearsed on a fork${effects.note && `, ${effects.note}`}</summary>${calls}</details>`;
}

export function legend(names: Party[], explorer: string | undefined): Content {
  const pairs = names.map(({ name, address }): [string, Content] => [name, addressLink(address, explorer)]);
  return (
    names.length > 0 &&
    markup`<details class="legend" ${names.length <= FEW && 'open'}><summary>The address behind each name</summary>${fields(pairs)}</details>`
  );
}
