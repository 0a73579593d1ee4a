import path from 'node:path';
import { badInput, SlipwayError, type Diagnostic } from '../base/errors.js';
import { displayPath } from '../base/files.js';
import { onKeptBlock } from '../chain/rpc/kept-block.js';
import { viewOfHead } from '../chain/rpc/view.js';
import type { ChainInfo } from '../chain/types.js';
import { openIdentifier } from '../interop/adopt/abis.js';
import { openCheckout } from '../interop/adopt/checkout.js';
import { discover } from '../interop/adopt/discover.js';
import { readExisting } from '../interop/adopt/existing.js';
import { guardEdits, openWrites, type Writes } from '../interop/adopt/files.js';
import { factsOf, provenDraft } from '../interop/adopt/prove.js';
import { readRoots, type Root } from '../interop/adopt/roots.js';
import { keepSecret, startManifest, withChainId, type Start } from '../interop/adopt/start.js';
import { summariseAdoption, type AdoptionSummary } from '../interop/adopt/summary.js';
import type { Draft } from '../interop/adopt/work.js';
import { lenient } from '../interop/import/record.js';
import { loadManifest } from '../manifest/load.js';
import type { LoadedManifest } from '../manifest/types.js';
import type { Subject } from '../model/types.js';
import type { UnnamedHolder } from '../monitor/accept.js';
import { LOCAL } from '../operations/locations.js';
import type { Options } from '../operations/options.js';
import { load, withSession, type Opened, type Session } from '../operations/session.js';
import { subjectOf } from '../plan/plan.js';
import { buildProject } from '../plan/project.js';
import { survey } from '../rehearsal/survey.js';
import { openKeyring } from '../signers/keyring.js';

export interface AdoptOptions extends Options {
  /** Where the walk starts: each `name=0x…`, or an address alone. */
  at: string[];
  /** A node to use. Where the manifest does not exist, or lacks the network, it is written with this URL. */
  url?: string | undefined;
  /** The most contracts to examine. Default: 1,000. */
  limit?: number | undefined;
}

export interface Adoption extends Subject, AdoptionSummary {
  /** The holders of rights whom the manifest does not name, and whom `status` takes as accepted from now on. */
  unnamed: UnnamedHolder[];
  /** The files that were written, besides the records. */
  files: string[];
}

/** One adoption, once its input has been read. */
interface Request {
  roots: Root[];
  limit: number;
  start: Start;
  loadDrafts: (drafts: ReadonlyMap<string, string>) => LoadedManifest;
  writes: Writes;
}

const LIMIT = 1000;
/** What a manifest lacks on a network that has yet to be given its addresses, accounts and parameters. */
const STILL_TO_COME = ['missing-key', 'unknown-reference', 'unknown-account', 'not-on-network'];

/**
 * Writes a live system into a manifest and its records, from one address or more. It needs no key and sends nothing.
 * If it fails, every file is as it was.
 *
 * @example
 * const { findings } = await adopt({ manifest: 'market.yaml', network: 'mainnet', at: [`market=${address}`] });
 */
export async function adopt(options: AdoptOptions): Promise<Adoption> {
  const { network = LOCAL, params, limit = LIMIT, env: given = process.env } = options;
  const roots = readRoots(options.at);
  if (!Number.isSafeInteger(limit) || limit < roots.length) {
    throw badInput('usage', '--limit must be a whole number, and no less than the number of addresses given');
  }
  const file = path.resolve(options.manifest);
  const start = startManifest({ file, network, url: options.url, env: given });
  const env = { ...given, ...(start.secret && { [start.secret.variable]: start.secret.url }) };
  const supplied = options.provider !== undefined;
  const loadDrafts: Request['loadDrafts'] = (drafts) => loadManifest(file, { network, params, env, drafts, supplied });

  const { manifest, diagnostics } = loadDrafts(start.drafts);
  const hasNode = manifest && (manifest.network.urls.length > 0 || network === LOCAL || supplied);
  const errors = diagnostics.filter(
    ({ severity, code }) => severity === 'error' && !(hasNode && STILL_TO_COME.includes(code)),
  );
  if (errors.length > 0) throw new SlipwayError('input', errors);

  const request = { roots, limit, start, loadDrafts, writes: openWrites() };
  const use = (session: Session) =>
    session.open({ write: true, keyless: true }, (opened) => adoptInto(session, opened, request));
  // On this network the manifest is not yet on the disk as it is meant.
  const read = (on: Options) => (on.network === options.network ? { manifest, diagnostics: [] } : load(on));
  try {
    return await withSession(options, use, read);
  } catch (cause) {
    request.writes.undo();
    throw cause;
  }
}

async function adoptInto(session: Session, opened: Opened, request: Request): Promise<Adoption> {
  const { manifest, emit, signal } = session;
  const { records, rpc, chain } = opened;
  const { roots, limit, start, writes } = request;
  const onCompile = (files: number) => emit({ type: 'compile', files });
  const onProgress = (message: string) => emit({ type: 'notice', code: 'adopting', message });
  const [first, checkout] = await Promise.all([chain, openCheckout(manifest, onCompile)]);
  const { chainId } = first;
  const drafts = start.isNew ? withChainId(manifest, start.drafts, chainId) : start.drafts;
  const existing = await readExisting({ ...opened, manifest, drafts, roots, view: viewOfHead(rpc, first) });
  const save = guardEdits([...existing.texts.keys()], writes);
  const identifier = openIdentifier({
    checkout,
    network: manifest.network,
    chainId,
    recorded: existing.recorded,
    signal,
  });

  // The ABIs have to be on the disk for a draft to be built. The manifest is not, until it has been proven.
  async function surveyDraft({ texts, abis }: Draft, info: ChainInfo) {
    writes.undo();
    for (const [file, text] of abis) writes.write(file, text);
    const project = await buildProject(request.loadDrafts(texts), { onCompile });
    const accounts = openKeyring(project.manifest.network, { recorded: records.ledger.accounts, signal });
    return survey({ project, records, keyring: lenient(accounts), rpc, replace: new Set(), signal }, info);
  }

  const { draft, subject, summary, learned } = await onKeptBlock(rpc, first, async (kept) => {
    const info = await kept;
    const discovery = await discover(
      { view: viewOfHead(rpc, info), identifier, rpc, existing, limit, onProgress },
      roots,
    );
    const { draft, survey: surveyed } = await provenDraft(discovery, (each) => surveyDraft(each, info));
    const [learned, summary] = await Promise.all([
      factsOf(surveyed, discovery, draft),
      summariseAdoption(surveyed, discovery, draft),
    ]);
    return { draft, subject: subjectOf(surveyed), summary, learned };
  });

  await opened.checkpoint();
  if (start.secret) keepSecret(writes, manifest.root, start.secret);
  save(draft.texts);
  records.learn(learned.facts);
  const files = writes.files().map(displayPath);
  writes.keep();
  records.writeViews();
  // The walk and the monitor search the same logs, and one warning about each contract's is enough.
  const all = [...checkout.diagnostics, ...identifier.diagnostics, ...summary.diagnostics, ...learned.diagnostics];
  const gist = ({ message }: Diagnostic) => message.replace(/ were not searched .*(?<!missing)$/, '');
  const diagnostics = all.filter((each, index) => all.findIndex((other) => gist(other) === gist(each)) === index);
  return {
    ...subject,
    ...summary,
    unnamed: learned.unnamed,
    files,
    diagnostics: [...diagnostics, ...(await session.dangers())],
  };
}
