import { createHash, randomBytes } from 'node:crypto';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { failure } from '../base/errors.js';
import { displayPath } from '../base/files.js';
import { isAlive, sleepSync } from '../base/process.js';

// Each contender makes a claim under a name of its own, and only then looks for others: of two, at least one sees the
// other. No name is ever used twice, so clearing a dead process's claim cannot remove a live one's.
// A claim is a folder that holds a .gitignore for itself.
const CLAIM = /^\.lock-(\w+)-(\d+)-(\d+)-\w+$/;
const HEARTBEAT = 10_000;
/** A process on another machine, or in another container, cannot be asked for: it is dead once it has been silent. */
const SILENCE = 120_000;
const TRIES = 4;

/** Returns the way to release the lock. */
export function lock(folder: string): () => void {
  const owner = `${machine()}-${process.pid}-${processStart(process.pid) ?? 0}`;
  let made: string | undefined;
  for (let tries = 1; ; tries++) {
    const claim = path.resolve(folder, `.lock-${owner}-${randomBytes(6).toString('hex')}`);
    const topmost = makeClaim(claim);
    made ??= topmost;
    const rival = liveClaims(folder).find((other) => other !== claim);
    if (!rival) return hold(claim, made);

    release(claim, made);
    if (tries === TRIES) {
      const [, host, pid] = CLAIM.exec(path.basename(rival))!;
      const holder = `process ${pid}${host === machine() ? '' : ' on another machine'}`;
      throw failure('records-locked', `${displayPath(folder)} is in use by another command (${holder})`, {
        hint: `wait for it to end; if it is not running, delete ${displayPath(rival)}`,
      });
    }
    // Two that came at the same moment have both stepped back, and must not come again together.
    sleepSync(Math.random() * 30);
  }
}

export function isClaim(name: string): boolean {
  return CLAIM.test(name);
}

/** Returns the topmost folder that it had to make. */
function makeClaim(claim: string, tries = TRIES): string {
  try {
    const made = fs.mkdirSync(claim, { recursive: true });
    fs.writeFileSync(path.join(claim, '.gitignore'), '*\n');
    return made ?? claim;
  } catch (cause) {
    // One who was leaving has just removed the empty folder.
    if ((cause as NodeJS.ErrnoException).code === 'ENOENT' && tries > 1) return makeClaim(claim, tries - 1);
    throw cause;
  }
}

function hold(claim: string, made: string): () => void {
  const heartbeat = setInterval(() => fs.utimes(claim, new Date(), new Date(), () => {}), HEARTBEAT).unref();
  return () => {
    clearInterval(heartbeat);
    release(claim, made);
  };
}

function release(claim: string, made: string): void {
  fs.rmSync(claim, { recursive: true, force: true });
  const folder = path.dirname(claim);
  const isOurs = (at: string) => path.toNamespacedPath(at).startsWith(path.toNamespacedPath(made));
  try {
    for (let at = folder; at === folder || isOurs(at); at = path.dirname(at)) fs.rmdirSync(at);
  } catch {
    // It is not empty.
  }
}

/** Clears the dead ones on its way. */
function liveClaims(folder: string): string[] {
  const claims = fs.readdirSync(folder).filter(isClaim);
  return claims
    .map((name) => path.resolve(folder, name))
    .filter((claim) => {
      if (isLive(claim)) return true;
      fs.rmSync(claim, { recursive: true, force: true });
      return false;
    });
}

function isLive(claim: string): boolean {
  const [, host, pid, start] = CLAIM.exec(path.basename(claim))!;
  const silence = Date.now() - (fs.statSync(claim, { throwIfNoEntry: false })?.mtimeMs ?? 0);
  if (host !== machine()) return silence < SILENCE;
  // Process ids are used again: the start time tells a newcomer from the owner, or else the time of the last boot.
  if (start !== '0') return processStart(Number(pid)) === start;
  return silence <= os.uptime() * 1000 + SILENCE && isAlive(Number(pid));
}

function machine(): string {
  return createHash('sha256').update(os.hostname()).digest('hex').slice(0, 8);
}

/** Only on Linux, and nothing for a process that has ended, even if its parent has not yet collected it. */
function processStart(pid: number): string | undefined {
  try {
    const stat = fs.readFileSync(`/proc/${pid}/stat`, 'utf8');
    const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    return fields[0] === 'Z' ? undefined : fields[19];
  } catch {
    return undefined;
  }
}
