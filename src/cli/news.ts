import path from 'node:path';
import { digest } from '../artifacts/artifact.js';
import { openCache } from '../artifacts/cache.js';
import type { Code } from '../base/codes.js';
import type { Diagnostic } from '../base/errors.js';
import { projectRoot } from '../base/files.js';
import { plural } from '../model/wording.js';
import { suggested, type Target } from './command.js';
import { styled, type Line } from './line.js';

/** Warnings about how things stand, which every plan would repeat. Those about what a plan does are always shown. */
const STANDING = new Set<Code>([
  'call-edited',
  'code-differs',
  'contract-kept',
  'duplicate-variable',
  'not-in-manifest',
  'probable-slip',
  'recompiled',
  'test-artifact',
  'unexpanded-variable',
]);

export interface News {
  /** Takes out the warnings that the last apply showed, and gives one line that stands for them. */
  sift(diagnostics: Diagnostic[]): { fresh: Diagnostic[]; reminder: Line[] };
  remember(diagnostics: Diagnostic[]): void;
}

/** The warnings that were shown are kept in the cache, not in the records, so that a colleague still sees them. */
export function openNews(target: Target): News {
  const { manifest, network, deployments } = target;
  const file = path.resolve(manifest);
  const cache = openCache(projectRoot(path.dirname(file)));
  const key = ['warnings', file, network, deployments && path.resolve(deployments)];
  const told = new Set(cache.read<string[]>(key));
  const idOf = ({ code, message }: Diagnostic) => digest(`${code} ${message}`);
  const stands = ({ severity, code }: Diagnostic) => severity === 'warning' && STANDING.has(code);
  return {
    sift(diagnostics) {
      const old = new Set(diagnostics.filter((each) => stands(each) && told.has(idOf(each))));
      const codes = [...new Set([...old].map(({ code }) => code))].join(', ');

      const line = `${plural(old.size, 'warning')} as before (${codes}): see ${suggested('status', target)}.`;
      return {
        fresh: diagnostics.filter((each) => !old.has(each)),
        reminder: old.size > 0 ? [styled('yellow', line)] : [],
      };
    },
    remember(diagnostics) {
      const ids = diagnostics.filter(stands).map(idOf);
      if (ids.length + told.size > 0) cache.write(key, ids);
    },
  };
}
