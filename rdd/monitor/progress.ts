import { chalkStderr as chalk } from 'chalk';
import type { RddNode } from '../lineage/rdd-node.js';
import type { Monitor, MonitorEvent } from './events.js';

const BAR_WIDTH = 24;
const MAX_BARS = 4;
/** The time between redraws. A job that is shorter than this usually prints nothing. */
const INTERVAL_MS = { terminal: 200, plain: 2000 };

interface Bar {
  label: string;
  tasks: number;
  done: Set<number>;
  isRunning: boolean;
}

type Screen = Pick<NodeJS.WriteStream, 'write'> & { isTTY?: boolean; columns?: number };

const labelOf = (node: RddNode): string =>
  node.name ?? node.lineage?.parents[0]?.name ?? node.operator;

/** Shows running stages: as bars on a terminal, and as plain lines elsewhere. */
export class ConsoleProgressBar implements Monitor {
  readonly #screen: Screen;
  readonly #isTerminal: boolean;
  readonly #bars = new Map<number, Bar>();
  readonly #timer: NodeJS.Timeout;
  #drawn = 0;
  #lastLine = '';

  constructor(screen: Screen) {
    this.#screen = screen;
    this.#isTerminal = screen.isTTY === true && process.env.TERM !== 'dumb';
    this.#timer = setInterval(
      () => this.draw(),
      INTERVAL_MS[this.#isTerminal ? 'terminal' : 'plain'],
    ).unref();
  }

  onEvent(event: MonitorEvent): void {
    if (event.kind === 'stageStarted') {
      this.#bars.set(event.stageId, {
        label: labelOf(event.node),
        tasks: event.tasks,
        done: new Set(),
        isRunning: false,
      });
    } else if (event.kind === 'taskStarted' || event.kind === 'taskSucceeded') {
      const bar = this.#bars.get(event.attempt.stageId);
      if (bar) bar.isRunning = true;
      if (event.kind === 'taskSucceeded') bar?.done.add(event.attempt.partition);
    } else if (event.kind === 'stageEnded') this.#bars.delete(event.stageId);
    // The user's program resumes after a job and may print, so the bars must be gone.
    else if (event.kind === 'jobEnded') this.clear();
  }

  draw(): void {
    const shown = [...this.#bars].filter(([, bar]) => bar.isRunning).slice(0, MAX_BARS);
    const count = ({ done, tasks }: Bar): string => `${Math.min(done.size, tasks)}/${tasks}`;
    if (!this.#isTerminal) {
      const line = shown
        .map(([id, bar]) => `stage ${id} (${bar.label}): ${count(bar)} tasks`)
        .join(', ');
      if (line !== '' && line !== this.#lastLine) this.#screen.write(`${line}\n`);
      this.#lastLine = line;
      return;
    }
    this.clear();
    for (const [id, bar] of shown) {
      const filled = Math.round(BAR_WIDTH * Math.min(1, bar.done.size / bar.tasks));
      // A line that wrapped could not be erased.
      const room = Math.max(0, (this.#screen.columns || 80) - BAR_WIDTH - 2);
      const text = `${count(bar)} stage ${id} ${bar.label}`.replace(/\p{Cc}/gu, ' ').slice(0, room);
      this.#screen.write(
        `${chalk.cyan('█'.repeat(filled))}${chalk.dim('░'.repeat(BAR_WIDTH - filled))} ${text}\n`,
      );
    }
    this.#drawn = shown.length;
  }

  clear(): void {
    if (this.#drawn > 0) this.#screen.write(`\x1b[${this.#drawn}A\x1b[0J`);
    this.#drawn = 0;
  }

  close(): void {
    clearInterval(this.#timer);
    this.clear();
  }
}
