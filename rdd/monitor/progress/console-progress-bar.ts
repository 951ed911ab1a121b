import type { EventOf, JobGroup, Monitor, MonitorEvent } from '../events.js';
import { StageProgress } from './stage-progress.js';

const MAX_BARS = 4;
const REDRAW_MS = 200;
/** A stage that is shorter than this prints nothing. */
const QUIET_MS = { terminal: 1000, plain: 3000 };
/** In a log, a stage's next line follows after half its time so far, within these bounds. */
const LOG_GAP_MS = { least: 3000, most: 60_000 };

type Screen = Pick<NodeJS.WriteStream, 'write'> & { isTTY?: boolean; columns?: number };

/** Shows the stages that run for long: as bars on a terminal, and as plain lines elsewhere. */
export class ConsoleProgressBar implements Monitor {
  readonly samples = 'progress';
  readonly #screen: Screen;
  readonly #clock: () => number;
  readonly #isTerminal: boolean;
  readonly #jobs = new Map<number, EventOf<'jobStarted'>>();
  readonly #stages = new Map<number, StageProgress>();
  readonly #groups = new WeakMap<JobGroup, StageProgress>();
  readonly #logged = new WeakMap<StageProgress, { line: string; nextAt: number }>();
  readonly #timer: NodeJS.Timeout;
  #drawn = 0;

  constructor(screen: Screen, clock = (): number => performance.now()) {
    this.#screen = screen;
    this.#clock = clock;
    this.#isTerminal = screen.isTTY === true && process.env.TERM !== 'dumb';
    this.#timer = setInterval(() => this.draw(), REDRAW_MS).unref();
  }

  onEvent(event: MonitorEvent): void {
    switch (event.kind) {
      case 'jobStarted':
        return void this.#jobs.set(event.job, event);
      case 'jobEnded':
        return this.#jobEnded(event.job, event.error);
      case 'stageStarted':
        return this.#stageStarted(event);
      case 'stageEnded':
        return void this.#stages.delete(event.stageId);
      case 'taskStarted':
        return this.#stages.get(event.attempt.stageId)?.taskStarted(event.attempt);
      case 'taskFailed':
        return this.#stages.get(event.attempt.stageId)?.taskFailed(event.attempt);
      case 'taskSucceeded': {
        const stage = this.#stages.get(event.attempt.stageId);
        return stage?.taskSucceeded(event.attempt, event.input, this.#clock());
      }
      case 'sampled':
        for (const stage of this.#started())
          for (const [id, input] of event.sample.attempts)
            stage.taskSampled(id, input, this.#clock());
    }
  }

  async draw(): Promise<void> {
    if (this.#shown().length === 0) return this.clear();
    const { barLine, plainLine } = await import('./lines.js');
    const now = this.#clock();
    const shown = this.#shown();
    if (this.#isTerminal) {
      const lines = shown.map((stage) => `${barLine(stage, now, this.#screen.columns || 80)}\n`);
      this.clear();
      this.#screen.write(lines.join(''));
      this.#drawn = lines.length;
      return;
    }
    for (const stage of shown) {
      const last = this.#logged.get(stage);
      const line = last && now < last.nextAt ? last.line : plainLine(stage, now);
      if (line === last?.line) continue;
      const gap = Math.max(LOG_GAP_MS.least, (now - (stage.startedAt as number)) / 2);
      this.#logged.set(stage, { line, nextAt: now + Math.min(LOG_GAP_MS.most, gap) });
      this.#screen.write(`${line}\n`);
    }
  }

  clear(): void {
    if (this.#drawn > 0) this.#screen.write(`\x1b[${this.#drawn}A\x1b[0J`);
    this.#drawn = 0;
  }

  close(): void {
    clearInterval(this.#timer);
    this.clear();
  }

  #started(): StageProgress[] {
    return [...new Set(this.#stages.values())].filter(({ startedAt }) => startedAt !== undefined);
  }

  #shown(): StageProgress[] {
    const startedBy = this.#clock() - QUIET_MS[this.#isTerminal ? 'terminal' : 'plain'];
    return this.#started()
      .filter(({ startedAt }) => (startedAt as number) <= startedBy)
      .slice(0, MAX_BARS);
  }

  #stageStarted({ stageId, job, node, tasks }: EventOf<'stageStarted'>): void {
    const start = this.#jobs.get(job);
    const group = node === start?.node ? start.group : undefined;
    const stage =
      (group && this.#groups.get(group)) ??
      new StageProgress(node, start?.callSite, group ?? { tasks });
    if (group) this.#groups.set(group, stage);
    this.#stages.set(stageId, stage);
  }

  #jobEnded(job: number, error: unknown): void {
    const group = this.#jobs.get(job)?.group;
    this.#jobs.delete(job);
    const stage = group && this.#groups.get(group);
    // The user's program resumes after a job and may print, so the bars must be gone.
    if (error !== undefined || !stage || stage.done.size >= stage.size.tasks) this.clear();
  }
}
