import { clonedFrom, matchesDeployed } from '../artifacts/compare.js';
import { warning, type Diagnostic } from '../base/errors.js';
import { describeWhen } from '../model/wording.js';
import type { World } from '../model/world.js';
import type { Records } from '../records/open.js';
import type { Survey } from '../rehearsal/survey.js';
import { nameOfOperation, type OperationReport } from '../routes/operation.js';
import { leftKeys, type LeftKey } from './keys.js';
import { movesIn, type Move } from './moves.js';
import { isForeign } from './operations.js';
import { codeReadingOf, deployedIn, type Reading } from './reading.js';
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

/** Warns of each contract with `at` that runs other code than its artifact. With `proxy`, an upgrade is planned instead. */
export async function otherCodeIn(world: World): Promise<Diagnostic[]> {
  return (await Promise.all(deployedIn(world).map((contract) => otherCode(world, contract)))).flat();
}

async function otherCode(world: World, { name, declared, address }: Pick<Reading, 'name' | 'declared' | 'address'>) {
  const { view, ledger } = world;
  const { contract, artifact } = declared;
  const isCompared = declared.at && contract.type.kind === 'artifact' && !contract.proxy;
  const isKept = contract.onChange === 'keep' && ledger.accepted.has(address);
  if (!isCompared || isKept || artifact.bytecode === '0x') return [];
  const own = await view.code(address);
  if (own === '0x' || matchesDeployed(artifact, own)) return [];
  const { traits } = await codeReadingOf(world, { name, declared, address });
  if (traits.facets) return [];
  const clone = clonedFrom(own);
  const behind = clone ? [clone] : [...(traits.implementation ?? []), ...(traits.singleton ?? [])];
  const codes = await Promise.all(behind.map((each) => view.code(each)));
  if (codes.some((code) => matchesDeployed(artifact, code))) return [];
  return [
    warning('code-differs', `${name} at ${address} runs other code than ${artifact.name}`, {
      place: contract.at?.place,
      hint: 'check the address and the build; to take the code as it is, write onChange: keep and apply',
    }),
  ];
}
