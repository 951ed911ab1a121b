// Sends what tasks print to the driver.
import fs from 'node:fs';
import { threadState } from '../task/thread-state.js';
import type { OutputMessage } from '../wire/messages.js';

/** After printing this many bytes, a task waits until the driver has caught up. */
const OUTPUT_WINDOW = 64 << 10;

/** Sends output. With `waits`, it returns only when the driver has printed it. */
type Send = (message: OutputMessage, waits: boolean) => void;

/** Node's own forwarding is asynchronous, so the output would arrive after the task's result. */
function forwardStream(stream: OutputMessage['stream'], send: Send): void {
  let unconfirmed = 0;
  process[stream].write = (chunk: string | Uint8Array, ...rest: unknown[]): boolean => {
    const encoding = typeof rest[0] === 'string' ? (rest[0] as BufferEncoding) : 'utf8';
    const bytes = new Uint8Array(typeof chunk === 'string' ? Buffer.from(chunk, encoding) : chunk);
    unconfirmed += bytes.length + 64;
    send({ stream, bytes, attempt: threadState.attempt?.attempt }, unconfirmed >= OUTPUT_WINDOW);
    if (unconfirmed >= OUTPUT_WINDOW) unconfirmed = 0;
    const done = rest.at(-1);
    if (typeof done === 'function') process.nextTick(done);
    return true;
  };
}

/** Fast loggers write straight to descriptor 1, which is the worker's channel to the driver. */
function forwardDescriptors(): void {
  for (const name of ['write', 'writeSync'] as const) {
    const original = fs[name] as (...args: unknown[]) => unknown;
    const replacement = (fd: number, data: string | Uint8Array, ...rest: unknown[]): unknown => {
      if (fd !== 1 && fd !== 2) return original(fd, data, ...rest);
      const [start = 0, length] = rest.filter((each) => typeof each === 'number');
      const bytes =
        typeof data === 'string'
          ? Buffer.from(data)
          : data.subarray(start, length === undefined ? undefined : start + length);
      process[fd === 1 ? 'stdout' : 'stderr'].write(bytes);
      const done = rest.at(-1);
      if (typeof done !== 'function') return bytes.length;
      return process.nextTick(done, null, bytes.length, data);
    };
    // The symbols tell util.promisify what the callback gets.
    for (const key of Object.getOwnPropertySymbols(original))
      Reflect.set(replacement, key, Reflect.get(original, key));
    Reflect.set(fs, name, replacement);
  }
}

/** Redirects this thread's standard output and error. */
export function forwardOutput(send: Send): void {
  forwardStream('stdout', send);
  forwardStream('stderr', send);
  forwardDescriptors();
}
