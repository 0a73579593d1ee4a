import type { Artifact } from '../artifacts/types.js';
import { uniqueBy } from '../base/group.js';
import type { SlotValue } from '../chain/types.js';
import { artifactAt } from '../model/decode.js';
import type { Bench } from './bench.js';
import { functionsToTry, type Tried } from './functions.js';
import { guardOf, type Guard } from './guard.js';

export type Examined = Tried & { guard: Guard };

/** Each function of a contract that can change something, with who can call it. */
export function examine(bench: Bench, address: string): Promise<Examined[]> {
  return bench.once(['examine', address], async () => {
    const functions = await functionsToTry(bench, address, abiAt(bench, address));
    const found = await Promise.all(functions.map(async (it) => ({ ...it, guard: await guardOf(bench, it) })));
    const final = await Promise.all(found.map((each) => retried(bench, each, found)));
    return final.filter(({ unlisted, mayLack, guard }) =>
      mayLack ? guard.callers.length > 0 : !unlisted || !guard.blind,
    );
  });
}

/** The records may know an older ABI than the checkout, or a proxy's alone. The code that runs decides. */
export function abiAt({ world }: Bench, address: string): Artifact | undefined {
  const declared = [...world.project.declared.values()].find(
    ({ contract }) => world.ledger.contracts.get(contract.name)?.address === address,
  );
  const isOwn = declared && !declared.at && !declared.contract.diamond;
  return isOwn ? artifactAt(world, address) : (declared?.artifact ?? artifactAt(world, address));
}

/**
 * `unpause` may check that the contract is paused before it looks at its caller. So a function that stops at a slot is
 * tried again with what another function writes there.
 */
async function retried(bench: Bench, each: Examined, all: Examined[]): Promise<Examined> {
  const { stoppedAt } = each.guard;
  if (!stoppedAt) return each;
  const states = all.flatMap(({ guard }) =>
    guard.callers.flatMap(({ trial }): SlotValue | [] => {
      const acts = trial?.ok ? trial.acts : [];
      const write = acts.findLast((it) => it.kind === 'store' && it.at === stoppedAt.at && it.slot === stoppedAt.slot);
      return write?.kind === 'store' ? { address: write.at, slot: write.slot, value: write.value } : [];
    }),
  );
  for (const state of uniqueBy(states, ({ value }) => value).slice(0, 4)) {
    const guard = await guardOf(bench, each, [state]);

    if (guard.callers.length > 0 || guard.open) return { ...each, guard };
  }
  return each;
}
