import type { Options } from '../operations/options.js';

/**
 * The one way to type the command, in hints and docs alike. Where Slipway is not installed, a plain `npx deploy`
 * offers to download an unrelated package of that name; `--no` refuses that.
 */
export const DEPLOY = 'npx --no -- deploy';

/** Messages name a command as `deploy safe list`, in backticks. This spells it so that it can be pasted. */
export function withCommands(text: string): string {
  return text.replace(/`deploy(?= [a-z][^`]*`)/g, `\`${DEPLOY}`);
}

/** All that picks a deployment. Without its params or its folder, a suggested apply would undo or repeat the work. */
export type Target = Pick<Options, 'manifest' | 'params' | 'deployments'> & { network: string };

/** A command on the same deployment, for the user to paste. */
export function suggested(verb: string, target: Target, ...rest: string[]): string {
  const { manifest, network, params = {}, deployments } = target;
  return spelled(verb, [
    manifest,
    ...(network === 'local' ? [] : ['--network', network]),
    ...Object.entries(params).flatMap(([name, value]) => ['--param', `${name}=${value}`]),
    ...(deployments === undefined ? [] : ['--deployments', deployments]),
    ...rest,
  ]);
}

/** `verb` with its arguments, in backticks. */
export function spelled(verb: string, args: string[]): string {
  return `\`${[DEPLOY, verb, ...args.map(shellWord)].join(' ')}\``;
}

/** Quotes an argument if a shell would split or expand it. Double quotes are preferred, since they work on Windows too. */
export function shellWord(text: string): string {
  if (/^[\p{L}\p{N}_@+=:,./\\-]+$/u.test(text)) return text;
  return /["$`!]/.test(text) ? `'${text.replaceAll("'", `'\\''`)}'` : `"${text}"`;
}
