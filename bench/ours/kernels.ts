// The kernels alone, in one thread, with the copying that their callers pay for.
import { nearestCentres } from '#mllib/kernels/nearest.js';
import { addRows, emptyMoments } from '#mllib/linalg/moments.js';
import { Random } from '#mllib/linalg/random.js';
import type { Product } from '../workloads/kernels.js';
import type { Job, Program } from './program.js';

function uniform(length: number): Float64Array {
  const random = new Random(length);
  return Float64Array.from({ length }, () => random.next());
}

function repeated(times: number, multiplyAddsEach: number, work: () => unknown): Job {
  return {
    async run() {
      for (let i = 0; i < times; i++) work();
      return { answer: () => ({ multiplyAdds: times * multiplyAddsEach }) };
    },
  };
}

export const nearest: Program<Product> = (_, { rows, inner, columns, times }) => {
  const [points, centres] = [uniform(rows * inner), uniform(columns * inner)];
  return repeated(times, rows * inner * columns, () => nearestCentres(points, centres, inner));
};

/** The result is symmetric and the kernel computes half of it, so only that half is counted. */
export const gram: Program<Product> = (_, { inner: rows, columns, times }) => {
  const examples = { rows, features: uniform(rows * (columns - 1)), labels: uniform(rows) };
  const triangle = (columns * (columns + 1)) / 2;
  return repeated(times, rows * triangle, () => addRows(emptyMoments(columns), examples));
};
