import assert from 'node:assert/strict';
import type {
  BlockRef,
  JobFailure,
  SchedulerCommand,
  SchedulerEvent,
  SchedulerPolicy,
  TaskFault,
} from '#rdd/scheduler/events.js';
import { Scheduler } from '#rdd/scheduler/scheduler.js';
import { Auditor } from './auditor.js';
import { computed, fetched, type RandomInt } from './programs.js';

type LaunchCommand = Extract<SchedulerCommand, { kind: 'launch' }>;

/** The fault to inject into a task attempt, if any. */
export type InjectedFault = 'throws' | 'hangs' | 'straggles' | undefined;

interface Host {
  isUp: boolean;
  blocks: Map<string, { ref: BlockRef; value: number }>;
}

const keyOf = ({ owner, partition, attempt }: BlockRef): string =>
  `${owner}:${partition}:${attempt}`;
const TICK_MS = 100;
const MAX_TIME_MS = 3_600_000;

/** Simulated workers around the real scheduler, on a clock of whole simulated milliseconds. */
export class SimulatedCluster {
  readonly scheduler: Scheduler;
  readonly auditor = new Auditor();
  readonly hosts = new Map<number, Host>();
  readonly results = new Map<string, number>();
  readonly outcomes = new Map<number, JobFailure | 'done'>();
  launches = 0;
  /** Real milliseconds spent inside the scheduler. */
  busy = 0;
  injectedFault: () => InjectedFault = () => undefined;
  readonly #randomInt: RandomInt;
  readonly #timers = new Map<number, (() => void)[]>();
  readonly #active = new Map<number, LaunchCommand>();
  readonly #values = new Map<number, number>();
  #now = 0;
  #jobs = 0;

  constructor(policy: SchedulerPolicy, randomInt: RandomInt) {
    this.scheduler = new Scheduler(policy);
    this.#randomInt = randomInt;
  }

  after(delay: number, action: () => void): void {
    const time = this.#now + 1 + delay;
    if (!this.#timers.get(time)?.push(action)) this.#timers.set(time, [action]);
  }

  addWorker(slots: number): void {
    const worker = this.hosts.size + 1;
    this.hosts.set(worker, { isUp: true, blocks: new Map() });
    this.send({ kind: 'workerUp', worker, slots });
  }

  send(event: SchedulerEvent): void {
    if (event.kind === 'submit') this.#jobs++;
    const start = performance.now();
    const commands = this.scheduler.handle(event, this.#now);
    this.busy += performance.now() - start;
    this.auditor.check(event, commands);
    for (const command of commands) this.#perform(command);
  }

  /** Runs until nothing is left to happen. */
  run(): void {
    while (this.#timers.size > 0 || this.outcomes.size < this.#jobs) {
      assert.ok(++this.#now < MAX_TIME_MS, 'a job never ended');
      for (const action of this.#timers.get(this.#now) ?? []) action();
      this.#timers.delete(this.#now);
      if (this.#now % TICK_MS === 0) this.send({ kind: 'tick' });
    }
  }

  #perform(command: SchedulerCommand): void {
    if (command.kind === 'launch') this.#launch(command);
    else if (command.kind === 'discard')
      this.hosts.get(command.block.worker)?.blocks.delete(keyOf(command.block));
    else if (command.kind === 'kill') {
      const launch = this.#active.get(command.attempt.id);
      // The attempt may still succeed before this arrives.
      if (launch) this.after(this.#randomInt(60), () => this.#end(launch, { kind: 'cancelled' }));
    } else if (command.kind === 'accept') {
      const { id, job, partition } = command.attempt;
      if (job !== undefined)
        this.results.set(`${job}:${partition}`, this.#values.get(id) as number);
    } else if (command.kind === 'jobDone' || command.kind === 'jobFailed') {
      assert.ok(!this.outcomes.has(command.job), 'a job ended twice');
      this.outcomes.set(command.job, command.kind === 'jobDone' ? 'done' : command.failure);
    }
  }

  #launch(launch: LaunchCommand): void {
    this.launches++;
    this.#active.set(launch.attempt.id, launch);
    const injectedFault = this.injectedFault();
    if (injectedFault === 'hangs') return;
    const fault: TaskFault | undefined =
      injectedFault === 'throws' ? { kind: 'error', message: 'simulated' } : undefined;
    this.after(
      injectedFault === 'straggles' ? 2000 + this.#randomInt(2500) : this.#randomInt(50),
      () => this.#end(launch, fault),
    );
  }

  #end(launch: LaunchCommand, given: TaskFault | undefined): void {
    const { id: attempt, worker } = launch.attempt;
    if (!this.#active.delete(attempt) || !this.hosts.get(worker)?.isUp) return;
    const outcome = given ?? this.#execute(launch);
    const checksum = this.#values.get(attempt);
    // Reports take time, so one may arrive after its worker was declared lost.
    this.after(this.#randomInt(20), () =>
      this.send(
        Array.isArray(outcome)
          ? { kind: 'succeeded', attempt, blocks: outcome, checksum }
          : { kind: 'failed', attempt, fault: outcome },
      ),
    );
  }

  #execute({
    attempt: { id: attempt, worker },
    steps,
    shuffles,
  }: LaunchCommand): BlockRef[] | TaskFault {
    const values: number[] = [];
    const made: { ref: BlockRef; value: number }[] = [];
    for (const step of steps) {
      if (step.kind === 'compute') {
        const { node, partition, inputs } = step;
        const value = computed(
          node,
          partition,
          inputs.map((input) => values[input]),
        );
        if (node.storage || node.writesShuffle)
          made.push({ ref: { worker, owner: node.id, partition, attempt }, value });
        values.push(value);
        continue;
      }
      assert.ok(step.kind === 'stored' || step.kind === 'shuffle');
      const read: number[] = [];
      for (const block of step.kind === 'stored'
        ? [step.block]
        : (shuffles.get(step.node.id) ?? [])) {
        const host = this.hosts.get(block.worker);
        const found = host?.isUp ? host.blocks.get(keyOf(block)) : undefined;
        if (!found) return { kind: 'unreadable', block, message: 'simulated' };
        read.push(found.value);
      }
      values.push(step.kind === 'stored' ? read[0] : fetched(step.bucket, read));
    }
    for (const block of made) this.hosts.get(worker)?.blocks.set(keyOf(block.ref), block);
    this.#values.set(attempt, values[values.length - 1]);
    return made.map(({ ref }) => ref);
  }
}
