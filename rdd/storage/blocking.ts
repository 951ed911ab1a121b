// Two calls on the driver are synchronous: `InputFile.read`, and `textFile` and its like, which fix
// their number of partitions. For a URL they wait for a thread that does the requests.
import { createRequire } from 'node:module';
import type { AddressInfo } from 'node:net';
import {
  MessageChannel,
  type MessagePort,
  receiveMessageOnPort,
  SHARE_ENV,
  Worker,
} from 'node:worker_threads';
import { RddError } from '../errors.js';
import type { ListedFile } from './store.js';
import { lastHosts } from './stores.js';

const START_TIMEOUT_MS = 60_000;

/** A listing, or a range. */
type BlockingRequest = { pattern: string } | { file: ListedFile; start: number; end: number };
/** A request, with the state of the main thread that bears on it. */
export interface BlockingCall {
  request: BlockingRequest;
  ports: number[];
  webhdfs: string | undefined;
}
/** The result of a request, or the message of its error. */
export type BlockingReply = { value: unknown } | { error: string };
/** The thread's `workerData`. It sets `signal[1]` once it runs, and `signal[0]` after each reply. */
export interface BlockingData {
  replies: MessagePort;
  signal: Int32Array;
}

let thread: (BlockingData & { worker: Worker }) | undefined;

function startThread(): NonNullable<typeof thread> {
  const { port1: replies, port2 } = new MessageChannel();
  const signal = new Int32Array(new SharedArrayBuffer(8));
  const worker = new Worker(new URL('./remote/blocking-thread.js', import.meta.url), {
    workerData: { replies: port2, signal },
    transferList: [port2],
    env: SHARE_ENV,
    // The thread needs none of the program's loaders.
    execArgv: [],
  });
  worker.unref();
  if (Atomics.wait(signal, 1, 0, START_TIMEOUT_MS) === 'timed-out')
    throw new RddError('The thread that reads URLs did not start. Install rdd-ts again.');
  return { worker, replies, signal };
}

/** Lists the ports of this process's own servers, for which Node has no documented call. */
function ownPorts(): number[] {
  const { Server }: typeof import('node:net') = createRequire(import.meta.url)('node:net');
  const handles = (process as { _getActiveHandles?(): unknown[] })._getActiveHandles?.() ?? [];
  const servers = handles.filter((handle) => handle instanceof Server);
  return servers.flatMap((server) => (server.address() as AddressInfo | null)?.port ?? []);
}

function call(request: BlockingRequest): unknown {
  thread ??= startThread();
  const { worker, replies, signal } = thread;
  Atomics.store(signal, 0, 0);
  worker.postMessage({
    request,
    ports: ownPorts(),
    webhdfs: lastHosts()?.webhdfs,
  } satisfies BlockingCall);
  while (Atomics.load(signal, 0) === 0) Atomics.wait(signal, 0, 0);
  const reply = receiveMessageOnPort(replies)?.message as BlockingReply;
  if ('error' in reply) throw new RddError(reply.error);
  return reply.value;
}

/** Lists the names and rough sizes of the files at a URL, and blocks until it has them. */
export const estimateBlocking = (pattern: string): ListedFile[] | undefined =>
  call({ pattern }) as ListedFile[] | undefined;

/** Reads a range of a file at a URL, and blocks until it has it. */
export const readBlocking = (file: ListedFile, start: number, end: number): Uint8Array =>
  call({ file, start, end }) as Uint8Array;
