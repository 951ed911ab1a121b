// Algorithm 1 of Spark-MOPSO-Avg. A particle's position is its k centres, one after the other.
import type { Random } from '../../linalg/random.js';
import { joinRows, squaredDistance } from '../../linalg/rows.js';
import { dominates, type Fitness, leaderOf, paretoFront } from './pareto.js';

/** A particle's position, with its fitness. */
export interface Solution extends Fitness {
  position: Float64Array;
}

/** The options of `Mopso` that steer the swarm. */
export interface SwarmSettings {
  k: number;
  particles: number;
  maxIter: number;
  archiveSize: number;
  inertiaStart: number;
  inertiaEnd: number;
  c1: number;
  c2: number;
}

/** The search space: a sample of the rows, and the range of each feature. */
export interface SearchSpace {
  sample: Float64Array[];
  ranges: { min: number; max: number }[];
}

/** The fastest a coordinate may move in one step, as a share of its feature's range. */
const MAX_SPEED = 0.2;
/** Max-min picks among this many random rows a centre. Over all rows it always picks outliers. */
const DRAWS_PER_CENTRE = 10;

/**
 * Chooses centres by max-min: a random row, and then each time the row farthest from those chosen.
 */
export function maxMinCentres(rows: Float64Array[], k: number, random: Random): Float64Array {
  const chosen = [rows[random.int(rows.length)]];
  const nearest = new Float64Array(rows.length).fill(Infinity);
  while (chosen.length < k) {
    const last = chosen[chosen.length - 1];
    let farthest = 0;
    for (const [i, row] of rows.entries()) {
      nearest[i] = Math.min(nearest[i], squaredDistance(row, 0, last, 0, row.length));
      if (nearest[i] > nearest[farthest]) farthest = i;
    }
    chosen.push(rows[farthest]);
  }
  return joinRows(chosen);
}

const clamp = (value: number, min: number, max: number): number =>
  Math.min(max, Math.max(min, value));

/** Runs the particle swarm optimisation, and returns its archive by rising deviation. */
export async function runSwarm(
  evaluate: (positions: Float64Array[]) => Promise<Fitness[]>,
  { sample, ranges }: SearchSpace,
  settings: SwarmSettings,
  random: Random,
): Promise<Solution[]> {
  const { k, maxIter, archiveSize, inertiaStart, inertiaEnd, c1, c2 } = settings;
  const rangeAt = (d: number): SearchSpace['ranges'][number] => ranges[d % ranges.length];
  const maxSpeed = (d: number): number => MAX_SPEED * (rangeAt(d).max - rangeAt(d).min);
  const score = async (positions: Float64Array[]): Promise<Solution[]> =>
    (await evaluate(positions)).map((fitness, p) => ({ ...fitness, position: positions[p] }));

  let swarm = await score(
    Array.from({ length: settings.particles }, () => {
      const drawn = random.sample(sample.length, DRAWS_PER_CENTRE * k).map((i) => sample[i]);
      return maxMinCentres(drawn, k, random);
    }),
  );
  const velocities = swarm.map(({ position }) =>
    position.map((_, d) => (2 * random.next() - 1) * maxSpeed(d)),
  );
  let bests = swarm;
  let archive = paretoFront(swarm, archiveSize);

  for (let iteration = 0; iteration < maxIter; iteration++) {
    const progress = iteration / Math.max(1, maxIter - 1);
    const inertia = inertiaStart + (inertiaEnd - inertiaStart) * progress;
    const leader = leaderOf(archive, random).position;
    const moved = swarm.map(({ position }, p) =>
      position.map((x, d) => {
        const own = c1 * random.next() * (bests[p].position[d] - x);
        const social = c2 * random.next() * (leader[d] - x);
        const speed = inertia * velocities[p][d] + own + social;
        velocities[p][d] = clamp(speed, -maxSpeed(d), maxSpeed(d));
        return clamp(x + velocities[p][d], rangeAt(d).min, rangeAt(d).max);
      }),
    );
    swarm = await score(moved);
    bests = bests.map((best, p) => (dominates(swarm[p], best) ? swarm[p] : best));
    archive = paretoFront([...archive, ...swarm], archiveSize);
  }
  return archive;
}
