import { basename } from 'node:path';
import { mapStack } from '../../closure/stack.js';
import { messageOf } from '../../errors.js';
import type { RddNode } from '../../lineage/rdd-node.js';
import type { TaskAttempt, TaskFault } from '../../scheduler/events.js';
import type { MonitorEvent } from '../events.js';
import type {
  ByteCounts,
  FailureRow,
  JobRow,
  Outcome,
  PageState,
  Span,
  StageRow,
  TaskRow,
  WorkerRow,
} from './client/page-state.js';
import {
  addByteCounts,
  graphOf,
  medianAndMax,
  RecentRows,
  stageLabelOf,
  zeroByteCounts,
} from './rows.js';

const RETENTION = {
  workers: 1000,
  jobs: 200,
  stages: 1000,
  tasks: 5000,
  failures: 100,
  text: 10_000,
};

/** The measurements from which a running stage's row is computed. */
interface StageSamples {
  /** The count of finished tasks before this run of the stage. */
  before: number;
  partitions: Set<number>;
  times: number[];
  reads: number[];
}

/** Folds a context's events into the page's state, in bounded memory. */
export class PageStateRecorder {
  readonly #origin = performance.now();
  readonly #startedAt = new Date().toISOString();
  readonly #totals = { ...zeroByteCounts(), jobs: 0, tasks: 0, failures: 0 };
  readonly #workers = new RecentRows<WorkerRow>(RETENTION.workers);
  readonly #jobs = new RecentRows<JobRow>(RETENTION.jobs);
  readonly #stages = new RecentRows<StageRow>(RETENTION.stages);
  readonly #tasks = new RecentRows<TaskRow>(RETENTION.tasks);
  readonly #failures: FailureRow[] = [];
  readonly #samples = new Map<number, StageSamples>();
  /** For each worker, whether each lane of its timeline is taken. */
  readonly #lanes = new Map<number, boolean[]>();
  #hasEnded = false;

  onEvent(event: MonitorEvent): void {
    switch (event.kind) {
      case 'workerUp': {
        const { worker: id, name, cores, memory } = event;
        this.#lanes.set(id, []);
        return this.#workers.add(id, {
          ...this.#span(),
          id,
          name,
          cores,
          memory,
          tasks: 0,
          sizes: zeroByteCounts(),
        });
      }
      case 'workerLost':
        return this.#workerLost(event.worker, event.cause);
      case 'jobStarted': {
        const { job: id, action, node } = event;
        this.#totals.jobs++;
        return this.#jobs.add(id, { ...this.#span(), id, action, graph: graphOf(node) });
      }
      case 'jobEnded':
        return this.#jobEnded(event.job, event.error);
      case 'stageStarted':
        return this.#stageStarted(event.stageId, event.node, event.tasks);
      case 'stageEnded':
        return this.#stageEnded(event.stageId);
      case 'taskStarted':
        return this.#taskStarted(event.attempt);
      case 'taskSucceeded':
        return this.#taskSucceeded(event.attempt, event.metrics);
      case 'taskFailed':
        return this.#taskFailed(event.attempt, event.fault);
    }
  }

  /** Ends whatever still runs, because the context has stopped. */
  finish(): void {
    this.#hasEnded = true;
    for (const rows of [this.#workers, this.#jobs, this.#stages, this.#tasks]) {
      for (const row of rows.values()) {
        if (row.end === undefined) this.#end(row, rows === this.#workers ? 'done' : 'cancelled');
      }
    }
  }

  /**
   * Returns the current state. Later events mutate its rows, so the caller must serialise it at
   * once.
   */
  snapshot(): PageState {
    for (const id of this.#samples.keys()) this.#summarise(id);
    return {
      program: basename(process.argv[1] ?? 'node'),
      startedAt: this.#startedAt,
      now: this.#now(),
      hasEnded: this.#hasEnded,
      totals: this.#totals,
      workers: [...this.#workers.values()],
      jobs: [...this.#jobs.values()],
      stages: [...this.#stages.values()],
      tasks: [...this.#tasks.values()],
      failures: this.#failures,
    };
  }

  #now(): number {
    return Math.round((performance.now() - this.#origin) * 10) / 10;
  }

  #span(): Span {
    return { start: this.#now(), end: undefined, outcome: 'running' };
  }

  #end(row: Span | undefined, outcome: Outcome): void {
    if (row) Object.assign(row, { end: this.#now(), outcome });
  }

  #fail(title: string, message: string, stack?: string): void {
    this.#totals.failures++;
    const text = {
      message: message.slice(0, RETENTION.text),
      stack: stack?.slice(0, RETENTION.text),
    };
    if (this.#failures.push({ at: this.#now(), title, ...text }) > RETENTION.failures)
      this.#failures.shift();
  }

  #workerLost(id: number, cause: string): void {
    const worker = this.#workers.get(id);
    if (worker) worker.cause = cause;
    this.#end(worker, 'lost');
    this.#lanes.delete(id);
    this.#fail(`Lost the worker on ${worker?.name}`, cause);
  }

  #jobEnded(id: number, error: unknown): void {
    const isCancelled = error instanceof Error && error.name === 'AbortError';
    const outcome = error === undefined ? 'done' : isCancelled ? 'cancelled' : 'failed';
    this.#end(this.#jobs.get(id), outcome);
    if (outcome === 'failed') this.#fail(`Job ${id} failed`, messageOf(error));
  }

  #stageStarted(id: number, node: RddNode, tasks: number): void {
    // A stage that jobs share is listed under the latest of them.
    const running = [...this.#jobs.values()].filter(({ end }) => end === undefined);
    const owner = running.findLast(({ graph }) => graph.some(({ id }) => id === node.id));
    const earlier = this.#stages.get(id);
    this.#stages.add(id, {
      ...this.#span(),
      id,
      job: (owner ?? running.at(-1))?.id ?? -1,
      node: node.id,
      label: stageLabelOf(node),
      tasks: Math.max(tasks, earlier?.tasks ?? 0),
      done: 0,
      failed: earlier?.failed ?? 0,
      runs: (earlier?.runs ?? 0) + 1,
      sizes: earlier?.sizes ?? zeroByteCounts(),
    });
    const before = Math.max(0, (earlier?.tasks ?? 0) - tasks);
    this.#samples.set(id, { before, partitions: new Set(), times: [], reads: [] });
  }

  #summarise(id: number): void {
    const [stage, samples] = [this.#stages.get(id), this.#samples.get(id)];
    if (!stage || !samples) return;
    stage.done = Math.min(stage.tasks, samples.before + samples.partitions.size);
    stage.time = medianAndMax(samples.times);
    stage.read = medianAndMax(samples.reads);
  }

  #stageEnded(id: number): void {
    this.#summarise(id);
    this.#samples.delete(id);
    const stage = this.#stages.get(id);
    if (!stage) return;
    this.#end(
      stage,
      stage.done === stage.tasks ? 'done' : stage.failed > 0 ? 'failed' : 'cancelled',
    );
  }

  #taskStarted({ id, worker, stageId: stage, partition, number: attempt }: TaskAttempt): void {
    const lanes = this.#lanes.get(worker) ?? [];
    const lane = lanes.includes(false) ? lanes.indexOf(false) : lanes.length;
    lanes[lane] = true;
    this.#tasks.add(id, { ...this.#span(), stage, partition, attempt, worker, lane });
  }

  #taskEnded({ id, worker }: TaskAttempt, outcome: Outcome): number {
    const task = this.#tasks.get(id);
    const lanes = this.#lanes.get(worker);
    if (task && lanes) lanes[task.lane] = false;
    this.#end(task, outcome);
    return task ? this.#now() - task.start : 0;
  }

  #taskSucceeded(attempt: TaskAttempt, sizes: ByteCounts): void {
    const time = this.#taskEnded(attempt, 'done');
    const worker = this.#workers.get(attempt.worker);
    if (worker) worker.tasks++;
    this.#totals.tasks++;
    addByteCounts(sizes, [this.#totals, worker?.sizes, this.#stages.get(attempt.stageId)?.sizes]);
    const samples = this.#samples.get(attempt.stageId);
    samples?.partitions.add(attempt.partition);
    samples?.times.push(time);
    samples?.reads.push(sizes.shuffleRead);
  }

  #taskFailed(attempt: TaskAttempt, fault: TaskFault): void {
    const isLost = fault.kind === 'workerLost';
    this.#taskEnded(attempt, fault.kind === 'cancelled' ? 'cancelled' : isLost ? 'lost' : 'failed');
    if (fault.kind === 'cancelled') return;
    const stage = this.#stages.get(attempt.stageId);
    if (stage) stage.failed++;
    // A lost worker is one failure, however many tasks it ran.
    if (isLost) return;
    const host = this.#workers.get(attempt.worker)?.name;
    this.#fail(
      `Stage ${attempt.stageId}, partition ${attempt.partition}, attempt ${attempt.number}, on ${host}`,
      fault.kind === 'timeout' ? 'The task ran for longer than taskTimeout.' : fault.message,
      fault.kind === 'error' && fault.stack ? mapStack(fault.stack) : undefined,
    );
  }
}
