import fs from 'node:fs';

const INTERVAL = 20;

/** Empty for a process that has ended. */
function statusOf(pid) {
  try {
    return fs.readFileSync(`/proc/${pid}/status`, 'utf8');
  } catch {
    return '';
  }
}

const field = (status, name) => Number(new RegExp(`^${name}:\\s+(\\d+)`, 'm').exec(status)?.[1] ?? 0);
const megabytes = (status, name) => (field(status, name) * 1024) / 1e6;
const processes = () => fs.readdirSync('/proc').map(Number).filter(Number.isInteger);

/**
 * Samples a process and its descendants until the returned function is called. That gives the peak resident memory of
 * the process, the peak of the sum over all of them, and whether one was an anvil, which lives for many samples.
 */
export function watchTree(root) {
  const tree = new Set([root]);
  const parents = new Map();
  const seen = { memory: 0, treeMemory: 0, forked: false };

  const timer = setInterval(() => {
    for (const pid of processes()) {
      if (!parents.has(pid)) parents.set(pid, field(statusOf(pid), 'PPid'));
      if (tree.has(parents.get(pid))) tree.add(pid);
    }
    const statuses = [...tree].map(statusOf);
    const resident = statuses.reduce((sum, status) => sum + megabytes(status, 'VmRSS'), 0);
    seen.memory = Math.max(seen.memory, Math.round(megabytes(statuses[0], 'VmHWM')));
    seen.treeMemory = Math.max(seen.treeMemory, seen.memory, Math.round(resident));
    seen.forked ||= statuses.some((status) => /^Name:\s+anvil$/m.test(status));
  }, INTERVAL);

  return () => {
    clearInterval(timer);
    return seen;
  };
}
