function tally(methods) {
  const counts = new Map();
  for (const method of methods) counts.set(method, (counts.get(method) ?? 0) + 1);
  return [...counts].map(([method, count]) => (count === 1 ? method : `${method} ×${count}`)).join(', ');
}

/** One run's requests, among the blocks that fell due and the first line of each burst of its output. */
export function timeline({ began, seconds, requests = [], lines, lastBlockAt }, { blockTime }) {
  const ended = began + seconds * 1000;
  const events = [
    ...requests.map(({ at, took, methods }, index) => ({ at, took, text: `#${index + 1} ${tally(methods)}` })),
    ...lines
      .filter(({ text }) => text.trim() !== '')
      .filter(({ at }, index, all) => index === 0 || at - all[index - 1].at > 10)
      .map(({ at, text }) => ({ at, text: `> ${text.slice(0, 100)}` })),
    { at: ended, text: 'exit' },
  ];
  if (blockTime) {
    const interval = blockTime * 1000;
    for (let at = lastBlockAt + interval; at < ended; at += interval) events.push({ at, text: '-- block due' });
  }
  const column = (ms) => (ms?.toFixed(0) ?? '').padStart(7);
  const rows = events
    .sort((a, b) => a.at - b.at)
    .map(({ at, took, text }) => `${column(at - began)}${column(took)}  ${text}`);
  return ['  at ms   took', ...rows].join('\n');
}
