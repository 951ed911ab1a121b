// A task thread: it takes one attempt at a time from its worker's main thread.
import {
  type MessagePort,
  parentPort,
  receiveMessageOnPort,
  workerData,
} from 'node:worker_threads';
import { installDefinitions } from '../closure/definitions.js';
import { type ModuleTable, setModuleTable, unpack } from '../closure/unpack.js';
import { RddError } from '../errors.js';
import { isSharedPath } from '../storage/paths.js';
import { collectGarbage } from '../task/collect-garbage.js';
import { threadState } from '../task/thread-state.js';
import { runAttempt } from './attempt.js';
import type {
  BlockingCalls,
  CallReply,
  FromThread,
  ThreadData,
  ToThread,
} from './thread-protocol.js';

/** After printing this many bytes, a task waits until the driver has caught up. */
const OUTPUT_WINDOW = 64 << 10;

const post = (message: FromThread): void => (parentPort as MessagePort).postMessage(message);

function call<Name extends keyof BlockingCalls>(
  method: Name,
  argument: Parameters<BlockingCalls[Name]>[0],
): Awaited<ReturnType<BlockingCalls[Name]>> {
  const { signal, replies } = workerData as ThreadData;
  Atomics.store(signal, 0, 0);
  post({ kind: 'call', method, argument });
  while (Atomics.load(signal, 0) === 0) Atomics.wait(signal, 0, 0);
  const reply = receiveMessageOnPort(replies)?.message as CallReply;
  if ('error' in reply) throw new RddError(reply.error);
  return reply.value as Awaited<ReturnType<BlockingCalls[Name]>>;
}

/**
 * Sends what tasks print to the driver. Node's own forwarding is asynchronous, so the output would
 * arrive after the task's result.
 */
function forwardOutput(stream: 'stdout' | 'stderr'): void {
  let unconfirmed = 0;
  process[stream].write = (chunk: string | Uint8Array, ...rest: unknown[]): boolean => {
    const encoding = typeof rest[0] === 'string' ? (rest[0] as BufferEncoding) : 'utf8';
    const bytes = new Uint8Array(typeof chunk === 'string' ? Buffer.from(chunk, encoding) : chunk);
    unconfirmed += bytes.length + 64;
    if (unconfirmed < OUTPUT_WINDOW) post({ kind: 'output', message: { stream, bytes } });
    else {
      call('output', { stream, bytes });
      unconfirmed = 0;
    }
    const done = rest.at(-1);
    if (typeof done === 'function') process.nextTick(done);
    return true;
  };
}

/** Sets this thread up to run the attempts that the worker's main thread posts to it. */
export function startThread(modules: ModuleTable): void {
  const settings = workerData as ThreadData;
  const broadcasts = new Map<number, unknown>();
  setModuleTable(modules);
  // A handle can be deserialized only after its class has registered, which it does on loading.
  for (const module of ['api/broadcast', 'api/accumulator', 'storage/input-file'])
    modules[`rdd/${module}.js`]();
  forwardOutput('stdout');
  forwardOutput('stderr');
  threadState.worker = {
    host: settings.host,
    broadcast(id) {
      if (!broadcasts.has(id)) broadcasts.set(id, unpack(call('payload', id)));
      return broadcasts.get(id);
    },
    sharesPath: (path) => isSharedPath(path, settings.sharedPaths),
    readFile: (range) => call('readFile', range),
    uploadPart: (upload) => call('uploadPart', upload),
    appendFile: (append) => call('appendFile', append),
    watchChild: (pid, isRunning) => post({ kind: 'child', pid, isRunning }),
  };
  parentPort?.on('message', async (message: ToThread) => {
    if (message.kind === 'define') installDefinitions(message.definitions);
    else if (message.kind === 'forget') for (const id of message.payloads) broadcasts.delete(id);
    else if (message.kind === 'collect') collectGarbage();
    else {
      const { attempt } = message.task;
      post(
        await runAttempt(message.task, settings, (piece) =>
          call('resultPiece', { attempt, piece }),
        ),
      );
    }
  });
}
