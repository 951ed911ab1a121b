import { basename } from 'node:path';
import { describeCallSite } from '../../closure/call-site.js';
import { mapStack } from '../../closure/stack.js';
import { messageOf } from '../../errors.js';
import type { TaskAttempt, TaskFault } from '../../scheduler/events.js';
import type { TaskMetrics } from '../../wire/messages.js';
import type { EventOf, MonitorEvent } from '../events.js';
import { CacheList } from './cache-list.js';
import type {
  FailureRow,
  GraphNode,
  JobRow,
  LogRow,
  Outcome,
  PageState,
  Span,
  StageRow,
  TaskRow,
  WorkerRow,
} from './client/page-state.js';
import { graphOf } from './lineage-copies.js';
import { addByteCounts, medianAndMax, RecentRows, stageLabelOf, zeroByteCounts } from './rows.js';
import { UsageHistory } from './usage-history.js';

const RETENTION = {
  workers: 1000,
  jobs: 200,
  stages: 1000,
  tasks: 5000,
  failures: 100,
  text: 10_000,
  logs: 200,
  logText: 4000,
};

type RecordedJob = Omit<JobRow, 'graph'> & { graph: GraphNode[] };

/** The measurements from which a running stage's row is computed. */
interface StageSamples {
  /** The count of finished tasks before this run of the stage. */
  before: number;
  running: number;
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
  readonly #jobs = new RecentRows<RecordedJob>(RETENTION.jobs);
  readonly #stages = new RecentRows<StageRow>(RETENTION.stages);
  readonly #tasks = new RecentRows<TaskRow>(RETENTION.tasks);
  readonly #failures: FailureRow[] = [];
  readonly #logs = new Map<number, LogRow>();
  readonly #cache = new CacheList();
  readonly #usage = new Map<number, UsageHistory>();
  readonly #samples = new Map<number, StageSamples>();
  /** For each stage's row counts, which partitions are in them. */
  readonly #counted = new WeakMap<StageRow['rows'], Uint8Array>();
  /** For each worker, whether each lane of its timeline is taken. */
  readonly #lanes = new Map<number, boolean[]>();
  #hasEnded = false;

  onEvent(event: MonitorEvent): void {
    switch (event.kind) {
      case 'workerUp': {
        const { worker: id, name, cores, memory } = event;
        const usage = new UsageHistory(this.#now());
        this.#usage.set(id, usage);
        this.#lanes.set(id, []);
        return this.#workers.add(id, {
          ...this.#span(),
          id,
          name,
          cores,
          memory,
          tasks: 0,
          sizes: zeroByteCounts(),
          usage: usage.points,
        });
      }
      case 'workerLost':
        return this.#workerLost(event.worker, event.cause);
      case 'sampled':
        this.#usage.get(event.worker)?.add(event.sample, this.#now());
        return this.#cache.reported(event.worker, event.sample.cached);
      case 'released':
        return this.#cache.released(event.node);
      case 'jobStarted':
        return this.#jobStarted(event);
      case 'jobEnded':
        return this.#jobEnded(event.job, event.error);
      case 'stageStarted':
        return this.#stageStarted(event);
      case 'stageEnded':
        return this.#stageEnded(event.stageId);
      case 'taskStarted':
        for (const step of event.steps)
          if (step.kind === 'compute') this.#cache.computing(step.node);
        return this.#taskStarted(event.attempt);
      case 'taskPrinted':
        return this.#taskPrinted(event.attempt, event.text);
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
    const rdds = [...new Set([...this.#jobs.values()].flatMap(({ graph }) => graph))];
    const positions = new Map(rdds.map((rdd, position) => [rdd, position]));
    return {
      program: basename(process.argv[1] ?? 'node'),
      startedAt: this.#startedAt,
      now: this.#now(),
      hasEnded: this.#hasEnded,
      totals: this.#totals,
      workers: [...this.#workers.values()],
      jobs: Array.from(this.#jobs.values(), (job) => ({
        ...job,
        graph: job.graph.map((rdd) => positions.get(rdd) as number),
      })),
      rdds,
      stages: [...this.#stages.values()],
      tasks: [...this.#tasks.values()],
      cache: this.#cache.rows(),
      logs: [...this.#logs.values()],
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
    this.#usage.delete(id);
    this.#cache.reported(id, []);
    this.#fail(`Lost the worker on ${worker?.name}`, cause);
  }

  #jobStarted({ job: id, action, node, callSite }: EventOf<'jobStarted'>): void {
    const graph = graphOf(node);
    this.#totals.jobs++;
    const site = describeCallSite(callSite, action);
    this.#jobs.add(id, { ...this.#span(), id, action, callSite: site, graph });
    const shuffles = new Set(graph.filter(({ isShuffle }) => isShuffle).map((rdd) => rdd.id));
    if (shuffles.size === 0) return;
    // The job shares the stages of its lineage that are running already.
    for (const stageId of this.#samples.keys()) {
      const stage = this.#stages.get(stageId);
      if (stage && shuffles.has(stage.node)) stage.jobs.push(id);
    }
  }

  #jobEnded(id: number, error: unknown): void {
    const isCancelled = error instanceof Error && error.name === 'AbortError';
    const outcome = error === undefined ? 'done' : isCancelled ? 'cancelled' : 'failed';
    this.#end(this.#jobs.get(id), outcome);
    if (outcome === 'failed') this.#fail(`Job ${id} failed`, messageOf(error));
  }

  #stageStarted({ stageId: id, job, node, tasks }: EventOf<'stageStarted'>): void {
    const earlier = this.#stages.get(id);
    this.#stages.add(id, {
      ...this.#span(),
      id,
      jobs: [...new Set([...(earlier?.jobs ?? []), job])],
      node: node.id,
      label: stageLabelOf(node),
      callSite:
        (!node.writesShuffle && this.#jobs.get(job)?.callSite) ||
        describeCallSite(node.callSite, node.operator),
      hasStarted: false,
      tasks: Math.max(tasks, earlier?.tasks ?? 0),
      done: 0,
      failed: earlier?.failed ?? 0,
      runs: (earlier?.runs ?? 0) + 1,
      rows: earlier?.rows ?? { in: 0, out: 0 },
      sizes: earlier?.sizes ?? zeroByteCounts(),
    });
    const before = Math.max(0, (earlier?.tasks ?? 0) - tasks);
    this.#samples.set(id, { before, running: 0, partitions: new Set(), times: [], reads: [] });
  }

  #summarise(id: number): void {
    const [stage, samples] = [this.#stages.get(id), this.#samples.get(id)];
    if (!stage || !samples) return;
    if (stage.end === undefined) stage.outcome = samples.running > 0 ? 'running' : 'waiting';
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
    const [row, samples] = [this.#stages.get(stage), this.#samples.get(stage)];
    if (samples) samples.running++;
    if (row && !row.hasStarted) Object.assign(row, { start: this.#now(), hasStarted: true });
  }

  #titleOf({ stageId, partition, number, worker }: TaskAttempt): string {
    return `Stage ${stageId}, partition ${partition}, attempt ${number}, on ${this.#workers.get(worker)?.name}`;
  }

  #taskPrinted(attempt: TaskAttempt, text: string): void {
    const log = this.#logs.get(attempt.id) ?? {
      at: this.#now(),
      stage: attempt.stageId,
      title: this.#titleOf(attempt),
      text: '',
      isCut: false,
    };
    log.isCut ||= log.text.length + text.length > RETENTION.logText;
    log.text = (log.text + text).slice(-RETENTION.logText);
    if (this.#logs.set(attempt.id, log).size > RETENTION.logs)
      this.#logs.delete(this.#logs.keys().next().value as number);
  }

  #taskEnded({ id, worker, stageId }: TaskAttempt, outcome: Outcome): number {
    const samples = this.#samples.get(stageId);
    // A killed attempt may end during a later run of its stage.
    if (samples) samples.running = Math.max(0, samples.running - 1);
    const task = this.#tasks.get(id);
    const lanes = this.#lanes.get(worker);
    if (task && lanes) lanes[task.lane] = false;
    this.#end(task, outcome);
    return task ? this.#now() - task.start : 0;
  }

  #countRows({ stageId, node, partition }: TaskAttempt, { rowsIn, rowsOut }: TaskMetrics): void {
    const rows = this.#stages.get(stageId)?.rows;
    if (!rows) return;
    const counted = this.#counted.get(rows) ?? new Uint8Array(node.partitions);
    if (counted[partition]) return;
    counted[partition] = 1;
    this.#counted.set(rows, counted);
    rows.in += rowsIn;
    rows.out += rowsOut;
  }

  #taskSucceeded(attempt: TaskAttempt, sizes: TaskMetrics): void {
    this.#countRows(attempt, sizes);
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
    this.#fail(
      this.#titleOf(attempt),
      fault.kind === 'timeout' ? 'The task ran for longer than taskTimeout.' : fault.message,
      fault.kind === 'error' && fault.stack ? mapStack(fault.stack) : undefined,
    );
  }
}
