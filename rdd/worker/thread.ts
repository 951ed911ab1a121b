// A task thread: it takes one attempt at a time from its worker's main thread.
import {
  type MessagePort,
  parentPort,
  receiveMessageOnPort,
  workerData,
} from 'node:worker_threads';
import { installDefinitions, installedDefinitions } from '../closure/definitions.js';
import { type DriverLink, driverLink } from '../closure/driver-link.js';
import { forgetClass } from '../closure/thread-classes.js';
import { type ModuleTable, setModuleTable, unpack } from '../closure/unpack.js';
import { RddError } from '../errors.js';
import { isSharedPath } from '../storage/paths.js';
import { collectGarbage } from '../task/collect-garbage.js';
import { LazyCell, type LazyFunctions } from '../task/lazy-cell.js';
import { threadState } from '../task/thread-state.js';
import { runAttempt } from './attempt.js';
import { mirroredPath } from './mirrored-path.js';
import { forwardOutput } from './thread-output.js';
import type { ThreadProfiler } from './thread-profiler.js';
import type {
  BlockingCalls,
  CallReply,
  FromThread,
  ThreadData,
  ToThread,
} from './thread-protocol.js';
import { startSetup } from './thread-setup.js';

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

function linkToDriver({ packageMirror }: ThreadData): DriverLink {
  return {
    payload: (id) => call('payload', id),
    findClass(name) {
      const reply = call('findClass', { name, definitions: installedDefinitions().length });
      installDefinitions(reply.definitions);
      return reply.ref;
    },
    packagePath: (path) => mirroredPath(packageMirror, path),
    installPackage: (root) => call('installPackage', root),
  };
}

/** Sets this thread up to run the attempts that the worker's main thread posts to it. */
export function startThread(modules: ModuleTable): void {
  const settings = workerData as ThreadData;
  const broadcasts = new Map<number, unknown>();
  const lazyValues = new Map<number, LazyCell<unknown>>();
  let profiler: ThreadProfiler | undefined;
  const forget = async (id: number): Promise<void> => {
    const cell = lazyValues.get(id);
    lazyValues.delete(id);
    broadcasts.delete(id);
    forgetClass(id);
    await cell?.dispose();
  };
  setModuleTable(modules);
  Object.assign(driverLink, linkToDriver(settings));
  // A handle can be deserialized only after its class has registered, which it does on loading.
  for (const module of ['api/broadcast', 'api/accumulator', 'api/lazy', 'storage/input-file'])
    modules[`rdd/${module}.js`]();
  forwardOutput((message, waits) =>
    waits ? call('output', message) : post({ kind: 'output', message }),
  );
  threadState.worker = {
    host: settings.host,
    broadcast(id) {
      if (!broadcasts.has(id)) broadcasts.set(id, unpack(call('payload', id)));
      return broadcasts.get(id);
    },
    lazy(id) {
      const cell =
        lazyValues.get(id) ?? new LazyCell(unpack(call('payload', id)) as LazyFunctions<unknown>);
      lazyValues.set(id, cell);
      return cell;
    },
    sharesPath: (path) => isSharedPath(path, settings.sharedPaths),
    readFile: (range) => call('readFile', range),
    uploadPart: (upload) => call('uploadPart', upload),
    appendFile: (append) => call('appendFile', append),
    watchChild: (pid, isRunning) => post({ kind: 'child', pid, isRunning }),
  };
  parentPort?.on('message', async (message: ToThread) => {
    if (message.kind === 'define') installDefinitions(message.definitions);
    else if (message.kind === 'forget') await Promise.all(message.payloads.map(forget));
    else if (message.kind === 'setUp')
      startSetup(() => (unpack(call('payload', message.payload)) as () => unknown)());
    else if (message.kind === 'profile') {
      const loaded = modules[
        'rdd/worker/thread-profiler.js'
      ]() as typeof import('./thread-profiler.js');
      profiler = new loaded.ThreadProfiler((json) => call('profile', json));
    } else if (message.kind === 'dispose') {
      profiler?.stop();
      // A value may depend on one that was made before it.
      for (const id of [...lazyValues.keys()].reverse()) await forget(id);
      post({ kind: 'disposed' });
    } else if (message.kind === 'collect') collectGarbage();
    else {
      const { attempt } = message.task;
      post(
        await runAttempt(message.task, settings, (piece) =>
          call('resultPiece', { attempt, piece }),
        ),
      );
      profiler?.sendIfDue();
    }
  });
}
