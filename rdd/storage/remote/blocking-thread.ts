// The thread that talks to a store while the driver's main thread waits. See ../blocking.ts.
import { parentPort, workerData } from 'node:worker_threads';
import { messageOf } from '../../errors.js';
import type { BlockingCall, BlockingData, BlockingReply } from '../blocking.js';
import { blockedPorts } from '../http/client.js';
import { storeKindOf } from '../paths.js';
import { remoteStore } from './remote-stores.js';

const { replies, signal } = workerData as BlockingData;

async function answer({ request, ports, webhdfs }: BlockingCall): Promise<unknown> {
  blockedPorts.clear();
  for (const port of ports) blockedPorts.add(port);
  const path = 'pattern' in request ? request.pattern : request.file.path;
  const store = await remoteStore(storeKindOf(path) as 's3' | 'web' | 'hdfs', webhdfs);
  if ('pattern' in request) return store.list(path, true);
  return store.read(request.file, request.start, request.end);
}

function reply(message: BlockingReply): void {
  replies.postMessage(message);
  Atomics.store(signal, 0, 1);
  Atomics.notify(signal, 0);
}

parentPort?.on('message', (call: BlockingCall) => {
  answer(call).then(
    (value) => reply({ value }),
    (error) => reply({ error: messageOf(error) }),
  );
});
Atomics.store(signal, 1, 1);
Atomics.notify(signal, 1);
