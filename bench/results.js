export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
}

/** A run is its case's `name`, its `tool`, and either `figures` or a `failure`. */
export const runsOf = (results, name, tool) => results.filter((run) => run.name === name && run.tool === tool);

export const formatted = (value, digits = 0) =>
  value.toLocaleString('en', { minimumFractionDigits: digits, maximumFractionDigits: Math.max(digits, 1) });
