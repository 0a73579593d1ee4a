import { badInput, error, failure, messageOf, SlipwayError, type Diagnostic } from '../base/errors.js';
import { takingTurns } from '../chain/fork/turns.js';
import { atMostAtOnce } from '../chain/rpc/limit.js';
import type { Found } from '../model/fleet.js';
import type { Briefing } from '../operations/briefing.js';
import { LOCAL } from '../operations/locations.js';
import type { Options } from '../operations/options.js';
import { ANY_NETWORK, setTarget } from './command.js';
import { isFleet, type Flags } from './commands/flags.js';
import type { Display } from './display.js';
import { keepHeapSmall } from './heap.js';
import { styled, type Line } from './line.js';
import { print, printJson } from './output.js';
import { openProgress } from './progress.js';
import { askPassword, confirm } from './prompt.js';
import { renderDiagnostics } from './render/diagnostics.js';
import { renderBriefing } from './render/effects.js';
import { outputFailed } from './stdout.js';

/** What a command has to say: as a document for `--json`, and as lines for a person. */
export interface Outcome<T extends object = object> {
  document: T;
  lines: Line[];
  /** For a person, on stderr. */
  diagnostics?: Diagnostic[];
  exitCode?: 0 | 1 | 2 | 3;
}

/** One network's share of a command. */
export interface Task {
  options: Options & { network: string; signal: AbortSignal };
  /** Shows lines at once. Under `--json` they are dropped, unless a question follows. */
  show(lines: Line[]): void;
  /** Shows the briefing and asks. Under `--yes` it only shows the briefing; on `local` it does neither. */
  confirm(question: string, briefing?: Briefing): Promise<boolean>;
}

const MOST_NETWORKS = 8;

/** For several networks. */
interface Together<T> {
  /** Shows their results as one. `own` are the lines that each would have printed. */
  render?: ((found: Found<T>[], own: Line[]) => Line[] | Promise<Line[]>) | undefined;
  /** No network waits for another, so a few at a time will do. That bounds the memory. */
  isIndependent?: boolean;
  /** The command has ended on this one, in whatever way. */
  onEnd?: (network: string) => void;
}

/** Runs a command on each of the networks side by side. One's failure does not stop the others. */
export async function runOnNetworks<T extends object>(
  manifest: string,
  flags: Flags,
  command: (task: Task) => Promise<Outcome<T>>,
  { render, isIndependent, onEnd }: Together<T> = {},
): Promise<void> {
  const interrupted = interruption();
  keepHeapSmall();
  const networks = [...new Set(flags.network ?? [LOCAL])];
  const several = isFleet(flags);
  const nextSignal = several ? takingTurns(interrupted) : () => interrupted;
  const inTurn = atMostAtOnce(isIndependent ? MOST_NETWORKS : Infinity);
  const results = new Map<string, T>();
  const display = await openProgress({ quiet: flags.json === true, several });
  const outcomes = await Promise.all(
    networks.map(async (network) => {
      const outcome = await attempt(async () => {
        const task = taskOf({ manifest, network, signal: nextSignal() }, flags, display);
        setTarget({ ...task.options, network: networks.length > 1 ? ANY_NETWORK : network });
        const done = await inTurn(() => command(task));
        results.set(network, done.document);
        return done;
      });
      onEnd?.(network);
      await display.stopAnimation();
      const failed = several && outcome.lines.length === 0 ? [styled('bold', `${network}:`)] : [];
      if (!flags.json && !(several && render)) report(outcome, failed);
      return outcome;
    }),
  );
  if (several && render && !flags.json) {
    const found = networks.map((network, index) => ({
      network,
      result: results.get(network),
      diagnostics: outcomes[index]!.diagnostics ?? [],
    }));
    print(
      await render(
        found,
        outcomes.flatMap(({ lines }) => (lines.length > 0 ? ['', ...lines] : [])),
      ),
    );
    print((await import('./render/fleet.js')).renderFleetDiagnostics(found), process.stderr);
  }
  const documents = outcomes.map(documentOf);
  const byNetwork = Object.fromEntries(networks.map((network, index) => [network, documents[index]]));
  if (flags.json) printJson(several ? { ok: documents.every(({ ok }) => ok), networks: byNetwork } : documents[0]);
  // Exit code 2 promises that nothing was sent, which holds only if it is true of every network.
  const codes = outcomes.map(({ exitCode = 0 }) => exitCode);
  const mixed = codes.includes(1) || (codes.includes(2) && codes.some((code) => code !== 2));
  process.exitCode = mixed ? 1 : Math.max(...codes);
}

/** Runs a command that concerns no single network. */
export async function runOnce(
  flags: Pick<Flags, 'json'>,
  command: (signal: AbortSignal) => Promise<Outcome>,
): Promise<void> {
  const outcome = await attempt(() => command(interruption()));
  if (flags.json) printJson(documentOf(outcome));
  else report(outcome, []);
  process.exitCode = outcome.exitCode ?? 0;
}

export function optionsOf(manifest: string, { param = [], deployments }: Flags): Options {
  const pairs = param.map((text) => {
    const [, name, value] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
    if (name !== undefined && value !== undefined) return [name, value] as const;
    throw badInput('usage', `--param ${text} has no value`, { hint: 'write --param name=value' });
  });
  const twice = pairs.find(([name, value]) => pairs.some((other) => other[0] === name && other[1] !== value));
  if (twice) throw badInput('usage', `--param ${twice[0]} is given twice`, { hint: 'give it once' });
  return { manifest, params: Object.fromEntries(pairs), deployments };
}

function taskOf(
  target: { manifest: string; network: string; signal: AbortSignal },
  flags: Flags,
  display: Display,
): Task {
  const { manifest, network, signal } = target;
  let unseen: Line[] = [];
  return {
    options: {
      ...optionsOf(manifest, flags),
      network,
      signal,
      onEvent: (event) => display.hear(event),
      askPassword: async (account) => (await display.stopAnimation(), askPassword(`${account} on ${network}`, signal)),
    },
    show: (lines) => (flags.json ? void (unseen = lines) : display.show(lines)),
    async confirm(question, briefing) {
      if (network === LOCAL) return true;
      const lines = briefing ? renderBriefing(briefing) : [];
      if (flags.json) unseen.push(...lines);
      else display.show(lines);
      if (flags.yes) return true;
      await display.stopAnimation();
      if (process.stdin.isTTY) print(unseen.splice(0), process.stderr);
      return confirm(question, signal);
    },
  };
}

async function attempt(command: () => Promise<Outcome>): Promise<Outcome> {
  try {
    return await command();
  } catch (cause) {
    const { kind, diagnostics } = cause instanceof SlipwayError ? cause : unexpected(cause);
    return { document: { diagnostics }, lines: [], diagnostics, exitCode: kind === 'input' ? 2 : 1 };
  }
}

function unexpected(cause: unknown): SlipwayError {
  // The system's own errors, such as a full disk or a folder that may not be written, say enough.
  if (cause instanceof Error && 'syscall' in cause) return failure('system', cause.message);
  const details = process.env.SLIPWAY_DEBUG && cause instanceof Error ? cause.stack?.split('\n') : undefined;
  const hint = 'this is a fault in Slipway; the records are intact. SLIPWAY_DEBUG=1 shows where it happened';
  return new SlipwayError('failed', [error('internal', messageOf(cause), { hint, details })]);
}

function documentOf({ document, exitCode = 0 }: Outcome): { ok: boolean } {
  return { ok: exitCode === 0 || exitCode === 3, ...document };
}

function report({ lines, diagnostics = [] }: Outcome, heading: Line[]): void {
  print(lines);
  if (diagnostics.length > 0)
    print([...(lines.length > 0 ? [''] : heading), ...renderDiagnostics(diagnostics)], process.stderr);
}

/** The first Ctrl-C or SIGTERM asks the command to stop. A second ends the process, which the journal also survives. */
function interruption(): AbortSignal {
  const controller = new AbortController();
  let first: number | undefined;
  const hear = () => {
    // npx passes on the Ctrl-C that the terminal has sent to both of us, so one press can arrive twice.
    if (Date.now() - (first ??= Date.now()) > 500) process.exit(1);
    if (process.stderr.isTTY && !controller.signal.aborted) process.stderr.write('\n');
    controller.abort();
  };
  process.on('SIGINT', hear).on('SIGTERM', hear);
  // A reader that has gone, as with `| head`, is no reason to stop in the middle of a deployment.
  process.stderr.on('error', () => undefined);
  process.stdout.on('error', outputFailed);
  return controller.signal;
}

export function refuseSeveralNetworks({ network = [] }: Flags, flag: string | undefined): void {
  if (!flag || new Set(network).size <= 1) return;
  throw badInput('usage', `${flag} takes one network`, {
    hint: 'run the command once for each, with a file of its own',
  });
}
