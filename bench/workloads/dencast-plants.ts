// DENCAST with its default options, on data like a user's.

import { RULES } from '#mllib/dencast/options.js';
import { hyperplanesFor } from '#mllib/neighbors/lsh/graph.js';
import { checkOptions } from '#rdd/common/option-rules.js';
import { type DencastInput, graphFaults, graphQuality, recallShortfalls } from './dencast-graph.js';
import { naiveDencast } from './dencast-naive.js';
import { readValues } from './files.js';
import { plantsFile, WINDOW_HOURS } from './plants-data.js';
import { type Answer, amount, scaled, type Workload } from './workload.js';

/** It shares no factor with 24, so the watched rows cover every hour of the day. */
const WATCH_PERIOD = 5;
/**
 * Our clusters may leave this much more of the target's variance than the other side's do. On 20,000
 * rows, the choice of hyperplanes alone moves the paper's design between 0.14 and 0.41. Labels that
 * ignore the data leave all of it.
 */
const VARIANCE_MARGIN = 0.25;

/** The variance within groups. A group of one says nothing, so it adds no degree of freedom. */
function pooledVariance(groups: number[][]): number {
  let [squares, freedom] = [0, 0];
  for (const group of groups) {
    const mean = group.reduce((a, b) => a + b) / group.length;
    for (const value of group) squares += (value - mean) ** 2;
    freedom += group.length - 1;
  }
  return squares / freedom;
}

/** The share of the watched targets' variance that is left within clusters. Noise is one group. */
function varianceLeft(answer: Answer, input: DencastInput): number {
  const labels = answer.labels as number[];
  if (labels.length !== Math.ceil(input.rows / WATCH_PERIOD)) return Number.NaN;
  const values = readValues(input, 0, input.rows);
  const targets = labels.map((_, i) => values[(i * WATCH_PERIOD + 1) * input.width - 1]);
  const groups = new Map(labels.map((label): [number, number[]] => [label, []]));
  for (const [i, label] of labels.entries()) groups.get(label)?.push(targets[i]);
  return pooledVariance([...groups.values()]) / pooledVariance([targets]);
}

function quality(answer: Answer, input: DencastInput): string {
  const clusters = `${answer.rounds} rounds, ${amount(Number(answer.clusters))} clusters`;
  const left = (100 * varianceLeft(answer, input)).toFixed(1);
  return `${graphQuality(answer, input)}, ${clusters}, ${left}% of the variance left`;
}

export const dencastPlants: Workload<DencastInput> = {
  name: 'dencast-plants',
  program: 'dencast-plants',
  kind: 'table',
  tiny: 0.02,
  input(scale) {
    const file = plantsFile(scaled(1e6, scale, WINDOW_HOURS));
    // Our side is given no option. The other side reads the defaults from here.
    const { minSim, minPts, permutations, labelChangeRate } = checkOptions('Dencast', {}, RULES);
    return {
      ...file,
      minSim,
      minPts,
      hyperplanes: hyperplanesFor(file.rows),
      numPerm: permutations,
      window: 2 * minPts,
      labelChangeRate,
      watched: { count: 1, period: WATCH_PERIOD },
    };
  },
  title: ({ rows, width }) => `DENCAST fit on ${amount(rows)} × ${width} of plants, defaults`,
  reference: naiveDencast,
  review(ours, other, input) {
    const isTight = varianceLeft(ours, input) <= varianceLeft(other, input) + VARIANCE_MARGIN;
    return {
      faults: [
        ...graphFaults(ours, input),
        ...(isTight ? [] : ["our clusters leave more of the target's variance"]),
      ],
      shortfalls: recallShortfalls(ours, other),
      note: `${quality(ours, input)}; against ${quality(other, input)}`,
    };
  },
};
