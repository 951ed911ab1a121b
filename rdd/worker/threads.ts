import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { MessageChannel, type MessagePort, type ResourceLimits, Worker } from 'node:worker_threads';
import type { Definition } from '../closure/definitions.js';
import { messageOf } from '../errors.js';
import type { Fault } from '../scheduler/events.js';
import type { Budget } from './budget.js';
import {
  type BlockingCalls,
  type FromThread,
  filePrefix,
  type Outcome,
  type ReadyTask,
  type Reply,
  type ThreadSettings,
  type ToThread,
} from './protocol.js';

/** A cancelled attempt gets this long to end by itself, which keeps its thread's compiled code. */
const KILL_GRACE_MS = 50;

interface Thread {
  worker: Worker;
  replies: MessagePort;
  signal: Int32Array;
  children: Set<number>;
  running?: { attempt: number; settle(outcome: Outcome): void };
  /** Why it is ending. */
  fault?: Fault;
}

function crashFault(error: unknown, { maxOldGenerationSizeMb }: ResourceLimits): Fault {
  if ((error as NodeJS.ErrnoException)?.code !== 'ERR_WORKER_OUT_OF_MEMORY') {
    return {
      kind: 'error',
      message: `an error was not caught: ${messageOf(error)}`,
      stack: (error as Error)?.stack,
    };
  }
  const remedy = 'Use more partitions, hold less in the task, or raise the memory option.';
  return {
    kind: 'error',
    message: `it ran out of memory (its heap may grow to ${maxOldGenerationSizeMb} MB). ${remedy}`,
  };
}

function endChildren({ children }: Thread): void {
  for (const pid of children) {
    try {
      process.kill(pid, 'SIGKILL');
    } catch {
      // It has ended by itself.
    }
  }
  children.clear();
}

/** A worker's task threads. One that crashes or is stopped is replaced. */
export class Threads {
  readonly #bundle: string;
  readonly #settings: ThreadSettings;
  readonly #resourceLimits: ResourceLimits;
  readonly #calls: BlockingCalls;
  readonly #threads: Thread[] = [];
  readonly #definitions: Definition[] = [];

  constructor(
    bundle: string,
    count: number,
    settings: ThreadSettings,
    resourceLimits: Budget['thread'],
    calls: BlockingCalls,
  ) {
    this.#bundle = bundle;
    this.#settings = settings;
    this.#resourceLimits = resourceLimits;
    this.#calls = calls;
    // V8 would double the young generation now and then for thousands of jobs, which looks like a leak.
    setFlagsFromString(`--min-semi-space-size=${resourceLimits.maxYoungGenerationSizeMb / 3}`);
    for (let i = 0; i < count; i++) this.#spawn();
  }

  define(definitions: Definition[]): void {
    for (const definition of definitions) this.#definitions.push(definition);
    this.tellAll({ kind: 'define', definitions });
  }

  tellAll(message: ToThread): void {
    for (const { worker } of this.#threads) worker.postMessage(message);
  }

  /** The scheduler never starts more attempts than there are threads. */
  run(task: ReadyTask): Promise<Outcome> {
    const thread = this.#threads.find(({ running, fault }) => !running && !fault) ?? this.#spawn();
    return new Promise((settle) => {
      thread.worker.postMessage({ kind: 'run', task } satisfies ToThread);
      thread.running = { attempt: task.attempt, settle };
    });
  }

  kill(attempt: number): void {
    setTimeout(() => {
      const thread = this.#threads.find(({ running }) => running?.attempt === attempt);
      if (!thread) return;
      thread.fault ??= { kind: 'cancelled' };
      endChildren(thread);
      void thread.worker.terminate();
    }, KILL_GRACE_MS);
  }

  endChildren(): void {
    for (const thread of this.#threads) endChildren(thread);
  }

  #spawn(): Thread {
    const { port1: replies, port2 } = new MessageChannel();
    const signal = new Int32Array(new SharedArrayBuffer(4));
    const worker = new Worker(this.#bundle, {
      workerData: { ...this.#settings, replies: port2, signal },
      transferList: [port2],
      resourceLimits: this.#resourceLimits,
      // Keeps Node from piping them into the process's stdout, which is the driver's channel.
      stdout: true,
      stderr: true,
    });
    const thread: Thread = { worker, replies, signal, children: new Set() };
    worker.postMessage({ kind: 'define', definitions: this.#definitions } satisfies ToThread);
    worker.on('message', (message: FromThread) => this.#receive(thread, message));
    worker.on('error', (error) => {
      thread.fault ??= crashFault(error, this.#resourceLimits);
    });
    worker.on('exit', (code) => this.#exited(thread, code));
    this.#threads.push(thread);
    return thread;
  }

  #receive(thread: Thread, message: FromThread): void {
    if (message.kind === 'call') void this.#answer(thread, message.method, message.argument);
    else if (message.kind === 'output') this.#calls.output(message.message).catch(() => {});
    else if (message.kind === 'child')
      thread.children[message.isRunning ? 'add' : 'delete'](message.pid);
    else {
      endChildren(thread);
      thread.running?.settle(message);
      thread.running = undefined;
    }
  }

  async #answer(
    { replies, signal }: Thread,
    method: keyof BlockingCalls,
    argument: unknown,
  ): Promise<void> {
    const reply: Reply = await this.#calls[method](argument as never).then(
      (value) => ({ value }),
      (error) => ({ error: messageOf(error) }),
    );
    replies.postMessage(reply);
    Atomics.store(signal, 0, 1);
    Atomics.notify(signal, 0);
  }

  #exited(thread: Thread, code: number): void {
    this.#threads.splice(this.#threads.indexOf(thread), 1);
    thread.replies.close();
    endChildren(thread);
    if (!thread.running) return;
    const { scratch } = this.#settings;
    const prefix = filePrefix(thread.running.attempt);
    for (const name of readdirSync(scratch))
      if (name.startsWith(prefix)) rmSync(join(scratch, name), { force: true });
    const fault = thread.fault ?? {
      kind: 'error',
      message: `it called process.exit(${code}). Throw an error instead.`,
    };
    thread.running.settle({ kind: 'failed', fault });
  }
}
