import type { RddNode } from '../lineage/rdd-node.js';
import { BlockTracker } from './block-tracker.js';
import type {
  BlockRef,
  JobFailure,
  SchedulerCommand,
  SchedulerEvent,
  SchedulerPolicy,
  TaskAttempt,
  TaskFault,
} from './events.js';
import { FileLocality, requiredHost } from './file-locality.js';
import { type PlanStep, planTask } from './plan.js';
import { SlotAllocator } from './slot-allocator.js';
import {
  dependentJobs,
  type JobShare,
  Stage,
  type StageHistory,
  StageTask,
  stragglers,
  transferIfSmaller,
} from './stage.js';

/**
 * How long a task must have run to get a speculative copy. A copy on the same worker rarely helps,
 * so it starts later.
 */
const STRAGGLER_MS = { elsewhere: 2000, sameWorker: 10_000 };
/**
 * An input block can vanish through no fault of its reader, so each retry allows this many fetch
 * failures.
 */
const FETCH_FAILURES_PER_RETRY = 4;
/**
 * Eviction from the cache is normal, so this many more fetch failures are allowed for it, even with
 * retries off.
 */
const EVICTION_FETCH_FAILURES = 16;

interface ActiveAttempt {
  attempt: TaskAttempt;
  task: StageTask;
  steps: PlanStep<BlockRef>[];
  isKilled: boolean;
}

function newHistory(): StageHistory {
  return { stageId: undefined, attempts: [], checksums: [], wasRead: false };
}

/**
 * Turns jobs into task attempts. It is a synchronous state machine: `handle` is the only way in,
 * and it does no I/O and reads no clock.
 *
 * Work is pulled, not pushed. A task is planned against the blocks that exist at that moment, and
 * waits for the shuffles that it lacks; a shuffle's stage exists only while a task waits for it.
 * Recovery is therefore no special case: lost blocks are forgotten, and whoever needs them asks.
 */
export class Scheduler {
  readonly #policy: SchedulerPolicy;
  readonly #blockTracker = new BlockTracker();
  readonly #slots = new SlotAllocator();
  readonly #fileLocality = new FileLocality();
  readonly #jobs = new Map<number, Stage>();
  /** Stages and histories of shuffles, by their writer's id. */
  readonly #shuffles = new Map<number, Stage>();
  readonly #histories = new Map<number, StageHistory>();
  readonly #running = new Map<number, ActiveAttempt>();
  /** Tasks that are neither queued, waiting nor running. Empty between events. */
  readonly #unplanned = new Set<StageTask>();
  /** Stages whose start has yet to be announced, with their task counts. Empty between events. */
  #starting: [Stage, number][] = [];
  #commands: SchedulerCommand[] = [];
  #now = 0;
  #stageCount = 0;
  #attemptCount = 0;

  constructor(policy: SchedulerPolicy) {
    this.#policy = policy;
  }

  /** True when no job, attempt or block is remembered. */
  get isEmpty(): boolean {
    const tables = [this.#jobs, this.#shuffles, this.#histories, this.#running];
    return tables.every(({ size }) => size === 0) && this.#blockTracker.isEmpty;
  }

  /**
   * Applies one event at the time `now`, in milliseconds, and returns the commands that follow from
   * it.
   */
  handle(event: SchedulerEvent, now: number): SchedulerCommand[] {
    this.#now = now;
    this.#apply(event);
    this.#dispatch();
    const commands = this.#commands;
    this.#commands = [];
    return commands;
  }

  #apply(event: SchedulerEvent): void {
    switch (event.kind) {
      case 'submit': {
        const share = { job: event.job, running: 0, left: 0, overtaken: 0 };
        const stage = new Stage(event.node, newHistory(), share, event.job);
        this.#jobs.set(event.job, stage);
        this.#start(stage, event.partitions);
        if (stage.tasks.size === 0) this.#complete(stage);
        break;
      }
      case 'abort':
        this.#failJob(event.job, { kind: 'aborted', reason: event.reason });
        break;
      case 'workerUp':
        this.#slots.add(event.worker, event.slots, event.host);
        if (event.cachesFiles) this.#fileLocality.addWorker(event.worker);
        break;
      case 'workerLost':
        this.#slots.remove(event.worker, this.#now);
        for (const block of this.#blockTracker.removeWorker(event.worker))
          this.#recomputeIfRunning(block);
        for (const { attempt } of [...this.#running.values()]) {
          if (attempt.worker !== event.worker) continue;
          this.#failed(attempt.id, { kind: 'workerLost', message: event.message });
        }
        break;
      case 'succeeded':
        this.#succeeded(event.attempt, event.blocks, event.checksum);
        break;
      case 'failed':
        this.#failed(event.attempt, event.fault);
        break;
      case 'evicted':
        this.#blockTracker.remove(event.block);
        break;
      case 'release':
        this.#blockTracker.release(event.owner);
        this.#histories.delete(event.owner);
        break;
      case 'tick':
        this.#tick();
        break;
    }
  }

  #start(stage: Stage, partitions: readonly number[]): void {
    this.#starting.push([stage, partitions.length]);
    for (const partition of partitions) this.#addTask(stage, partition);
  }

  /** Stages are found from a job's last one backwards, and numbered in the order in which they can run. */
  #announceStages(): void {
    if (this.#starting.length === 0) return;
    this.#starting.sort(([a], [b]) => a.node.id - b.node.id);
    for (const [{ node, history, share }, tasks] of this.#starting) {
      history.stageId ??= this.#stageCount++;
      const { stageId } = history;
      this.#commands.push({ kind: 'stageStarted', stageId, job: share.job, node, tasks });
    }
    this.#starting = [];
  }

  #addTask(stage: Stage, partition: number): void {
    const task = new StageTask(stage, partition);
    stage.tasks.set(partition, task);
    stage.share.left++;
    this.#unplanned.add(task);
  }

  /**
   * Adds a task for a lost block if its stage is running. Otherwise the block is recomputed when a
   * task next needs it.
   */
  #recomputeIfRunning({ owner, partition }: BlockRef): void {
    const stage = this.#shuffles.get(owner);
    if (stage) this.#addTask(stage, partition);
  }

  #stageOf(node: RddNode, share: JobShare): Stage {
    let stage = this.#shuffles.get(node.id);
    if (stage) return stage;
    const history = this.#histories.get(node.id) ?? newHistory();
    this.#histories.set(node.id, history);
    stage = new Stage(node, history, share);
    this.#shuffles.set(node.id, stage);
    const partitions = Array.from({ length: node.partitions }, (_, partition) => partition);
    const missing = partitions.filter((partition) => !this.#blockTracker.find(node.id, partition));
    this.#start(stage, missing);
    return stage;
  }

  /** Returns the task's steps if it can run now. Otherwise it is left waiting, or failed. */
  #plan(task: StageTask): PlanStep<BlockRef>[] | undefined {
    const steps = planTask(task.stage.node, task.partition, (node, partition) =>
      this.#blockTracker.find(node.id, partition),
    );
    for (const step of steps) {
      if (step.kind === 'lost') {
        this.#failStage(task.stage, { kind: 'checkpointLost', node: step.node });
        return undefined;
      }
      if (step.kind === 'shuffle' && !this.#blockTracker.all(step.node.id, step.node.partitions)) {
        const needed = this.#stageOf(step.node, task.stage.share);
        transferIfSmaller(needed, task.stage.share);
        needed.waiters.add(task);
        task.waitsFor.add(needed);
      }
    }
    return task.waitsFor.size === 0 ? steps : undefined;
  }

  #dispatch(): void {
    for (;;) {
      for (const task of this.#unplanned) {
        this.#unplanned.delete(task);
        const steps = task.isLive ? this.#plan(task) : undefined;
        if (!steps) continue;
        const holder = steps.find((step) => step.kind === 'stored')?.block.worker;
        task.host = requiredHost(steps);
        this.#slots.enqueue(task, holder ?? this.#fileLocality.preferredWorker(steps), this.#now);
      }
      this.#announceStages();
      const match = this.#slots.match();
      if (!match) return;
      // Blocks may have come or gone while it was queued.
      const steps = this.#plan(match[0]);
      if (!steps) continue;
      if (requiredHost(steps) === match[0].host) this.#launch(match[0], match[1], steps);
      else this.#unplanned.add(match[0]);
    }
  }

  #launch(task: StageTask, worker: number, steps: PlanStep<BlockRef>[]): void {
    const { partition } = task;
    const { node, job, history } = task.stage;
    const number = history.attempts[partition] ?? 0;
    history.attempts[partition] = number + 1;
    const id = ++this.#attemptCount;
    const stageId = history.stageId as number;
    const attempt = { id, worker, stageId, node, partition, number, startedAt: this.#now, job };
    const shuffles = new Map<number, readonly BlockRef[]>();
    for (const step of steps) {
      if (step.kind !== 'shuffle') continue;
      shuffles.set(step.node.id, this.#blockTracker.all(step.node.id, step.node.partitions) ?? []);
      const read = this.#histories.get(step.node.id);
      if (read) read.wasRead = true;
    }
    task.running.add(attempt);
    task.stage.running++;
    task.stage.share.running++;
    this.#running.set(id, { attempt, task, steps, isKilled: false });
    this.#slots.occupy(worker);
    this.#commands.push({ kind: 'launch', attempt, steps, shuffles });
  }

  /**
   * Frees an attempt's slot. Returns undefined for a late report from a worker that was declared
   * lost.
   */
  #finish(id: number): ActiveAttempt | undefined {
    const running = this.#running.get(id);
    if (!running) return undefined;
    this.#running.delete(id);
    running.task.running.delete(running.attempt);
    running.task.stage.running--;
    running.task.stage.share.running--;
    this.#slots.release(running.attempt.worker);
    return running;
  }

  #succeeded(id: number, blocks: readonly BlockRef[], checksum: number | undefined): void {
    const running = this.#finish(id);
    if (!running) return;
    const { attempt, task, steps, isKilled } = running;
    const { stage, partition } = task;
    const { checksums, wasRead } = stage.history;
    const changed = wasRead && checksums[partition] !== checksum;
    const isWanted = (owner: number): boolean =>
      (owner === stage.node.id && stage.node.writesShuffle) ||
      steps.some((step) => step.kind === 'compute' && step.node.id === owner && step.node.storage);
    for (const block of blocks) {
      const kept = !isKilled && !changed && isWanted(block.owner) && this.#blockTracker.add(block);
      if (!kept) this.#commands.push({ kind: 'discard', block });
    }
    if (isKilled) return;
    if (changed) return void this.#failStage(stage, { kind: 'changed', attempt });

    checksums[partition] = checksum;
    this.#fileLocality.record(steps, attempt.worker);
    stage.durations.push(this.#now - attempt.startedAt);
    this.#commands.push({ kind: 'accept', attempt });
    for (const worker of task.failedOn) {
      if (worker === attempt.worker || !this.#slots.blame(worker, this.#now)) continue;
      this.#commands.push({ kind: 'workerExcluded', worker });
    }
    this.#drop(task);
    if (stage.tasks.size === 0) this.#complete(stage);
  }

  #failed(id: number, fault: TaskFault): void {
    const running = this.#finish(id);
    if (!running) return;
    if (fault.kind === 'unreadable' && this.#blockTracker.remove(fault.block)) {
      this.#commands.push({ kind: 'discard', block: fault.block });
      this.#recomputeIfRunning(fault.block);
    }
    if (!running.isKilled) this.#retry(running, fault);
  }

  #retry({ attempt, task }: ActiveAttempt, fault: TaskFault): void {
    const { retries } = this.#policy;
    let isOutOfRetries: boolean;
    if (fault.kind === 'unreadable') {
      const spare = this.#histories.has(fault.block.owner) ? 0 : EVICTION_FETCH_FAILURES;
      isOutOfRetries = ++task.fetchFailures > retries * FETCH_FAILURES_PER_RETRY + spare;
    } else {
      task.failedOn.add(attempt.worker);
      const allowed = fault.kind === 'timeout' ? Math.min(retries, 1) : retries;
      const isRepeatable = fault.kind === 'error' && fault.isRepeatable === true;
      isOutOfRetries = ++task.failures > allowed || isRepeatable;
    }
    if (task.running.size > 0) return;
    const tries = task.failures + task.fetchFailures;
    if (isOutOfRetries) this.#failStage(task.stage, { kind: 'task', fault, attempt, tries });
    else this.#unplanned.add(task);
  }

  /**
   * Asks the worker to stop an attempt. The attempt keeps its slot until the worker reports its
   * end.
   */
  #kill(running: ActiveAttempt): void {
    running.isKilled = true;
    running.task.running.delete(running.attempt);
    this.#commands.push({ kind: 'kill', attempt: running.attempt });
  }

  #drop(task: StageTask): void {
    task.isLive = false;
    task.stage.tasks.delete(task.partition);
    task.stage.share.left--;
    for (const { id } of [...task.running]) this.#kill(this.#running.get(id) as ActiveAttempt);
  }

  #complete(stage: Stage): void {
    this.#end(stage);
    if (stage.job !== undefined) this.#commands.push({ kind: 'jobDone', job: stage.job });
    for (const waiter of stage.waiters) {
      waiter.waitsFor.delete(stage);
      if (waiter.waitsFor.size === 0) this.#unplanned.add(waiter);
    }
  }

  #end(stage: Stage): void {
    this.#announceStages();
    this.#commands.push({ kind: 'stageEnded', stageId: stage.history.stageId as number });
    if (stage.job === undefined) this.#shuffles.delete(stage.node.id);
    else this.#jobs.delete(stage.job);
  }

  #failStage(stage: Stage, failure: JobFailure): void {
    for (const job of dependentJobs(stage)) this.#failJob(job, failure);
  }

  /** Ends the job's stage, and every stage for which no other job waits. */
  #failJob(job: number, failure: JobFailure): void {
    const last = this.#jobs.get(job);
    if (!last) return;
    const unwanted = new Set([last]);
    for (const stage of unwanted) {
      for (const task of stage.tasks.values()) {
        this.#drop(task);
        for (const needed of task.waitsFor) {
          needed.waiters.delete(task);
          if (needed.waiters.size === 0) unwanted.add(needed);
        }
      }
      this.#end(stage);
    }
    this.#slots.dropFinishedTasks();
    this.#commands.push({ kind: 'jobFailed', job, failure });
  }

  #tick(): void {
    for (const running of this.#running.values()) {
      if (running.isKilled) continue;
      if (this.#now - running.attempt.startedAt <= this.#policy.taskTimeout) continue;
      this.#kill(running);
      this.#retry(running, { kind: 'timeout' });
    }
    const { hostTimeout: timeout = Infinity } = this.#policy;
    for (const { stage, host } of this.#slots.strandedTasks(this.#now - timeout))
      this.#failStage(stage, { kind: 'hostLost', host: host as string, timeout });
    this.#slots.tick(this.#now);
    this.#dispatch();
    if (!this.#policy.speculation || this.#slots.findIdle(() => true) === undefined) return;
    const isAlone = this.#slots.workerCount === 1;
    const floor = isAlone ? STRAGGLER_MS.sameWorker : STRAGGLER_MS.elsewhere;
    for (const stage of [...this.#jobs.values(), ...this.#shuffles.values()]) {
      for (const task of stragglers(stage, this.#now, floor)) this.#speculate(task, isAlone);
    }
  }

  #speculate(task: StageTask, isAlone: boolean): void {
    const [original] = task.running;
    const { steps } = this.#running.get(original.id) as ActiveAttempt;
    const worker = this.#slots.findIdle((id) => isAlone || id !== original.worker);
    const isRepeatable = steps.every((step) => {
      if (step.kind === 'compute') return !step.node.hasEffects;
      if (step.kind === 'stored')
        return this.#blockTracker.find(step.node.id, step.block.partition) === step.block;
      return step.kind !== 'shuffle' || this.#blockTracker.all(step.node.id, step.node.partitions);
    });
    if (worker === undefined || !isRepeatable || task.host !== undefined) return;
    task.wasSpeculated = true;
    this.#launch(task, worker, steps);
  }
}
