import type { Readable, Writable } from 'node:stream';
import { Packr } from 'msgpackr';
import { messageOf, RddError } from '../errors.js';

/**
 * A worker prints this marker first. Anything before it is a login script's output, and is skipped.
 */
export const GREETING = '\0rdd-ts worker\0';
const MAX_BYTES_BEFORE_GREETING = 1 << 20;
const MAX_FRAME = 2 ** 31 - 1;

/** Messages hold plain data only; user values are inside them as encoded bytes. */
const packr = new Packr({ useRecords: false, variableMapSize: true });

type Methods<T> = { [Name in keyof T]: (argument: never) => unknown };
/** A call has a positive id, its reply the negated id, and a message with no reply has 0. */
type Frame = [id: number, methodOrError: string | null, value: unknown];

interface PendingCall {
  resolve(value: never): void;
  reject(error: Error): void;
}

/**
 * Remote calls in both directions over a byte stream, as length-prefixed msgpack frames. `Remote`
 * lists the methods of the other side.
 */
export class RpcChannel<Remote extends Methods<Remote>> {
  /** Bytes received so far. Any progress shows that the other side is alive. */
  bytesReceived = 0;
  /** The object whose methods handle incoming messages, by name. */
  handlers: object;
  /** Resolves to the cause when the channel closes. */
  readonly closed: Promise<string>;
  readonly #output: Writable;
  readonly #pending = new Map<number, PendingCall>();
  #chunks: Buffer[] = [];
  #buffered = 0;
  #needed = 4;
  #lastCall = 0;
  #awaitsGreeting: boolean;
  #cause: string | undefined;
  #onClosed!: (cause: string) => void;

  constructor(input: Readable, output: Writable, handlers: object, awaitsGreeting = false) {
    this.#output = output;
    this.handlers = handlers;
    this.#awaitsGreeting = awaitsGreeting;
    this.closed = new Promise((resolve) => {
      this.#onClosed = resolve;
    });
    input.on('data', (chunk: Buffer) => this.#receive(chunk));
    for (const end of ['end', 'close']) input.on(end, () => this.close('the connection closed'));
    for (const stream of [input, output]) stream.on('error', (error) => this.close(error.message));
  }

  /** Sends a message that gets no reply. */
  send<Name extends keyof Remote & string>(
    method: Name,
    argument: Parameters<Remote[Name]>[0],
  ): void {
    this.#write([0, method, argument]);
  }

  /** Calls a remote method. The promise rejects if the method throws or the channel closes. */
  call<Name extends keyof Remote & string>(
    method: Name,
    argument: Parameters<Remote[Name]>[0],
  ): Promise<Awaited<ReturnType<Remote[Name]>>> {
    if (this.#cause !== undefined) return Promise.reject(new RddError(this.#cause));
    return new Promise((resolve, reject) => {
      this.#write([++this.#lastCall, method, argument]);
      this.#pending.set(this.#lastCall, { resolve, reject });
    });
  }

  get hasPendingCalls(): boolean {
    return this.#pending.size > 0;
  }

  /** Rejects open calls, and ignores whatever arrives from now on. */
  close(cause: string): void {
    if (this.#cause !== undefined) return;
    this.#cause = cause;
    this.#chunks = [];
    for (const { reject } of this.#pending.values()) reject(new RddError(cause));
    this.#pending.clear();
    this.#onClosed(cause);
  }

  #write(frame: Frame): void {
    if (this.#cause !== undefined) return;
    const body = packr.pack(frame);
    if (body.length > MAX_FRAME) {
      throw new RddError('One message is over the limit of 2 GiB. Use more partitions.');
    }
    const head = Buffer.allocUnsafe(4);
    head.writeUInt32LE(body.length);
    if (!this.#output.writableCorked) {
      // Everything written in this turn of the event loop leaves in one system call.
      this.#output.cork();
      process.nextTick(() => this.#output.uncork());
    }
    this.#output.write(head);
    this.#output.write(body);
  }

  #receive(chunk: Buffer): void {
    if (this.#cause !== undefined) return;
    this.bytesReceived += chunk.length;
    this.#chunks.push(chunk);
    this.#buffered += chunk.length;
    // Chunks are joined once, when a whole frame is there: joining each time would be quadratic.
    if (this.#buffered < this.#needed) return;
    let bytes = this.#chunks.length === 1 ? chunk : Buffer.concat(this.#chunks);
    if (this.#awaitsGreeting) bytes = this.#skipToGreeting(bytes);
    while (!this.#awaitsGreeting && this.#cause === undefined) {
      this.#needed = bytes.length < 4 ? 4 : 4 + bytes.readUInt32LE(0);
      if (bytes.length < this.#needed) break;
      try {
        this.#dispatch(packr.unpack(bytes.subarray(4, this.#needed)) as Frame);
      } catch (error) {
        this.close(`a message could not be handled: ${messageOf(error)}`);
      }
      bytes = bytes.subarray(this.#needed);
    }
    this.#chunks = bytes.length > 0 ? [bytes] : [];
    this.#buffered = bytes.length;
  }

  #skipToGreeting(bytes: Buffer): Buffer {
    const at = bytes.indexOf(GREETING);
    this.#awaitsGreeting = at < 0;
    if (at >= 0) return bytes.subarray(at + GREETING.length);
    if (bytes.length > MAX_BYTES_BEFORE_GREETING)
      this.close('it printed over 1 MiB before the worker started');
    return bytes;
  }

  #dispatch([id, text, value]: Frame): void {
    if (id < 0) {
      const pending = this.#pending.get(-id);
      this.#pending.delete(-id);
      if (text === null) pending?.resolve(value as never);
      else pending?.reject(new RddError(text));
    } else if (id === 0) this.#handle(text as string, value);
    else void this.#answer(id, text as string, value);
  }

  #handle(method: string, argument: unknown): unknown {
    return (this.handlers as Record<string, (argument: unknown) => unknown>)[method](argument);
  }

  async #answer(id: number, method: string, argument: unknown): Promise<void> {
    try {
      this.#write([-id, null, await this.#handle(method, argument)]);
    } catch (error) {
      this.#write([-id, messageOf(error), null]);
    }
  }
}
