import { verify, type Verification } from '../../api/verify.js';
import { hasErrors, messageOf, SlipwayError, warning, type Diagnostic } from '../../base/errors.js';
import type { Flags } from '../commands/flags.js';
import { renderVerification } from '../render/verification.js';
import { runOnNetworks, type Outcome, type Task } from '../run.js';

export interface VerifyFlags extends Flags {
  explorer?: string[];
  timeout?: number;
}

export function run(manifest: string, names: string[], flags: VerifyFlags): Promise<void> {
  return runOnNetworks(manifest, flags, async ({ options }) => {
    const result = await verify({ ...options, names, explorers: flags.explorer, timeout: flags.timeout });
    const { diagnostics } = result;
    return {
      document: result,
      lines: renderVerification(result),
      diagnostics,
      exitCode: hasErrors(diagnostics) ? 1 : 0,
    };
  });
}

/** Adds verification to the outcome of an apply. The deployment stands whatever happens here, so errors only warn. */
export async function withVerification(applied: Outcome, { options }: Task): Promise<Outcome> {
  let result: Verification | undefined;
  let problems: Diagnostic[];
  try {
    result = await verify(options);
    problems = result.diagnostics;
  } catch (cause) {
    problems = cause instanceof SlipwayError ? cause.diagnostics : [warning('verification-failed', messageOf(cause))];
  }
  const diagnostics = problems.map((problem): Diagnostic => ({ ...problem, severity: 'warning' }));
  return {
    ...applied,
    document: { ...applied.document, verification: { contracts: result?.contracts ?? [], diagnostics } },
    lines: [...applied.lines, ...(result ? ['', ...renderVerification(result)] : [])],
    diagnostics: [...(applied.diagnostics ?? []), ...diagnostics],
  };
}
