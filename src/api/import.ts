import { badInput, warning } from '../base/errors.js';
import { checkDone } from '../interop/import/calls.js';
import { checkGuidance, findImports } from '../interop/import/import.js';
import { lenient, newAccounts } from '../interop/import/record.js';
import { onChain, readGiven } from '../interop/import/sources.js';
import { summarise, type ImportSummary } from '../interop/import/summary.js';
import { differencesIn } from '../model/differences.js';
import { newBaselines, observe, withheldIn } from '../model/observe.js';
import type { Subject } from '../model/types.js';
import { surveyStanding } from '../monitor/standing.js';
import { withDeployment } from '../operations/deployment.js';
import type { Options } from '../operations/options.js';
import { withSession } from '../operations/session.js';
import { subjectOf } from '../plan/plan.js';
import { errandOf } from '../records/step-id.js';
import { survey } from '../rehearsal/survey.js';

export interface ImportOptions extends Options {
  /** Other tools' files and folders, or `name=0x…`. */
  from?: string[] | undefined;
  /** From the manifest's name to the other tool's, to an address, or to `none`. */
  map?: Record<string, string> | undefined;
  /** Calls that have been made, each with its transaction's hash if that is known. */
  done?: Record<string, string | undefined> | undefined;
}

export type ImportResult = Subject & ImportSummary;

/** Takes a live system into the records: all that was found, or nothing. It sends nothing and needs no key. */
export function importRecords(options: ImportOptions): Promise<ImportResult> {
  const { from = [], map = {}, done = {} } = options;
  const guidance = { map: new Map(Object.entries(map)), done: new Map(Object.entries(done)) };
  return withSession(options, async (session) => {
    if (from.length + guidance.map.size + guidance.done.size === 0) {
      const hint = "give another tool's records with --from <path>, or an address with --from name=0x…";
      throw badInput('usage', 'there is nothing to import', { hint });
    }
    const given = await Promise.all(from.map(readGiven));
    // Only the records know of one-offs, so their names are checked once those are open.
    const written = new Map([...guidance.done].filter(([name]) => errandOf(name) === undefined));
    checkGuidance(await session.project(), { ...guidance, done: written });
    return withDeployment(session, { write: true }, async (deployment, { chain, checkpoint }) => {
      const { records, rpc, keyring } = deployment;
      checkDone(deployment.project, guidance.done);
      const info = await chain;
      const sources = given.flatMap((each) => onChain(each, info.chainId));
      const keyless = { ...deployment, keyring: lenient(keyring) };
      const before = await survey(keyless, info);
      const { world } = before;
      const found = await findImports({ world: { ...world, keyring }, rpc }, sources, guidance);
      const { seen, learned } = await observe(world);
      const summary = await summarise(found, seen);
      if (summary.contracts.length + summary.calls.length > 0) {
        await checkpoint();
        records.learn([
          ...before.learned,
          ...newAccounts(world),
          ...found.facts,
          ...learned,
          ...newBaselines(world, seen),
        ]);
      }
      records.writeViews();
      // Only where an apply has been before can there be something that the next one leaves standing.
      const mayStand = summary.remaining.length > 0 && records.ledger.accepted.size > 0;
      const after = mayStand ? await surveyStanding(keyless, info) : undefined;
      const remaining = after ? differencesIn(after.seen) : summary.remaining;
      const standing = after
        ? withheldIn(after.world).map((it) => warning(it.code, it.message, { hint: it.hint }))
        : [];
      const diagnostics = [...summary.diagnostics, ...standing, ...(await session.dangers())];
      return { ...subjectOf(before), ...summary, remaining, diagnostics };
    });
  });
}
