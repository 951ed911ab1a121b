import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { MessageChannel, type MessagePort, type ResourceLimits, Worker } from 'node:worker_threads';
import type { CodeDefinition } from '../closure/definitions.js';
import { messageOf } from '../errors.js';
import type { TaskFault } from '../scheduler/events.js';
import { inputReadOf, sharedCounters } from '../task/input-progress.js';
import type { WorkerSample } from '../wire/messages.js';
import type { MemoryBudget } from './memory-budget.js';
import {
  type AttemptOutcome,
  type BlockingCalls,
  type CallReply,
  type FromThread,
  filePrefix,
  type ResolvedTask,
  type ThreadSettings,
  type ToThread,
} from './thread-protocol.js';

/** A cancelled attempt gets this long to end by itself, which keeps its thread's compiled code. */
const KILL_GRACE_MS = 50;

interface TaskThread {
  worker: Worker;
  replies: MessagePort;
  signal: Int32Array;
  progress: Float64Array;
  children: Set<number>;
  running?: { attempt: number; settle(outcome: AttemptOutcome): void };
  /** Called once the thread has disposed of its lazy values, or has ended. */
  onDisposed?(): void;
  /** Why the thread is ending, once it has crashed or been told to stop. */
  fault?: TaskFault;
}

function crashFault(error: unknown, { maxOldGenerationSizeMb }: ResourceLimits): TaskFault {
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

function killChildren({ children }: TaskThread): void {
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
export class TaskThreadPool {
  readonly #bundle: string;
  readonly #settings: ThreadSettings;
  readonly #resourceLimits: ResourceLimits;
  readonly #calls: BlockingCalls;
  readonly #threads: TaskThread[] = [];
  readonly #definitions: CodeDefinition[] = [];
  readonly #standingMessages: ToThread[] = [];

  constructor(
    bundle: string,
    count: number,
    settings: ThreadSettings,
    resourceLimits: MemoryBudget['thread'],
    calls: BlockingCalls,
  ) {
    this.#bundle = bundle;
    this.#settings = settings;
    this.#resourceLimits = resourceLimits;
    this.#calls = calls;
    // V8 would double the young generation now and then for thousands of jobs, which looks like a leak.
    setFlagsFromString(`--min-semi-space-size=${resourceLimits.maxYoungGenerationSizeMb / 3}`);
    // V8 counts new typed arrays against the limit of the old generation. With the limit that a small
    // heap gets by default, every few megabytes of them would set off a full collection.
    const floor = Math.min(128, Math.floor(resourceLimits.maxOldGenerationSizeMb / 8));
    setFlagsFromString(`--initial-old-space-size=${floor}`);
    for (let i = 0; i < count; i++) this.#spawn();
  }

  define(definitions: CodeDefinition[]): void {
    for (const definition of definitions) this.#definitions.push(definition);
    this.postToAll({ kind: 'define', definitions });
  }

  /** Posts a message to every thread, and later to each that replaces one. */
  postStanding(message: ToThread): void {
    this.#standingMessages.push(message);
    this.postToAll(message);
  }

  /** Tells how much input each running attempt has read. */
  progress(): WorkerSample['attempts'] {
    return this.#threads.flatMap(({ running, progress }): WorkerSample['attempts'] =>
      running ? [[running.attempt, inputReadOf(progress)]] : [],
    );
  }

  async disposeLazyValues(): Promise<void> {
    const disposed = this.#threads.map(
      (thread) =>
        new Promise<void>((resolve) => {
          thread.onDisposed = resolve;
        }),
    );
    this.postToAll({ kind: 'dispose' });
    await Promise.all(disposed);
  }

  postToAll(message: ToThread): void {
    for (const { worker } of this.#threads) worker.postMessage(message);
  }

  /**
   * Runs an attempt on an idle thread, or on a new one in place of a thread that has ended. The
   * scheduler never starts more attempts than the worker has cores.
   */
  run(task: ResolvedTask): Promise<AttemptOutcome> {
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
      killChildren(thread);
      void thread.worker.terminate();
    }, KILL_GRACE_MS);
  }

  killChildren(): void {
    for (const thread of this.#threads) killChildren(thread);
  }

  #spawn(): TaskThread {
    const { port1: replies, port2 } = new MessageChannel();
    const signal = new Int32Array(new SharedArrayBuffer(4));
    const progress = sharedCounters();
    const worker = new Worker(this.#bundle, {
      workerData: { ...this.#settings, replies: port2, signal, progress },
      transferList: [port2],
      resourceLimits: this.#resourceLimits,
      // These keep Node from piping the thread's output into stdout, which is the channel to the
      // driver.
      stdout: true,
      stderr: true,
    });
    const thread: TaskThread = { worker, replies, signal, progress, children: new Set() };
    worker.postMessage({ kind: 'define', definitions: this.#definitions } satisfies ToThread);
    for (const message of this.#standingMessages) worker.postMessage(message);
    worker.on('message', (message: FromThread) => this.#receive(thread, message));
    worker.on('error', (error) => {
      thread.fault ??= crashFault(error, this.#resourceLimits);
    });
    worker.on('exit', (code) => this.#exited(thread, code));
    this.#threads.push(thread);
    return thread;
  }

  #receive(thread: TaskThread, message: FromThread): void {
    if (message.kind === 'call') void this.#answer(thread, message.method, message.argument);
    else if (message.kind === 'output') this.#calls.output(message.message).catch(() => {});
    else if (message.kind === 'disposed') thread.onDisposed?.();
    else if (message.kind === 'child')
      thread.children[message.isRunning ? 'add' : 'delete'](message.pid);
    else {
      killChildren(thread);
      thread.running?.settle(message);
      thread.running = undefined;
    }
  }

  async #answer(
    { replies, signal }: TaskThread,
    method: keyof BlockingCalls,
    argument: unknown,
  ): Promise<void> {
    const reply: CallReply = await this.#calls[method](argument as never).then(
      (value) => ({ value }),
      (error) => ({ error: messageOf(error) }),
    );
    replies.postMessage(reply);
    Atomics.store(signal, 0, 1);
    Atomics.notify(signal, 0);
  }

  #exited(thread: TaskThread, code: number): void {
    this.#threads.splice(this.#threads.indexOf(thread), 1);
    thread.replies.close();
    thread.onDisposed?.();
    killChildren(thread);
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
