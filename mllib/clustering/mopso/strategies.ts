// The paper's four ways to spread the evaluation of a swarm. The swarm itself is the same in all.
import type { RDD } from '../../../rdd/index.js';
import type { Table } from '../../../table/index.js';
import { addObjectives, type NeighborShard, packSwarm, sumsLength } from '../../kernels/swarm.js';
import { addInto, joinRows, splitRows } from '../../linalg/rows.js';
import type { RowMatrix } from '../common/row-matrix.js';
import type { Fitness } from './pareto.js';
import { buildShard, keyAtRandom, keyByLabel, MAX_SHARD_ROWS, tooManyRows } from './shards.js';

/** The values of the option `strategy`. */
export const STRATEGIES = ['average', 'single', 'particle', 'label'] as const;

interface EvaluatorSettings {
  strategy: (typeof STRATEGIES)[number];
  k: number;
  neighbors: number;
  partitions?: number;
  seed: number;
  featuresCol: string;
  labelCol: string;
}

/** Scores the positions of a swarm. */
export interface Evaluator {
  evaluate(positions: Float64Array[]): Promise<Fitness[]>;
  release(): void;
}

const DEFAULT_SHARD_ROWS = 2000;
/**
 * Even a table of one partition is spread over this many tasks. The number does not follow the
 * cores, because the order of the sums would then depend on the machine.
 */
const MIN_TASKS = 4;

function fitnessOfAll(sums: Float64Array, k: number): Fitness[] {
  return splitRows(sums, sumsLength(k)).map(([deviation, connectivity, ...sizes]) => ({
    deviation,
    connectivity,
    empty: sizes.filter((size) => size === 0).length,
  }));
}

/** Every task scores all particles on its own shards, and only the sums are sent back. */
function dataParallel(shards: RDD<NeighborShard>, rows: number, k: number): Evaluator {
  shards.cache({ readOnly: true });
  return {
    async evaluate(positions) {
      const swarm = packSwarm(positions);
      const sums = await shards.treeAggregate<Float64Array>(
        new Float64Array(positions.length * sumsLength(k)),
        (total, shard) => addObjectives(total, shard, swarm, rows),
        addInto,
      );
      return fitnessOfAll(sums, k);
    },
    release: () => shards.unpersist(),
  };
}

/** Scores some particles on a shard that holds all the rows. */
export function scoreAll(
  positions: Float64Array[],
  shard: NeighborShard,
  k: number,
): Float64Array[] {
  if (positions.length === 0) return [];
  const sums = new Float64Array(positions.length * sumsLength(k));
  return [addObjectives(sums, shard, packSwarm(positions), shard.rows.length / shard.width)];
}

/** Every task scores its own particles on a broadcast of all rows. */
async function particleParallel(shards: RDD<NeighborShard>, k: number): Promise<Evaluator> {
  const sc = shards.context;
  const whole = sc.broadcast((await shards.collect())[0]);
  return {
    async evaluate(positions) {
      const sums = await sc
        .parallelize(positions)
        .mapPartitions((own) => scoreAll([...own], whole.value, k))
        .collect();
      return fitnessOfAll(joinRows(sums), k);
    },
    release: () => whole.destroy(),
  };
}

/** Groups the rows as the strategy says. The caller must `release` the evaluator to free them. */
export async function evaluatorFor(
  table: Table,
  points: RowMatrix,
  rows: number,
  settings: EvaluatorSettings,
): Promise<Evaluator> {
  const { strategy, k, neighbors, seed } = settings;
  const { blocks, width } = points;
  const whole = strategy === 'single' || strategy === 'particle';
  const count = whole ? 1 : (settings.partitions ?? Math.ceil(rows / DEFAULT_SHARD_ROWS));
  if (strategy !== 'label' && rows / count > MAX_SHARD_ROWS) {
    throw tooManyRows(Math.ceil(rows / count));
  }
  const groups =
    strategy === 'label'
      ? keyByLabel(table, settings.featuresCol, settings.labelCol)
      : keyAtRandom(points, count, seed);
  const tasks = Math.max(MIN_TASKS, blocks.getNumPartitions());
  const shards = groups
    .groupByKey(strategy === 'label' ? tasks : Math.min(count, tasks))
    .map(([, parts]) => buildShard(parts, width, neighbors));
  return strategy === 'particle' ? particleParallel(shards, k) : dataParallel(shards, rows, k);
}
