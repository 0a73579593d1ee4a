import { spawn, type SpawnOptionsWithoutStdio } from 'node:child_process';
import os from 'node:os';
import readline from 'node:readline';
import { messageOf } from '../../base/errors.js';

// anvil outlives a parent that is killed, and dies of the terminal's Ctrl-C. So it is started by a small Node
// process in a session of its own, which sees its input close however Slipway ends. That process is given its
// program as the source text of functions, which therefore use nothing but their parameters and Node's globals.

export interface AnvilCommand {
  binary: string;
  args: string[];
}

/** What a detached program prints once: where it can be reached, or why not. */
export interface Report {
  url?: string;
  /** anvil's, or that of the shell that runs it. */
  pid?: number | undefined;
  error?: string;
}

/** Self-contained. Starts anvil, or a program that starts it and passes its output on. */
export function spawnAnvil(
  { binary, args }: AnvilCommand,
  options: SpawnOptionsWithoutStdio,
  onLine?: (line: string) => void,
) {
  const { spawn } = process.getBuiltinModule('node:child_process');
  const { createInterface } = process.getBuiltinModule('node:readline');
  const child = spawn(binary, [...args, '--host', '127.0.0.1', '--color', 'never'], options);
  let complaints = '';
  child.stderr.on('data', (chunk: Buffer) => (complaints = (complaints + chunk.toString()).slice(-2000)));
  child.on('error', (cause) => (complaints = cause.message));
  const ended = new Promise<void>((resolve) => child.on('close', () => resolve()));
  const started = new Promise<Report>((resolve) => {
    createInterface(child.stdout).on('line', (line) => {
      if (line.startsWith('Listening on ')) resolve({ url: `http://${line.slice(13).trim()}`, pid: child.pid });
      else onLine?.(line);
    });
    void ended.then(() => resolve({ error: complaints.trim().replace(/\s+/g, ' ') || 'anvil stopped' }));
  });
  return { child, started, ended };
}

interface Launched {
  started: Promise<Report>;
  ended: Promise<void>;
  kill: () => void;
}

export interface Surroundings {
  /** Starts an anvil that ends with this process at the latest. */
  launch: (command: AnvilCommand, onLine?: (line: string) => void) => Launched;
  report: (report: Report) => void;
  /** Slipway has let go, or died. */
  released: Promise<void>;
}

/** Self-contained. Waits for the program's settings, runs it, and exits. */
function main(program: (settings: unknown, around: Surroundings) => Promise<void>, start: typeof spawnAnvil): void {
  const launch: Surroundings['launch'] = (command, onLine) => {
    const { child, started, ended } = start(command, { windowsHide: true }, onLine);
    const kill = () => void child.kill('SIGKILL');
    process.on('exit', kill);
    return { started, ended, kill };
  };
  /* eslint-disable no-restricted-properties -- the output and the exit are the detached process's, not Slipway's */
  const input = process.getBuiltinModule('node:readline').createInterface(process.stdin);
  const released = new Promise<void>((resolve) => input.on('close', resolve));
  const report = (content: Report) => void process.stdout.write(`${JSON.stringify(content)}\n`);
  process.stdout.on('error', () => {});
  input.once('line', (line) => {
    void program(JSON.parse(line), { launch, report, released })
      .catch((cause: Error) => report({ error: cause.message }))
      .then(() => process.stdout.write('', () => process.exit()));
  });
  /* eslint-enable no-restricted-properties */
}

export interface Detached<Settings> {
  start(settings: Settings): Promise<Report>;
  /** Closes its input. It no longer keeps this process alive. */
  release(): void;
  /** Releases it, and waits for it to exit. */
  stop(): Promise<void>;
}

/** For a process in a session of its own. No key is passed on, and no project's foundry.toml or .env is found. */
export function apart() {
  const env = { PATH: process.env.PATH, HOME: os.homedir(), NO_PROXY: '127.0.0.1', ELECTRON_RUN_AS_NODE: '1' };
  return { env, cwd: os.tmpdir(), detached: true, windowsHide: true };
}

/** Starts the process at once, so that it is ready by the time that its settings are known. */
export function detach<Settings>(
  program: (settings: Settings, around: Surroundings) => Promise<void>,
): Detached<Settings> {
  // A bundler that keeps the names of functions wraps them in `__name`.
  const source = `const __name = (f) => f; (${String(main)})(${String(program)}, ${String(spawnAnvil)})`;
  const child = spawn(process.execPath, ['-e', source], { ...apart(), stdio: ['pipe', 'pipe', 'ignore'] });
  child.stdin.on('error', () => {});
  const exited = new Promise<void>((resolve) => child.on('close', () => resolve()));
  const report = new Promise<Report>((resolve) => {
    readline.createInterface(child.stdout).once('line', (line) => resolve(JSON.parse(line) as Report));
    child.on('error', (cause) => resolve({ error: messageOf(cause) }));
    void exited.then(() => resolve({ error: 'it stopped while starting' }));
  });
  void Promise.all([report, exited]).then(
    ([{ pid }]) => child.signalCode !== null && pid !== undefined && endOrphan(pid),
  );

  return {
    start(settings) {
      child.stdin.write(`${JSON.stringify(settings)}\n`);
      return report;
    },
    release() {
      child.stdin.destroy();
      child.stdout.destroy();
      child.unref();
    },
    async stop() {
      child.stdin.destroy();
      await exited;
    },
  };
}

/** Ends the anvil of a parent that was killed. A negative id is that of the parent's process group. */
export function endOrphan(pid: number): void {
  try {
    process.kill(pid, 'SIGKILL');
  } catch {
    // It was killed together with its parent.
  }
}
