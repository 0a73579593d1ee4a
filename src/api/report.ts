import fs from 'node:fs';
import { badInput } from '../base/errors.js';
import { writeAtomically } from '../base/files.js';
import { renderPage } from '../interop/report/page.js';
import type { Review } from '../interop/report/review.js';
import type { Options } from '../operations/options.js';
import { review } from './review.js';

export interface ReportOptions extends Options {
  /** The HTML file to write. Default: `<name>-<network>.html` in the working directory. */
  out?: string | undefined;
}

export interface Report extends Review {
  file: string;
}

/**
 * Writes one page with the plan, the queues and who controls what. It needs no key and changes no record.
 *
 * @example
 * const { file } = await report({ manifest: 'deploy.yaml', network: 'mainnet' });
 */
export async function report({ out, ...options }: ReportOptions): Promise<Report> {
  if (out !== undefined) checkTarget(out);
  const found = await review(options, { access: true });
  const file = out ?? `${found.plan.name}-${found.plan.network}.html`;
  writeAtomically(file, renderPage(found));
  return { file, ...found };
}

/** A slip of the shell's completion must not put a page in place of the manifest. */
function checkTarget(file: string): void {
  const existing = fs.statSync(file, { throwIfNoEntry: false });
  if (file !== '' && (!existing || (existing.isFile() && (existing.size === 0 || /\.html?$/i.test(file))))) return;
  throw badInput('usage', `--out ${file} names something other than an HTML file, so it is left as it is`, {
    hint: 'give a name such as report.html',
  });
}
