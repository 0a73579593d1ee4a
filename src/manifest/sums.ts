// Recognises sums such as `$now + 30 days`. `addition.ts` works them out.

/** An operator has a space on each side, since names, dates and time zones hold both signs. */
const OPERATOR = /\s+([+-])\s+/;

/** The terms of `a + b - c`. Any other text is one term. */
export function splitSum(text: string): { negative: boolean; text: string }[] {
  if (text.length > 2000 || !OPERATOR.test(text)) return [{ negative: false, text }];
  const parts = ['+', ...text.trim().split(OPERATOR)];
  return parts.flatMap((part, index) => (index % 2 === 1 ? { negative: parts[index - 1] === '-', text: part } : []));
}

/** Whether a text is a sum that has a reference among its terms. */
export function isSum(text: string): boolean {
  const terms = splitSum(text);
  if (terms.length < 2) return false;
  return isReference(text) || (/^(\d|max\s)/.test(text) && terms.some((term) => /^\$\p{L}/u.test(term.text)));
}

/** Whether a text starts with a `$` that is neither `$$` nor `${`. */
export function isReference(text: string): boolean {
  return /^\$(?![${])/.test(text);
}
