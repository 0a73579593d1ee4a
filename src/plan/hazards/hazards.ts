import type { Diagnostic } from '../../base/errors.js';
import type { Inquiry } from './rule.js';
import { rules } from './rules.js';
import { waive } from './waivers.js';

export async function findHazards(inquiry: Inquiry): Promise<Diagnostic[]> {
  const found = rules.map(async (rule) =>
    (await rule.find(inquiry)).map(({ entry, place, ...sighting }) =>
      waive(entry, { severity: rule.severity, code: rule.code, ...sighting, place: place ?? entry?.place }),
    ),
  );
  return (await Promise.all(found)).flat();
}
