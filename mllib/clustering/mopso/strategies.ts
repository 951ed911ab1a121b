// The paper's four ways to spread the evaluation of a swarm. The swarm itself is the same in all.
import type { RDD } from '../../../rdd/index.js';
import { addInto, joinRows, rowAt } from '../../linalg/rows.js';
import type { Table } from '../../table/table.js';
import type { Points } from '../points.js';
import { addObjectives, fitnessOf, packSwarm, type Shard, sumsLength } from './objectives.js';
import type { Fitness } from './pareto.js';
import { labelPieces, MOST_SHARD_ROWS, randomPieces, shardOf, tooManyRows } from './shards.js';

export const STRATEGIES = ['average', 'single', 'particle', 'label'] as const;

interface Settings {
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
/** Even a one-partition table is worth spreading. Going by the cores would change the sums' order. */
const FEWEST_TASKS = 4;

function fitnessOfAll(sums: Float64Array, k: number): Fitness[] {
  const length = sumsLength(k);
  return Array.from({ length: sums.length / length }, (_, p) => fitnessOf(rowAt(sums, length, p)));
}

/** Every task scores all particles on its own shards, and only sums travel. */
function overShards(shards: RDD<Shard>, rows: number, k: number): Evaluator {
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

export function scoreAll(positions: Float64Array[], shard: Shard, k: number): Float64Array[] {
  if (positions.length === 0) return [];
  const sums = new Float64Array(positions.length * sumsLength(k));
  return [addObjectives(sums, shard, packSwarm(positions), shard.rows.length / shard.width)];
}

/** Every task scores its own particles on a broadcast of all rows. */
async function overParticles(shards: RDD<Shard>, k: number): Promise<Evaluator> {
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

export async function evaluatorFor(
  table: Table,
  points: Points,
  rows: number,
  settings: Settings,
): Promise<Evaluator> {
  const { strategy, k, neighbors, seed } = settings;
  const { blocks, width } = points;
  const whole = strategy === 'single' || strategy === 'particle';
  const count = whole ? 1 : (settings.partitions ?? Math.ceil(rows / DEFAULT_SHARD_ROWS));
  if (strategy !== 'label' && rows / count > MOST_SHARD_ROWS) {
    throw tooManyRows(Math.ceil(rows / count));
  }
  const pieces =
    strategy === 'label'
      ? labelPieces(table, settings.featuresCol, settings.labelCol)
      : randomPieces(points, count, seed);
  const tasks = Math.max(FEWEST_TASKS, blocks.getNumPartitions());
  const shards = pieces
    .groupByKey(strategy === 'label' ? tasks : Math.min(count, tasks))
    .map(([, parts]) => shardOf(parts, width, neighbors));
  return strategy === 'particle' ? overParticles(shards, k) : overShards(shards, rows, k);
}
