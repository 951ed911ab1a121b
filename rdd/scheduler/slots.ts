import type { Task } from './stage.js';

/** How long a task waits for the worker that holds its data while another one is idle. */
const LOCALITY_WAIT_MS = 300;
/** A worker is set aside when this many tasks failed on it and then succeeded elsewhere. */
const STRIKES = 3;
const SET_ASIDE_MS = 60_000;

/** First in, first out, skipping tasks that are no longer wanted. */
class Queue {
  #tasks: Task[] = [];
  #head = 0;

  push(task: Task): void {
    this.#tasks.push(task);
  }

  peek(): Task | undefined {
    while (this.#head < this.#tasks.length && !this.#tasks[this.#head].isLive) this.#head++;
    if (this.#head * 2 > this.#tasks.length) {
      this.#tasks = this.#tasks.slice(this.#head);
      this.#head = 0;
    }
    return this.#tasks[this.#head];
  }

  shift(): Task | undefined {
    const task = this.peek();
    if (task) this.#head++;
    return task;
  }
}

interface Worker {
  readonly id: number;
  free: number;
  /** Tasks that would rather run here. */
  readonly queue: Queue;
  strikes: number;
  asideUntil: number | undefined;
}

/** Matches ready tasks with free task threads. Each match takes constant time. */
export class Slots {
  readonly #workers = new Map<number, Worker>();
  readonly #anywhere = new Queue();
  /** Usable workers with a free thread, in turn, so that tasks spread evenly. */
  readonly #idle = new Set<Worker>();
  /** Workers whose queue or free threads have changed since they were last looked at. */
  readonly #changed = new Set<Worker>();

  get workerCount(): number {
    return this.#workers.size;
  }

  add(id: number, free: number): void {
    const worker = { id, free, queue: new Queue(), strikes: 0, asideUntil: undefined };
    this.#workers.set(id, worker);
    this.#idle.add(worker);
  }

  remove(id: number): void {
    const worker = this.#workers.get(id);
    if (!worker) return;
    this.#workers.delete(id);
    this.#retire(worker);
    if (this.#usable().length === 0) for (const other of this.#workers.values()) this.#admit(other);
  }

  enqueue(task: Task, preferred: number | undefined, now: number): void {
    task.queuedAt = now;
    let worker = preferred === undefined ? undefined : this.#workers.get(preferred);
    if (task.failedOn.size > 0 && (!worker || task.failedOn.has(worker.id))) {
      const untried = this.#usable().filter(({ id }) => !task.failedOn.has(id));
      worker = untried.sort((a, b) => b.free - a.free)[0];
    }
    if (worker && worker.asideUntil === undefined) {
      worker.queue.push(task);
      this.#changed.add(worker);
    } else this.#anywhere.push(task);
  }

  /** The next task to start and its worker. The caller then calls `occupy`, or drops the match. */
  match(): [Task, number] | undefined {
    for (const worker of this.#changed) {
      const task = this.#idle.has(worker) ? worker.queue.shift() : undefined;
      if (task) return [task, worker.id];
      this.#changed.delete(worker);
    }
    if (!this.#anywhere.peek()) return undefined;
    for (const worker of this.#idle) return [this.#anywhere.shift() as Task, worker.id];
    return undefined;
  }

  /** A worker with a free thread that `accepts` takes. */
  findIdle(accepts: (worker: number) => boolean): number | undefined {
    for (const { id } of this.#idle) if (accepts(id)) return id;
    return undefined;
  }

  occupy(id: number): void {
    const worker = this.#workers.get(id) as Worker;
    this.#idle.delete(worker);
    if (--worker.free > 0) this.#idle.add(worker);
  }

  vacate(id: number): void {
    const worker = this.#workers.get(id);
    if (!worker) return;
    worker.free++;
    if (worker.asideUntil === undefined) this.#admit(worker);
  }

  /** Notes a failure that was the worker's doing. Returns true when that sets the worker aside. */
  strike(id: number, now: number): boolean {
    const worker = this.#workers.get(id);
    if (!worker || worker.asideUntil !== undefined) return false;
    if (++worker.strikes < STRIKES || this.#usable().length === 1) return false;
    worker.strikes = 0;
    worker.asideUntil = now + SET_ASIDE_MS;
    this.#retire(worker);
    return true;
  }

  /** Readmits workers whose time is up, and lets idle workers take tasks that waited too long. */
  tick(now: number): void {
    let spare = 0;
    for (const worker of this.#idle) spare += worker.free;
    for (const worker of this.#workers.values()) {
      if (worker.asideUntil !== undefined && worker.asideUntil <= now) this.#admit(worker);
      for (let task = worker.queue.peek(); task && spare > 0; task = worker.queue.peek()) {
        const { failedOn, queuedAt } = task;
        if (now - queuedAt < LOCALITY_WAIT_MS) break;
        if (failedOn.size > 0 && [...this.#idle].some(({ id }) => failedOn.has(id))) break;
        this.#anywhere.push(worker.queue.shift() as Task);
        spare--;
      }
    }
  }

  /** Drops the queues' references to finished jobs, whose lineage can then be freed. */
  sweep(): void {
    this.#anywhere.peek();
    for (const worker of this.#workers.values()) worker.queue.peek();
  }

  #usable(): Worker[] {
    return [...this.#workers.values()].filter(({ asideUntil }) => asideUntil === undefined);
  }

  #admit(worker: Worker): void {
    worker.asideUntil = undefined;
    if (worker.free > 0) this.#idle.add(worker);
    this.#changed.add(worker);
  }

  #retire(worker: Worker): void {
    this.#idle.delete(worker);
    this.#changed.delete(worker);
    for (let task = worker.queue.shift(); task; task = worker.queue.shift()) {
      this.#anywhere.push(task);
    }
  }
}
