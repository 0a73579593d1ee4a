import type { Code } from './codes.js';

/** A stretch of one line in a file that the user wrote. */
export interface Place {
  /** Relative to the working directory, as the user would type it. */
  file: string;
  line: number;
  column: number;
  length: number;
  /** The whole line, for showing the place in context. */
  source: string;
  /** In a sheet: its row, as a spreadsheet numbers it, and its column's name. */
  cell?: { row: number; column: string };
}

/** One thing that is wrong: where, what, and the way out. */
export interface Diagnostic {
  severity: 'error' | 'warning';
  /** Programs may match on it. Later releases may add codes. */
  code: Code;
  message: string;
  /** The way out. */
  hint?: string | undefined;
  place?: Place | undefined;
  /** Further lines, such as a call trace or the compiler's output. */
  details?: string[] | undefined;
}

export type DiagnosticExtras = Pick<Diagnostic, 'hint' | 'place' | 'details'>;

/**
 * Every failure that Slipway can explain.
 *
 * `input` is a bad manifest or usage, with nothing sent; `failed` is anything that the chain, the rehearsal or the
 * machine brought about.
 */
export class SlipwayError extends Error {
  override readonly name = 'SlipwayError';
  readonly kind: 'input' | 'failed';
  readonly diagnostics: Diagnostic[];
  /** The code of the first error. */
  readonly code: Code;

  constructor(kind: 'input' | 'failed', diagnostics: Diagnostic[]) {
    const errors = diagnostics.filter((diagnostic) => diagnostic.severity === 'error');
    super(errors.map((diagnostic) => diagnostic.message).join('\n'));
    this.kind = kind;
    this.diagnostics = diagnostics;
    this.code = errors[0]?.code ?? 'internal';
  }
}

/** For what has no place of its own: a whole file, a flag, or text that Slipway has made up. */
export function startOf(file = ''): Place {
  return { file, line: 1, column: 1, length: 1, source: '' };
}

export function error(code: Code, message: string, extras: DiagnosticExtras = {}): Diagnostic {
  return { severity: 'error', code, message, ...extras };
}

export function warning(code: Code, message: string, extras: DiagnosticExtras = {}): Diagnostic {
  return { severity: 'warning', code, message, ...extras };
}

export function badInput(code: Code, message: string, extras?: DiagnosticExtras): SlipwayError {
  return new SlipwayError('input', [error(code, message, extras)]);
}

export function failure(code: Code, message: string, extras?: DiagnosticExtras): SlipwayError {
  return new SlipwayError('failed', [error(code, message, extras)]);
}

/** For a command that Ctrl-C or its caller's signal has stopped. */
export function interrupted(extras?: DiagnosticExtras): SlipwayError {
  return failure('interrupted', 'interrupted', extras);
}

/** Runs `attempt`; if it is refused, adds the reasons to `into`, so that many errors can be reported at once. */
export function collect<T>(into: Diagnostic[], attempt: () => T): T | undefined {
  try {
    return attempt();
  } catch (cause) {
    if (!(cause instanceof SlipwayError)) throw cause;
    into.push(...cause.diagnostics);
    return undefined;
  }
}

export function hasErrors(diagnostics: Diagnostic[]): boolean {
  return diagnostics.some((diagnostic) => diagnostic.severity === 'error');
}

export function messageOf(cause: unknown): string {
  return cause instanceof Error ? cause.message : String(cause);
}
