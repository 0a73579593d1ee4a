import { groupBy } from '../../base/group.js';
import { weakly } from '../../base/memo.js';
import type { Project, World } from '../../model/world.js';

const SHOWN = 10;

/** What else replacing a contract would entail for those that use its address. */
function consequences(project: Project, name: string): Record<'replaced' | 'rewired' | 'proxies', string[]> {
  const [replaced, rewired, proxies] = [new Set([name]), new Set<string>(), new Set<string>()];
  for (const each of replaced) {
    for (const { step } of usersOf(project).get(each) ?? []) {
      const user = step.phase === 'create' ? project.declared.get(step.id) : undefined;
      // A proxy stays where it is, and a Safe or a timelock is changed in place.
      if (user?.contract.proxy) proxies.add(step.id);
      else if (user && !user.at && user.contract.type.kind === 'artifact') replaced.add(step.id);
      else if (step.phase !== 'call' && step.entry.name !== each) rewired.add(step.entry.name);
    }
  }
  const others = (names: Set<string>) => [...names].filter((each) => !replaced.has(each));
  return { replaced: [...replaced].slice(1), rewired: others(rewired), proxies: others(proxies) };
}

/** Those consequences as lines for a person. */
export function consequencesOfReplacing(project: Project, name: string): string[] {
  const { replaced, rewired, proxies } = consequences(project, name);
  return [
    ...line('would have to be replaced as well', replaced),
    ...line('would be rewired', rewired),
    ...line('would not be initialized again, and may keep the old address', proxies),
  ];
}

/** All that it takes for `--replace name` to be accepted. With `sameAddress`, its salt leads to the address that it has. */
export function howToReplace(
  { project, ledger }: World,
  name: string,
  { sameAddress }: { sameAddress: boolean },
): string {
  const stops = (each: string) =>
    ledger.contracts.has(each) && project.declared.get(each)?.contract.onChange === 'stop';
  const others = consequences(project, name).replaced.filter(stops);
  const fixed = [
    ...(sameAddress ? [name] : []),
    ...others.filter((each) => ledger.contracts.get(each)?.salt?.create === 'create3'),
  ];
  const flags = [name, ...others].map((each) => `--replace ${each}`).join(' ');
  return fixed.length > 0 ? `a new salt for ${fixed.join(' and ')}, and ${flags}` : flags;
}

function line(what: string, names: string[]): string[] {
  const more = names.length > SHOWN ? ` and ${names.length - SHOWN} more` : '';
  return names.length > 0 ? [`${what}: ${names.slice(0, SHOWN).join(', ')}${more}`] : [];
}

/** The steps that use each contract's address. */
const usersOf = weakly(({ steps }: Project) => {
  const uses = steps.flatMap((step) =>
    step.needs.flatMap((need) =>
      need.kind === 'address' || need.kind === 'predicted' ? { step, used: need.entry } : [],
    ),
  );
  return groupBy(uses, ({ used }) => used);
});
