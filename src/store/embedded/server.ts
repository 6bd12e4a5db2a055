import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdir, open, rename } from 'node:fs/promises';
import { createServer, type AddressInfo } from 'node:net';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { MongoClient, type Document } from 'mongodb';
import type { Context } from '../../config/context.js';
import { EtlError } from '../../support/errors.js';
import { withFileLock } from '../../support/file-lock.js';
import { isRunning } from '../../support/processes.js';
import { findMongod } from './binary.js';
import { explainExit } from './exit-cause.js';
import { mongodArguments, ServerFolder } from './folder.js';

const USUAL_PORT = 27117;
const ANY_PORT = 0;
const POLL_MS = 50;
/** Recovery after a crash replays the journal, which can take a while. */
const START_TIMEOUT_MS = 300_000;
const STOP_TIMEOUT_MS = 120_000;
const EXIT_PORT_TAKEN = 48;
const PORT_ATTEMPTS = 3;

const uriOf = (port: number): string => `mongodb://127.0.0.1:${port}`;

/** The port if it is free; for `ANY_PORT`, one that the system picks. */
async function freePort(port: number): Promise<number | undefined> {
  const probe = createServer().listen(port, '127.0.0.1');
  try {
    await once(probe, 'listening');
    return (probe.address() as AddressInfo).port;
  } catch {
    return undefined;
  } finally {
    await new Promise((closed) => probe.close(closed));
  }
}

/** Undefined if the server does not answer, or refuses. */
async function askServer(uri: string, command: Document, waitMs: number): Promise<Document | undefined> {
  const client = new MongoClient(uri, {
    serverSelectionTimeoutMS: waitMs,
    socketTimeoutMS: 5000,
    directConnection: true,
  });
  try {
    return await client.db('admin').command(command);
  } catch {
    return undefined;
  } finally {
    await client.close();
  }
}

/** Whether the server on this port is the one that serves our folder, and not a stranger. */
async function servesFolder(port: number, folder: ServerFolder, waitMs: number): Promise<boolean> {
  const reply = await askServer(uriOf(port), { getCmdLineOpts: 1 }, waitMs);
  return folder.isData((reply?.parsed as { storage?: { dbPath?: string } } | undefined)?.storage?.dbPath ?? '');
}

/** A server that is recovering, shutting down or very busy is waited for: a second one could not have its folder. */
async function findRunning(
  { signal, log }: Context,
  folder: ServerFolder,
): Promise<{ pid: number; uri: string } | undefined> {
  for (const deadline = Date.now() + START_TIMEOUT_MS; ; await sleep(POLL_MS, undefined, { signal })) {
    const pid = await folder.lockedBy();
    if (!pid || !isRunning(pid)) return undefined;
    const certainPort = await folder.portOfProcess(pid);
    const port = certainPort ?? (await folder.readRecord()).port;
    if (port && (await servesFolder(port, folder, certainPort ? 1000 : 5000))) return { pid, uri: uriOf(port) };
    if (!certainPort) return undefined;
    log.debug(`Waiting for the embedded MongoDB (pid ${pid}) to answer.`);
    if (Date.now() > deadline)
      throw new EtlError(`The embedded MongoDB (pid ${pid}) does not answer. Its log is ${folder.log}.`);
  }
}

/** False if someone else took the port first. */
async function launch(
  { settings, signal }: Context,
  folder: ServerFolder,
  binary: string,
  port: number,
): Promise<boolean> {
  // Only the log of the last start is kept besides this one, so that restarts cannot fill the disk.
  await rename(folder.log, `${folder.log}.previous`).catch(() => {});
  const printed = await open(folder.printed, 'w');
  const child = spawn(binary, mongodArguments(settings, folder, port), {
    detached: true,
    stdio: ['ignore', printed.fd, printed.fd],
  });
  await once(child, 'spawn').finally(() => printed.close());
  child.unref();
  const deadline = Date.now() + START_TIMEOUT_MS;
  while (Date.now() < deadline && child.exitCode === null && child.signalCode === null) {
    if (await servesFolder(port, folder, POLL_MS)) return true;
    await sleep(POLL_MS, undefined, { signal });
  }
  if (child.exitCode === EXIT_PORT_TAKEN) return false;
  const cause = explainExit({ code: child.exitCode, signal: child.signalCode, output: await folder.output() });
  throw new EtlError(`The embedded MongoDB did not start: ${cause}. Its log is ${folder.log}.`);
}

async function start(context: Context, folder: ServerFolder): Promise<string> {
  const last = await folder.readRecord();
  const { path, version } = await findMongod(context, last.version);
  const { mongod_port } = context.settings;
  const fixedPort = mongod_port === ANY_PORT ? null : mongod_port;
  const wantedPort = fixedPort ?? last.port ?? mongod_port ?? USUAL_PORT;
  await mkdir(dirname(folder.log), { recursive: true });
  for (let attempt = 0; attempt < PORT_ATTEMPTS; attempt++) {
    const port = (await freePort(wantedPort)) ?? (fixedPort ? undefined : await freePort(ANY_PORT));
    if (port === undefined) break;
    await folder.writeRecord({ port, version });
    const started = await launch(context, folder, path, port).catch(async (error: unknown) => {
      // A server that refused the data must not go down as the one that made it.
      if (!context.signal.aborted) await folder.writeRecord(last);
      throw error;
    });
    if (!started) continue;
    context.log.info(
      `Started the embedded MongoDB ${version} at ${uriOf(port)}. It keeps running until \`taxi-etl db stop\`.`,
    );
    if ((await askServer(uriOf(port), { buildInfo: 1 }, 5000))?.debug === true)
      context.log.warn(
        `${path} is a debug build, which is far slower. Name a release build of its series in mongod_binary.`,
      );
    return uriOf(port);
  }
  throw new EtlError(
    `${fixedPort ? `Port ${fixedPort} is` : 'Each port that was tried was'} taken by another program. Set mongod_port to a free one, or use that server with --mongodb-uri.`,
  );
}

/** The embedded server's URI, if it is running. */
export const embeddedUri = async (context: Context): Promise<string | undefined> =>
  (await findRunning(context, new ServerFolder(context.settings.state_dir)))?.uri;

export interface EmbeddedStatus {
  folder: string;
  exists: boolean;
  running: boolean;
  uri: string | null;
  pid: number | null;
  /** Of the server that last ran on the folder. */
  version: string | null;
  disk_bytes: number;
}

/** Starts nothing. */
export async function embeddedStatus(context: Context): Promise<EmbeddedStatus> {
  const folder = new ServerFolder(context.settings.state_dir);
  const server = await findRunning(context, folder);
  return {
    folder: folder.data,
    exists: await folder.exists(),
    running: server !== undefined,
    uri: server ? `${server.uri}/${context.settings.database}` : null,
    pid: server?.pid ?? null,
    version: (await folder.readRecord()).version ?? null,
    disk_bytes: await folder.diskBytes(),
  };
}

/** What to tell the user if the embedded server has died under a command. */
export async function explainEmbeddedCrash({ settings }: Context): Promise<string | undefined> {
  const folder = new ServerFolder(settings.state_dir);
  const pid = await folder.lockedBy();
  if (pid && isRunning(pid)) return undefined;
  return `The embedded MongoDB has stopped: ${explainExit({ output: await folder.output() })}. Check that disk and memory have room; the next command starts it again.`;
}

/** Starts the embedded server unless it is running, and returns its URI. It outlives this process. */
export function startEmbedded(context: Context): Promise<string> {
  const folder = new ServerFolder(context.settings.state_dir);
  const findOrStart = async (): Promise<string> => (await embeddedUri(context)) ?? start(context, folder);
  return withFileLock(folder.record, findOrStart, context.signal);
}

/** False if it was not running. */
export async function stopEmbedded(context: Context): Promise<boolean> {
  const { settings, signal } = context;
  const folder = new ServerFolder(settings.state_dir);
  const server = await findRunning(context, folder);
  if (!server) return false;
  // By command, not by signal: the connection proves whose server it is, and a pid may have been reused.
  await askServer(server.uri, { shutdown: 1 }, 5000);
  const deadline = Date.now() + STOP_TIMEOUT_MS;
  while (isRunning(server.pid)) {
    if (Date.now() > deadline)
      throw new EtlError(`The embedded MongoDB (pid ${server.pid}) has not stopped. Its log is ${folder.log}.`);
    await sleep(POLL_MS, undefined, { signal });
  }
  return true;
}
