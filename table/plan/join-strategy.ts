// Chooses between broadcasting a join's build side and shuffling both sides, once the build side's
// size is known.
import type { Broadcast } from '../../rdd/index.js';
import { adaptiveOperator, type CustomOperator } from '../../rdd/internal/operators.js';
import type { EncodedBlock } from '../column/encoded.js';
import { valuesPerRow } from '../column/rows.js';
import { concat, emptyBlock } from '../exec/blocks.js';
import type { JoinLayout } from '../exec/join.js';
import {
  compactBlocks,
  measure,
  type Size,
  sizeOf,
  whileSmall,
  withDictionaries,
} from '../exec/narrow.js';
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
  /** Undefined if the join cannot use a broadcast. */
  broadcast: Operator<Args & { build: Broadcast<EncodedBlock> }> | undefined;
}

/** Joins two RDDs. `buildPlan` is the plan of `build`. */
export function joined<Args extends JoinLayout>(
  name: string,
  [probe, build]: Blocks[],
  buildPlan: Plan,
  { args, shuffleKeys, shuffled, broadcast }: JoinStrategies<Args>,
): Blocks {
  const sc = probe.context;
  const count = shufflePartitions(probe, build);
  const sides = [probe, build].map((side, s) => shuffleByKeys(name, side, shuffleKeys[s], count));
  const most = { rows: broadcastRows(buildPlan), bytes: settingsOf(sc).broadcastBytes };
  const isSmall = (sizes: Size[]): boolean =>
    sizes.reduce((sum, { rows }) => sum + rows, 0) <= most.rows &&
    sizes.reduce((sum, { bytes }) => sum + bytes, 0) <= most.bytes;
  const partitions = Math.max(count, probe.getNumPartitions());
  return adaptiveOperator<EncodedBlock, EncodedBlock>(
    name,
    partitions,
    [probe, ...sides],
    async (run) => {
      let blocks: EncodedBlock[] | undefined;
      if (broadcast && (buildPlan.bytes ?? Infinity) <= SMALL_BYTES) {
        blocks = await run(apply(name, build, whileSmall, most));
        if (!isSmall([sizeOf(blocks)])) blocks = undefined;
      } else if (broadcast && isSmall(await run(apply(name, sides[1], measure, most)))) {
        // The side is measured after its shuffle, so that a large one is not computed twice.
        blocks = await run(apply(name, sides[1], compactBlocks, null));
      }
      if (!broadcast || !blocks) return { operator: shuffled, args, inputs: sides };
      const whole =
        blocks.length > 0 ? withDictionaries(concat(blocks)) : emptyBlock(args.buildFields);
      return {
        operator: broadcast,
        args: { ...args, build: sc.broadcast(whole) },
        inputs: [probe],
      };
    },
  );
}
