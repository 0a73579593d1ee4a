import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import type { Progress } from '../apply/events.js';
import { inspectInFlight } from '../apply/sender/inspect.js';
import { failure, hasErrors, SlipwayError, warning, type Diagnostic } from '../base/errors.js';
import { displayPath } from '../base/files.js';
import { memoise } from '../base/memo.js';
import { printable } from '../base/text.js';
import { readChain } from '../chain/rpc/info.js';
import { RpcError, wordsOf } from '../chain/rpc/rpc-error.js';
import { readChainFrom } from '../chain/rpc/wait.js';
import type { ChainInfo, Rpc } from '../chain/types.js';
import { loadManifest } from '../manifest/load.js';
import type { LoadedManifest, Manifest } from '../manifest/types.js';
import { plural } from '../model/wording.js';
import type { Project } from '../model/world.js';
import { buildProject } from '../plan/project.js';
import { archiveRecords } from '../records/archive.js';
import { dangersTo } from '../records/dangers.js';
import { checkIdentity } from '../records/identity.js';
import { openRecords, type Records } from '../records/open.js';
import { openPrompts } from '../signers/browser/prompts.js';
import { ethersSigner } from '../signers/ethers.js';
import { openKeyring, type KeyringOptions } from '../signers/keyring.js';
import type { Keyring } from '../signers/signer.js';
import { openConnection, type Connection } from './connection.js';
import { deploymentsFolder, LOCAL } from './locations.js';
import type { Options } from './options.js';

/** The records, the accounts and the chain, known to belong together once `chain` has resolved. */
export interface Opened {
  records: Records;
  keyring: Keyring;
  rpc: Rpc;
  chain: Promise<ChainInfo>;
  /** Once `chain` has resolved, for a reader: what a stopped or running apply has in flight. */
  inFlight: Diagnostic[];
  checkpoint: () => Promise<void>;
}

/** One command on one network. Each part is opened on first use, so a command pays only for what it needs. */
export interface Session {
  manifest: Manifest;
  /** The warnings from loading it. */
  warnings: Diagnostic[];
  /** Where the records are. */
  folder: string;
  /** The records are thrown away afterwards. */
  fixture: boolean;
  signal: AbortSignal | undefined;
  emit: (event: Progress) => void;
  /** Compiles what it has to. */
  project(): Promise<Project>;
  /** Warnings of how the records may be lost. The project's own include them. */
  dangers(): Promise<Diagnostic[]>;
  /** The accounts. Needs no network. */
  keyring(records: Records): Promise<Keyring>;
  /** The connection alone: nothing is checked against the records. */
  rpc(): Promise<Rpc>;
  /** Starts the embedded chain ahead of its use. */
  warm(): void;
  /** With `write`, the records are locked for as long as `use` runs. With `keyless`, no key is opened for its address. */
  open<T>(mode: { write: boolean; keyless?: boolean }, use: (opened: Opened) => Promise<T>): Promise<T>;
  /** The same command on another network of the manifest. It ends with this one. */
  on(network: string): Promise<Session>;
  /** Puts the records aside, if the chain has been reset under them. */
  archiveIfReset(): Promise<void>;
}

export function load(options: Options): LoadedManifest {
  const { network = LOCAL, params = {}, env = process.env } = options;
  return loadManifest(options.manifest, { network, params, env, supplied: isSupplied(options) });
}

/** For a command that works from the records: a mistake in an entry does not stop it. */
export function loadBasics(options: Options): LoadedManifest {
  const loaded = load(options);
  const { manifest, basics = [] } = loaded;
  if (!manifest || hasErrors(basics)) return loaded;
  const errors = loaded.diagnostics.filter(({ severity }) => severity === 'error');
  const message = `the manifest has ${plural(errors.length, 'error')}; this command goes on without those entries`;
  const details = errors.slice(0, 3).map((it) => it.message);
  const told = warning('other-errors', message, { details, hint: '`deploy validate` shows them' });
  return { manifest, diagnostics: errors.length > 0 ? [told] : [] };
}

/** `read` loads the manifest, for this network and for any other that the command goes on to. */
export async function withSession<T>(options: Options, use: (session: Session) => Promise<T>, read = load): Promise<T> {
  const loaded = read(options);
  const { signal, askPassword } = options;
  const emit = (event: Progress) => options.onEvent?.({ ...event, network: options.network ?? LOCAL });
  const build = () => buildProject(loaded, { onCompile: (files) => emit({ type: 'compile', files }) });
  const { manifest } = loaded;
  if (!manifest || hasErrors(loaded.diagnostics)) {
    // Building throws these errors together with its own.
    await build();
    throw new SlipwayError('input', loaded.diagnostics);
  }

  const fixture = isSupplied(options) && options.network === undefined && options.deployments === undefined;
  const scratch = fixture ? fs.mkdtempSync(path.join(os.tmpdir(), 'slipway-')) : undefined;
  const deployments = scratch ?? deploymentsFolder(manifest.root, options.deployments);
  const folder = path.join(deployments, manifest.network.name, manifest.name);
  let project: Promise<Project> | undefined;
  let keyring: Promise<Keyring> | undefined;
  let connection: Promise<Connection> | undefined;
  const connect = () =>
    (connection ??= openConnection(manifest.network, { ...options, root: manifest.root, deployments, emit }));
  const prompts = openPrompts({
    signal,
    connect: () => session.rpc(),
    onLink: (link) => emit({ type: 'notice', code: 'wallet-link', message: `to sign in your wallet, open ${link}` }),
  });

  let end!: () => void;
  const ended = new Promise<void>((resolve) => (end = resolve));
  const others: Promise<void>[] = [];

  const session: Session = {
    manifest,
    warnings: loaded.diagnostics,
    folder,
    fixture,
    signal,
    emit,
    project: () =>
      (project ??= Promise.all([build(), session.dangers()]).then(([built, dangers]) => {
        built.warnings.push(...dangers);
        return built;
      })),
    dangers: async () => (fixture || manifest.network.name === LOCAL ? [] : dangersTo(folder)),
    keyring: ({ ledger }) =>
      (keyring ??= unlocked(manifest, { recorded: ledger.accounts, askPassword, signal, prompts }, options.signers)),
    rpc: async () => (await connect()).rpc,
    warm: () => void connect().catch(() => undefined),
    async open({ write, keyless }, useOpened) {
      const connected = await connect();
      const records = openRecords(folder, { write });
      try {
        const accounts = keyless
          ? openKeyring(manifest.network, { recorded: records.ledger.accounts })
          : await session.keyring(records);
        await connected.fund(accounts.accounts.flatMap(({ address }) => address ?? []));
        const { rpc, checkpoint } = connected;
        const inFlight: Diagnostic[] = [];
        const chain = verifiedChain(records, rpc, write ? undefined : inFlight);
        chain.catch(() => undefined);
        return await useOpened({ records, keyring: accounts, rpc, chain, inFlight, checkpoint });
      } finally {
        records.close();
      }
    },
    on: memoise(
      (network: string) =>
        new Promise<Session>((resolve, reject) => {
          others.push(withSession({ ...options, network }, (other) => (resolve(other), ended), read).catch(reject));
        }),
    ),
    async archiveIfReset() {
      try {
        await session.open({ write: false }, ({ chain }) => chain);
      } catch (cause) {
        if (!(cause instanceof SlipwayError && ['chain-reset', 'node-behind'].includes(cause.code))) throw cause;
        const message = `the records of the earlier chain are now in ${displayPath(archiveRecords(folder))}`;
        emit({ type: 'notice', code: 'archived', message });
      }
    },
  };
  try {
    return await use(session);
  } catch (cause) {
    if (!(cause instanceof RpcError)) throw cause;
    throw failure('rpc-refused', `the node refuses a request: ${printable(wordsOf(cause))}`, {
      hint: "check the network's `url` and what its plan includes, or use another node",
    });
  } finally {
    end();
    await Promise.all([...others, prompts.close()]);
    await (await connection?.catch(() => undefined))?.close();
    if (scratch) fs.rmSync(scratch, { recursive: true, force: true });
  }
}

function isSupplied({ url, provider }: Options): boolean {
  return url !== undefined || provider !== undefined;
}

async function unlocked(
  { network }: Manifest,
  options: KeyringOptions,
  signers: Options['signers'] = {},
): Promise<Keyring> {
  const given = Object.entries(signers).map(
    async ([name, signer]) => [name, await ethersSigner(name, signer)] as const,
  );
  const keyring = openKeyring(network, { ...options, given: new Map(await Promise.all(given)) });
  await keyring.unlock();
  return keyring;
}

/** A reader passes `inFlight`, and gets what has been mined of a stopped run folded into its copy of the records. */
async function verifiedChain(records: Records, rpc: Rpc, inFlight: Diagnostic[] | undefined): Promise<ChainInfo> {
  const reading = readChain(rpc);
  await checkIdentity(records, rpc, reading);
  const info = await reading;
  records.bind(info);
  const pending = inFlight ? await inspectInFlight(records, rpc) : [];
  if (pending.length > 0) {
    const details = pending.map(({ label, hash }) => `${label}${hash ? ` (${hash})` : ''}`);
    const hint = 'they are not counted here; apply finishes them first';
    inFlight?.push(
      warning('in-flight', `an apply has signed ${pending.length} that are not mined yet`, { details, hint }),
    );
  }
  const recorded = records.lastBlock?.number ?? 0;
  return info.head.number >= recorded ? info : readChainFrom(rpc, recorded);
}
