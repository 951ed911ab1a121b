import assert from 'node:assert/strict';
import type { BlockRef, SchedulerCommand, SchedulerEvent } from '#rdd/scheduler/events.js';

const partitionKey = ({ owner, partition }: Pick<BlockRef, 'owner' | 'partition'>): string =>
  `${owner}:${partition}`;

/**
 * Tracks the scheduler's events and commands independently, and throws when the scheduler breaks an
 * invariant.
 */
export class Auditor {
  /** The blocks that the scheduler was told of, and has neither discarded nor been told are gone. */
  readonly #kept = new Map<string, BlockRef>();
  readonly #free = new Map<number, number>();
  readonly #running = new Map<number, { worker: number; task: string }>();
  readonly #numbers = new Map<string, number>();
  readonly #results = new Set<string>();

  get running(): number {
    return this.#running.size;
  }

  keeps(block: BlockRef): boolean {
    return this.#kept.get(partitionKey(block))?.attempt === block.attempt;
  }

  check(event: SchedulerEvent, commands: SchedulerCommand[]): void {
    this.#follow(event, commands);
    for (const command of commands) {
      if (command.kind === 'launch') this.#launched(command);
      if (command.kind !== 'accept') continue;
      assert.ok(this.#free.has(command.attempt.worker), 'a lost worker was believed');
      if (command.attempt.job === undefined) continue;
      const result = `${command.attempt.job}:${command.attempt.partition}`;
      assert.ok(!this.#results.has(result), 'a partition was accepted twice');
      this.#results.add(result);
    }
  }

  #follow(event: SchedulerEvent, commands: SchedulerCommand[]): void {
    if (event.kind === 'workerUp') this.#free.set(event.worker, event.slots);
    if (event.kind === 'evicted') this.#forget(event.block);
    if (event.kind === 'workerLost') {
      this.#free.delete(event.worker);
      for (const block of this.#kept.values())
        if (block.worker === event.worker) this.#forget(block);
      for (const [id, { worker }] of this.#running)
        if (worker === event.worker) this.#running.delete(id);
    }
    if (event.kind !== 'succeeded' && event.kind !== 'failed') return;
    const running = this.#running.get(event.attempt);
    if (!running) return;
    this.#running.delete(event.attempt);
    this.#free.set(running.worker, (this.#free.get(running.worker) as number) + 1);
    if (event.kind === 'failed') {
      if (event.fault.kind === 'unreadable') this.#forget(event.fault.block);
      return;
    }
    for (const block of event.blocks) {
      if (commands.some((command) => command.kind === 'discard' && command.block === block))
        continue;
      assert.ok(!this.#kept.has(partitionKey(block)), 'two copies of a block were kept');
      this.#kept.set(partitionKey(block), block);
    }
  }

  #forget(block: BlockRef): void {
    if (this.keeps(block)) this.#kept.delete(partitionKey(block));
  }

  #launched({ attempt, steps }: Extract<SchedulerCommand, { kind: 'launch' }>): void {
    const { id, worker, stageId, partition, number, job } = attempt;
    const task = `${stageId}:${partition}`;
    const free = this.#free.get(worker) ?? 0;
    assert.ok(free > 0, 'a task went to a full or lost worker');
    assert.equal(number, this.#numbers.get(task) ?? 0, 'attempt numbers must count up from 0');
    assert.ok(!this.#results.has(`${job}:${partition}`), 'a finished partition ran again');
    // A speculative copy repeats its original's steps, and only a second attempt can be one.
    const isCopy = number > 0 && [...this.#running.values()].some((other) => other.task === task);
    for (const step of steps) {
      if (step.kind !== 'compute' || (isCopy && !step.node.writesShuffle)) continue;
      assert.ok(
        !this.#kept.has(partitionKey({ owner: step.node.id, partition: step.partition })),
        'work that was not lost ran again',
      );
    }
    this.#free.set(worker, free - 1);
    this.#numbers.set(task, number + 1);
    this.#running.set(id, { worker, task });
  }
}
