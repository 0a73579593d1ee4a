/** The candidate that `word` is most likely a slip for, if any is close enough to be worth offering. */
export function nearest(word: string, candidates: Iterable<string>): string | undefined {
  const wanted = word.toLowerCase();
  let best: string | undefined;
  let bound = Math.max(1, Math.floor(word.length / 3)) + 1;
  for (const candidate of candidates) {
    if (Math.abs(candidate.length - word.length) >= bound) continue;
    const found = distance(wanted, candidate.toLowerCase());
    if (found < bound) [best, bound] = [candidate, found];
  }
  return best;
}

/** A hint for an unknown name: the nearest known one, or else the first few. */
export function suggestion(word: string, candidates: Iterable<string>, prefix = ''): string | undefined {
  const known = [...candidates];
  const near = nearest(word, known);
  if (near !== undefined) return `did you mean ${prefix}${near}?`;
  if (known.length === 0) return undefined;
  const shown = known.slice(0, 8).map((name) => prefix + name);
  return `known: ${shown.join(', ')}${known.length > shown.length ? ', …' : ''}`;
}

/** Edit distance, with a swap of neighbours counted as one edit. */
function distance(a: string, b: string): number {
  let before: number[] = [];
  let above = Array.from({ length: b.length + 1 }, (_, column) => column);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      const edits = [above[j]! + 1, row[j - 1]! + 1, above[j - 1]! + (a[i - 1] === b[j - 1] ? 0 : 1)];
      row[j] = Math.min(...edits, swapped ? before[j - 2]! + 1 : Infinity);
    }
    [before, above] = [above, row];
  }
  return above[b.length]!;
}
