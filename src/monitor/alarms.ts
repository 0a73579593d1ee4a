import { matchesDeployed } from '../artifacts/compare.js';
import { warning, type Diagnostic } from '../base/errors.js';
import { describeWhen } from '../model/wording.js';
import type { World } from '../model/world.js';
import type { Records } from '../records/open.js';
import type { Survey } from '../rehearsal/survey.js';
import { nameOfOperation, type OperationReport } from '../routes/operation.js';
import { leftKeys, type LeftKey } from './keys.js';
import { movesIn, type Move } from './moves.js';
import { isForeign } from './operations.js';
import type { Reading } from './reading.js';
import type { System } from './system.js';

/** What is wrong with a system beyond the manifest's own lines. */
export interface Alarms {
  moves: Move[];
  foreign: OperationReport[];
  keys: LeftKey[];
  /** A warning for each of them that the manifest's own lines do not show. */
  diagnostics: Diagnostic[];
}

export async function alarmsIn(survey: Survey, records: Records, { readings, queue }: System): Promise<Alarms> {
  const { world } = survey;
  const [moves, keys] = await Promise.all([movesIn(survey, records, readings), leftKeys(survey)]);
  const foreign = queue.others.filter((operation) => isForeign(survey, operation));
  const diagnostics = [
    ...moves
      .filter(({ drift }) => !drift)
      .map((move) =>
        warning('moved', move.message, {
          details: [move.how],
          hint: 'if that was meant, accept it with `deploy adopt`',
        }),
      ),
    ...foreign.map((operation) => foreignOperation(world, operation)),
    ...keys.map(({ subject, value }) =>
      warning('key-removed', `${subject} has left the manifest, and is still ${value} on the chain`, {
        hint: 'to clear it, put the key back with false or zero, and apply; to let it go as it is, run `deploy adopt`',
      }),
    ),
  ];
  return { moves, foreign, keys, diagnostics };
}

function foreignOperation({ view }: World, operation: OperationReport): Diagnostic {
  const { id, calls, readyAt } = operation;
  const when = readyAt === undefined ? [] : [`it can be executed from ${describeWhen(readyAt, view.now().time)}`];
  return warning('foreign-operation', `${nameOfOperation(operation)} is queued, and is not ours`, {
    details: [...calls.map(({ text }) => text), ...when],
    hint: `cancel it with \`deploy timelock cancel ${id}\`; or, if it is meant, run \`deploy adopt --accept ${id}\``,
  });
}

/** EIP-1167's minimal proxy, around the address of the code that it runs. */
const CLONE = /^0x363d3d373d3d3d363d73([0-9a-f]{40})5af43d82803e903d91602b57fd5bf3$/;

/** Warns if a contract with `at` runs other code than its artifact. With `proxy`, its upgrade is planned instead. */
export async function otherCode({ view, ledger }: World, { name, declared, address, traits }: Reading) {
  const { contract, artifact } = declared;
  const isCompared = declared.at && contract.type.kind === 'artifact' && !contract.proxy && !traits.facets;
  const isKept = contract.onChange === 'keep' && ledger.accepted.has(address);
  if (!isCompared || isKept || artifact.bytecode === '0x') return [];
  const own = await view.code(address);
  const clone = CLONE.exec(own)?.[1];
  const behind = clone ? [`0x${clone}`] : [...(traits.implementation ?? []), ...(traits.singleton ?? [])];
  const codes = [own, ...(await Promise.all(behind.map((each) => view.code(each))))];
  if (own === '0x' || codes.some((code) => matchesDeployed(artifact, code))) return [];
  return [
    warning('code-differs', `${name} at ${address} runs other code than ${artifact.name}`, {
      place: contract.at?.place,
      hint: 'check the address and the build; to take the code as it is, write onChange: keep and apply',
    }),
  ];
}
