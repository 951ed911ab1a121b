import type { StageTask } from './stage.js';
import { compareShares, TaskQueue } from './task-queue.js';

/** How long a task waits for the worker that holds its data while another one is idle. */
const LOCALITY_WAIT_MS = 300;
/** A worker is excluded once this many tasks have failed on it and then succeeded elsewhere. */
const FAILURES_TO_EXCLUDE = 3;
const EXCLUSION_MS = 60_000;

/** The tasks that can run only on one host. They outlast its workers. */
interface HostTasks {
  readonly queue: TaskQueue;
  worker: WorkerSlots | undefined;
  lostAt: number;
}

interface WorkerSlots {
  readonly id: number;
  readonly host: HostTasks | undefined;
  free: number;
  /** The tasks that prefer this worker. */
  readonly queue: TaskQueue;
  blamedFailures: number;
  excludedUntil: number | undefined;
}

/**
 * Takes a task of the job whose turn it is. Among that job's tasks, an earlier queue's come first.
 * One of the queues must have a task.
 */
function takeFairest(queues: TaskQueue[]): StageTask {
  const heads = queues.map((queue) => queue.fairest());
  const task = heads
    .filter((head) => head !== undefined)
    .reduce((best, head) => (compareShares(head.stage.share, best.stage.share) < 0 ? head : best));
  queues[heads.indexOf(task)].remove(task);
  task.stage.share.overtaken = 0;
  for (const queue of queues) queue.recordTurn(task.stage.share);
  return task;
}

/**
 * Assigns ready tasks to slots, which are the workers' task threads, and shares them between jobs.
 * An assignment takes no longer with more tasks or workers.
 */
export class SlotAllocator {
  readonly #workers = new Map<number, WorkerSlots>();
  readonly #hosts = new Map<string, HostTasks>();
  readonly #anywhere = new TaskQueue();
  /** The usable workers with a free slot, in round-robin order, so that tasks spread evenly. */
  readonly #idle = new Set<WorkerSlots>();
  /** Workers whose queue or free threads have changed since they were last looked at. */
  readonly #changed = new Set<WorkerSlots>();

  get workerCount(): number {
    return this.#workers.size;
  }

  add(id: number, free: number, hostName?: string): void {
    const host = hostName === undefined ? undefined : this.#hostNamed(hostName);
    const worker = {
      id,
      host,
      free,
      queue: new TaskQueue(),
      blamedFailures: 0,
      excludedUntil: undefined,
    };
    this.#workers.set(id, worker);
    if (host) host.worker = worker;
    this.#admit(worker);
  }

  remove(id: number, now: number): void {
    const worker = this.#workers.get(id);
    if (!worker) return;
    this.#workers.delete(id);
    if (worker.host?.worker === worker)
      Object.assign(worker.host, { worker: undefined, lostAt: now });
    this.#stopAssigning(worker);
    if (this.#usable().length === 0) for (const other of this.#workers.values()) this.#admit(other);
  }

  enqueue(task: StageTask, preferred: number | undefined, now: number): void {
    task.queuedAt = now;
    if (task.host !== undefined) {
      const host = this.#hostNamed(task.host);
      host.queue.push(task);
      // No other worker can take the task, so an excluded one gets its chance again.
      if (host.worker) this.#admit(host.worker);
      return;
    }
    let worker = preferred === undefined ? undefined : this.#workers.get(preferred);
    if (task.failedOn.size > 0 && (!worker || task.failedOn.has(worker.id))) {
      const untried = this.#usable().filter(({ id }) => !task.failedOn.has(id));
      worker = untried.sort((a, b) => b.free - a.free)[0];
    }
    if (worker && worker.excludedUntil === undefined) {
      worker.queue.push(task);
      this.#changed.add(worker);
    } else this.#anywhere.push(task);
  }

  /**
   * Returns the next task to start and its worker. The caller then calls `occupy`, unless the task
   * can no longer run.
   */
  match(): [StageTask, number] | undefined {
    for (const worker of this.#changed) {
      const own = worker.host ? [worker.host.queue, worker.queue] : [worker.queue];
      if (this.#idle.has(worker) && own.some((queue) => queue.oldest()))
        return [takeFairest([...own, this.#anywhere]), worker.id];
      this.#changed.delete(worker);
    }
    if (!this.#anywhere.oldest()) return undefined;
    for (const worker of this.#idle) return [takeFairest([this.#anywhere]), worker.id];
    return undefined;
  }

  /** Lists the first task of each host that it has waited for since before `deadline`. */
  *strandedTasks(deadline: number): Generator<StageTask> {
    for (const { queue, worker, lostAt } of this.#hosts.values()) {
      const task = worker ? undefined : queue.oldest();
      if (task && Math.max(task.queuedAt, lostAt) < deadline) yield task;
    }
  }

  /** Returns a worker that has a free slot and for which `accepts` is true. */
  findIdle(accepts: (worker: number) => boolean): number | undefined {
    for (const { id } of this.#idle) if (accepts(id)) return id;
    return undefined;
  }

  occupy(id: number): void {
    const worker = this.#workers.get(id) as WorkerSlots;
    this.#idle.delete(worker);
    if (--worker.free > 0) this.#idle.add(worker);
  }

  release(id: number): void {
    const worker = this.#workers.get(id);
    if (!worker) return;
    worker.free++;
    if (worker.excludedUntil === undefined) this.#admit(worker);
  }

  /**
   * Records a task failure that is blamed on the worker. Returns true if the worker is now
   * excluded.
   */
  blame(id: number, now: number): boolean {
    const worker = this.#workers.get(id);
    if (!worker || worker.excludedUntil !== undefined || worker.host?.queue.oldest()) return false;
    if (++worker.blamedFailures < FAILURES_TO_EXCLUDE || this.#usable().length === 1) return false;
    worker.blamedFailures = 0;
    worker.excludedUntil = now + EXCLUSION_MS;
    this.#stopAssigning(worker);
    return true;
  }

  /**
   * Readmits the workers whose exclusion has ended, and lets idle workers take tasks that have
   * waited too long.
   */
  tick(now: number): void {
    let spare = 0;
    for (const worker of this.#idle) spare += worker.free;
    for (const worker of this.#workers.values()) {
      if (worker.excludedUntil !== undefined && worker.excludedUntil <= now) this.#admit(worker);
      for (let task = worker.queue.oldest(); task && spare > 0; task = worker.queue.oldest()) {
        const { failedOn, queuedAt } = task;
        if (now - queuedAt < LOCALITY_WAIT_MS) break;
        if (failedOn.size > 0 && [...this.#idle].some(({ id }) => failedOn.has(id))) break;
        worker.queue.remove(task);
        this.#anywhere.push(task);
        spare--;
      }
    }
  }

  /** Drops the queues' references to finished jobs, whose lineage can then be freed. */
  dropFinishedTasks(): void {
    this.#anywhere.prune();
    for (const worker of this.#workers.values()) worker.queue.prune();
    for (const host of this.#hosts.values()) host.queue.prune();
  }

  #hostNamed(name: string): HostTasks {
    const host = this.#hosts.get(name) ?? { queue: new TaskQueue(), worker: undefined, lostAt: 0 };
    this.#hosts.set(name, host);
    return host;
  }

  #usable(): WorkerSlots[] {
    return [...this.#workers.values()].filter(({ excludedUntil }) => excludedUntil === undefined);
  }

  #admit(worker: WorkerSlots): void {
    worker.excludedUntil = undefined;
    if (worker.free > 0) this.#idle.add(worker);
    this.#changed.add(worker);
  }

  #stopAssigning(worker: WorkerSlots): void {
    this.#idle.delete(worker);
    this.#changed.delete(worker);
    for (let task = worker.queue.oldest(); task; task = worker.queue.oldest()) {
      worker.queue.remove(task);
      this.#anywhere.push(task);
    }
  }
}
