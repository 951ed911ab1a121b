import { stat } from 'node:fs/promises';
import { PassThrough } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import test from 'ava';
import { RemoteWorker } from '#rdd/driver/remote-worker.js';

test("a driver that was busy reports the launcher's cause, and not the broken pipe", async (t) => {
  await nextTurn();
  // Like a process's exit, this is seen only when the event loop next polls.
  const closed = stat('.').then(() => 'it exited with code 1');
  const link = { input: new PassThrough(), output: new PassThrough(), closed };
  const worker = new RemoteWorker(1, { name: 'local' }, link, {});
  worker.channel.close('write EPIPE');
  await worker.channel.closed;
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 300);
  t.is(await worker.lost, 'it exited with code 1');
});
