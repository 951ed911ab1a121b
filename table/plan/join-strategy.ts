// Chooses between broadcasting a join's build side and shuffling both sides, once the size of the
// smaller side is known.
import type { Broadcast } from '../../rdd/index.js';
import {
  adaptiveOperator,
  type CustomOperator,
  type RunJob,
} from '../../rdd/internal/operators.js';
import type { EncodedBlock } from '../column/encoded.js';
import { valuesPerRow } from '../column/rows.js';
import { emptyBlock } from '../exec/columns.js';
import type { JoinLayout } from '../exec/join.js';
import { filterByKeys, keyFilter, keyHashes, MOST_FILTERED_KEYS } from '../exec/key-filter.js';
import {
  compactBlocks,
  measure,
  type Size,
  sizeOf,
  whileSmall,
  withDictionaries,
} from '../exec/narrow.js';
import { concat } from '../exec/rebatch.js';
import { apply, type Blocks, type Plan } from './plan.js';
import { settingsOf } from './settings.js';
import { shuffleByKeys, shufflePartitions } from './shuffle.js';

type Operator<Args> = CustomOperator<Args, EncodedBlock, EncodedBlock>;

/** A side that is guessed to be this small is fetched at once, without being measured first. */
export const SMALL_BYTES = 2 ** 23;

/** Returns how many rows of a build side are broadcast. */
const broadcastRows = ({ context, schema }: Plan): number =>
  Math.floor(settingsOf(context).broadcastCells / Math.max(1, valuesPerRow(schema)));

/** Describes the choice, for `explain`. */
export const strategyText = (side: string, build: Plan): string =>
  `broadcast ${side} if it has at most ${broadcastRows(build)} rows`;

/** The two ways to run one join. */
interface JoinStrategies<Args> {
  args: Args;
  /** The positions that each side is shuffled by. */
  shuffleKeys: [probe: number[], build: number[]];
  shuffled: Operator<Args>;
  /** Undefined if the join does not use a broadcast. */
  broadcast: Operator<Args & { build: Broadcast<EncodedBlock> }> | undefined;
  /** A side whose unmatched rows the result lacks, and which the other side's keys may filter. */
  filtered?: 'probe' | 'build' | undefined;
}

/** The build side's rows if it is small, and else perhaps a filter of the smaller side's keys. */
interface Findings {
  blocks?: EncodedBlock[];
  filter?: Int32Array;
}

const total = (sizes: Size[], of: keyof Size): number =>
  sizes.reduce((sum, size) => sum + size[of], 0);

/** Joins two RDDs. `buildPlan` is the plan of the second. */
export function joined<Args extends JoinLayout>(
  name: string,
  inputs: Blocks[],
  buildPlan: Plan,
  { args, shuffleKeys, shuffled, broadcast, filtered }: JoinStrategies<Args>,
): Blocks {
  const [probe, build] = inputs;
  const sc = probe.context;
  const count = shufflePartitions(probe, build);
  const most = { rows: broadcastRows(buildPlan), bytes: settingsOf(sc).broadcastBytes };
  const isSmall = (sizes: Size[]): boolean =>
    total(sizes, 'rows') <= most.rows && total(sizes, 'bytes') <= most.bytes;
  const [first, second] = filtered === 'build' ? [0, 1] : [1, 0];
  const smaller = shuffleByKeys(name, inputs[first], shuffleKeys[first], count);

  const look = async (run: RunJob): Promise<Findings> => {
    const seemsSmall = (buildPlan.bytes ?? Infinity) <= SMALL_BYTES;
    if (broadcast && seemsSmall) {
      const blocks = await run(apply(name, build, whileSmall, most));
      if (isSmall([sizeOf(blocks)])) return { blocks };
    }
    if (!broadcast && !filtered) return {};
    // The side is measured after its shuffle, so that a large one is not computed twice.
    const enough = { rows: Math.max(most.rows, MOST_FILTERED_KEYS), bytes: Infinity };
    const sizes = await run(apply(name, smaller, measure, enough));
    if (broadcast && !seemsSmall && isSmall(sizes))
      return { blocks: await run(apply(name, smaller, compactBlocks, null)) };
    if (!filtered || total(sizes, 'rows') > MOST_FILTERED_KEYS) return {};
    return { filter: keyFilter(await run(apply(name, smaller, keyHashes, shuffleKeys[first]))) };
  };

  // This step is prepared before the join's, and passes on what it has found.
  let whole: Broadcast<EncodedBlock> | undefined;
  const other = inputs[second];
  const kept = adaptiveOperator<EncodedBlock, EncodedBlock>(
    name,
    other.getNumPartitions(),
    [other, smaller],
    async (run) => {
      const { blocks, filter } = await look(run);
      if (blocks)
        whole = sc.broadcast(
          blocks.length > 0 ? withDictionaries(concat(blocks)) : emptyBlock(args.buildFields),
        );
      const own = { filter: filter && sc.broadcast(filter), keys: shuffleKeys[second] };
      return { operator: filterByKeys, args: own, inputs: [other] };
    },
  );
  const larger = shuffleByKeys(name, kept, shuffleKeys[second], count);
  const sides = first === 0 ? [smaller, larger] : [larger, smaller];
  const partitions = Math.max(count, probe.getNumPartitions());
  return adaptiveOperator(name, partitions, [probe, ...sides], async () =>
    broadcast && whole
      ? { operator: broadcast, args: { ...args, build: whole }, inputs: [probe] }
      : { operator: shuffled, args, inputs: sides },
  );
}
