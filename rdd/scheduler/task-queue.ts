import type { JobShare, Stage, StageTask } from './stage.js';

/**
 * The slots are shared between this many jobs: those with the fewest tasks left. More would all
 * finish late, and hold their shuffles and results at the same time.
 */
const SHARING_JOBS = 4;
/** A job with no running task counts as the smallest once younger jobs have overtaken it this often. */
const MAX_OVERTAKEN = 8;
/** Only this many stages of the oldest jobs compete for a slot, which bounds the cost of a choice. */
const COMPETING_STAGES = 128;

const sizeOf = ({ overtaken, left }: JobShare): number => (overtaken < MAX_OVERTAKEN ? left : 0);

/** Orders jobs by their claim to a free slot, the strongest first. */
export function compareShares(a: JobShare, b: JobShare): number {
  return a.running - b.running || sizeOf(a) - sizeOf(b) || a.job - b.job;
}

/** One stage's tasks, first in and first out. It skips the tasks that are no longer wanted. */
class StageQueue {
  readonly stage: Stage;
  #tasks: StageTask[] = [];
  #head = 0;

  constructor(stage: Stage) {
    this.stage = stage;
  }

  push(task: StageTask): void {
    this.#tasks.push(task);
  }

  peek(): StageTask | undefined {
    while (this.#head < this.#tasks.length && !this.#tasks[this.#head].isLive) this.#head++;
    if (this.#head * 2 > this.#tasks.length) {
      this.#tasks = this.#tasks.slice(this.#head);
      this.#head = 0;
    }
    return this.#tasks[this.#head];
  }

  removeFirst(): void {
    this.#head++;
  }
}

/** Tasks that are ready to run, from which jobs are served fairly. */
export class TaskQueue {
  /** The oldest job's stages come first. */
  readonly #queues: StageQueue[] = [];
  readonly #byStage = new Map<Stage, StageQueue>();

  push(task: StageTask): void {
    const { stage } = task;
    let queue = this.#byStage.get(stage);
    if (!queue) {
      queue = new StageQueue(stage);
      this.#byStage.set(stage, queue);
      const before = this.#queues.findLastIndex(
        (other) => other.stage.share.job <= stage.share.job,
      );
      this.#queues.splice(before + 1, 0, queue);
    }
    queue.push(task);
  }

  /** Returns the first task of the oldest job. */
  oldest(): StageTask | undefined {
    this.prune(1);
    return this.#queues[0]?.peek();
  }

  /** Returns the first task of the job whose turn it is. */
  fairest(): StageTask | undefined {
    this.prune();
    if (this.#queues.length <= 1) return this.#queues[0]?.peek();
    const competing = this.#queues.slice(0, COMPETING_STAGES);
    const [share] = [...new Set(competing.map(({ stage }) => stage.share))]
      .sort((a, b) => sizeOf(a) - sizeOf(b))
      .slice(0, SHARING_JOBS)
      .sort(compareShares);
    return competing.find(({ stage }) => stage.share === share)?.peek();
  }

  /** Removes the task that `oldest` or `fairest` has just returned. */
  remove(task: StageTask): void {
    this.#byStage.get(task.stage)?.removeFirst();
    this.prune();
  }

  /** Records that a slot went to `winner`, so that a stream of small jobs starves no older one. */
  recordTurn(winner: JobShare): void {
    for (const { stage } of this.#queues.slice(0, COMPETING_STAGES)) {
      if (stage.share.job >= winner.job) return;
      if (stage.share.running === 0) return void stage.share.overtaken++;
    }
  }

  /** Forgets stages that have no task here any more, until the first `count` all have one. */
  prune(count = COMPETING_STAGES): void {
    for (let i = 0; i < Math.min(count, this.#queues.length); ) {
      if (this.#queues[i].peek()) i++;
      else this.#byStage.delete(this.#queues.splice(i, 1)[0].stage);
    }
  }
}
