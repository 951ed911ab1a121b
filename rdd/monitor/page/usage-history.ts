import type { WorkerSample } from '../../wire/messages.js';
import type { UsagePoint } from './client/page-state.js';

const MAX_POINTS = 240;

/** One worker's CPU and memory over its whole life. Its points grow wider, and never too many. */
export class UsageHistory {
  readonly points: UsagePoint[] = [];
  readonly #start: number;
  #last: WorkerSample | undefined;
  /** The milliseconds that a point covers before the next one begins. */
  #width = 0;

  constructor(start: number) {
    this.#start = start;
  }

  add(sample: WorkerSample, now: number): void {
    const { uptime = 0, cpuTime = 0 } = this.#last ?? {};
    this.#last = sample;
    const cores =
      Math.round((100 * (sample.cpuTime - cpuTime)) / Math.max(1, sample.uptime - uptime)) / 100;
    const { points } = this;
    points.push([now, cores, sample.residentBytes]);
    if (points.length > 1 && this.#widthOf(points.length - 2) < this.#width)
      this.#mergeWithNext(points.length - 2);
    if (points.length <= MAX_POINTS) return;
    for (let i = 0; i + 1 < points.length; i++) this.#mergeWithNext(i);
    this.#width = (now - this.#start) / points.length;
  }

  #widthOf(i: number): number {
    return this.points[i][0] - (this.points[i - 1]?.[0] ?? this.#start);
  }

  /** The merged point has the mean of the CPU and the peak of the memory. */
  #mergeWithNext(i: number): void {
    const [[, coresA, memoryA], [end, coresB, memoryB]] = this.points.slice(i, i + 2);
    const [a, b] = [this.#widthOf(i), this.#widthOf(i + 1)];
    const cores = Math.round((100 * (coresA * a + coresB * b)) / (a + b || 1)) / 100;
    this.points.splice(i, 2, [end, cores, Math.max(memoryA, memoryB)]);
  }
}
