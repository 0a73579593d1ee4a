import { stripVTControlCharacters } from 'node:util';
import type { StorageLayout } from '@openzeppelin/upgrades-core';
import { stableJson, type Json } from '../base/json.js';
import { parseLayout, type Layout } from './layout.js';
import { isAtLeast } from './solc.js';

export type LayoutVerdict = { verdict: 'safe' } | { verdict: 'unchecked' } | { verdict: 'unsafe'; reasons: string[] };

/** Whether storage that was written under `before` means the same under `after`. */
export async function compareLayouts(before: Json | undefined, after: Json | undefined): Promise<LayoutVerdict> {
  const [original, updated] = [parseLayout(before), parseLayout(after)];
  if (!original || !updated) return { verdict: 'unchecked' };
  const complete = isComplete(original) && isComplete(updated);
  const unharmed = { verdict: complete ? 'safe' : 'unchecked' } as const;
  if (stableJson(original) === stableJson(updated)) return unharmed;

  const core = await import('@openzeppelin/upgrades-core');
  const comparable = (layout: Layout) => (complete ? layout : plainPart(layout)) as StorageLayout;
  try {
    const report = core.getStorageUpgradeReport(
      comparable(original),
      comparable(updated),
      core.withValidationDefaults({}),
    );
    return report.pass ? unharmed : { verdict: 'unsafe', reasons: report.explain(false).split('\n\n').map(oneLine) };
  } catch (cause) {
    // It throws its own error for a moved `layout at`, and others for a layout that lacks a type that it names.
    if (!(cause instanceof core.UpgradesError)) return { verdict: 'unchecked' };
    return { verdict: 'unsafe', reasons: [oneLine(cause.message.split('\n')[0]!)] };
  }
}

/** OpenZeppelin's older files have no `namespaces`, but are complete if they come from before ERC-7201. */
function isComplete({ namespaces, solcVersion, storage }: Layout): boolean {
  if (namespaces) return true;
  if (solcVersion) return !isAtLeast(solcVersion, '0.8.20');
  return storage.length > 0 && storage.every(({ src }) => src !== undefined);
}

/** What the compiler's own layout can show: no namespaces, and of an enum only its size. */
function plainPart({ storage, types }: Layout): Layout {
  const sized = Object.entries(types).map(
    ([id, type]) => [id, id.startsWith('t_enum(') ? { ...type, members: ['any'] } : type] as const,
  );
  return {
    storage: storage.map((item) => ({ ...item, src: item.src ?? item.contract })),
    types: Object.fromEntries(sized),
  };
}

function oneLine(reason: string): string {
  return stripVTControlCharacters(reason)
    .trim()
    .replace(/\n\s*(?:[->] )?/g, '; ');
}
