// Window functions. A partition is sorted once, and each function is a stage that appends one column
// to the sorted blocks. A stage holds only the rows that it can still need, so a series may be of any
// length.
import type { OperatorContext } from '../../../rdd/internal/operators.js';
import type { EncodedBlock } from '../../column/encoded.js';
import type { Duration } from '../../time/duration.js';
import { takeColumns, takeWhere } from '../blocks.js';
import { withNumbers } from '../columns.js';
import type { Spills } from '../memory.js';
import { sortPartition } from '../sort.js';
import { compareRows, type SortColumn, type SortKey, sortColumns } from '../sort-order.js';
import { type Frame, framedChoice, framedSum } from './frames.js';
import { earlierByRows, earlierByTime, fromRunEnd, laterByRows } from './offsets.js';
import { type Blocks, numbersAt } from './stage.js';

/** One function of a window. `input` is the position of its column, or -1. */
export type WindowFunction = { input: number } & (
  | { name: 'rowNumber' | 'rank' | 'denseRank' }
  | { name: 'lag' | 'lead'; offset: number }
  /** The value at exactly this distance earlier, along the last sort key. */
  | { name: 'lagByTime'; distance: Duration }
  | { name: 'count' | 'sum' | 'mean' | 'stddev' | 'min' | 'max' | 'first' | 'last'; frame: Frame }
);

/** The arguments of `windowPartition`. */
interface WindowArgs extends Spills {
  by: SortKey[];
  orderBy: SortKey[];
  functions: WindowFunction[];
  /** The columns that are passed on. The functions' columns follow them. */
  kept: number[];
  /** How many columns the input has. */
  width: number;
  /** Whether to give only the first row of each series. */
  keepsFirst: boolean;
}

/** Appends each row's distance from the first of the adjacent rows that tie with it on `keys`. */
function* withPlaces(blocks: Blocks, keys: SortKey[]): Blocks {
  let before: SortColumn[] | undefined;
  let [beforeRow, place] = [0, 0];
  for (const block of blocks) {
    const columns = sortColumns(block, keys);
    const places = new Float64Array(block.rows);
    for (let i = 0; i < block.rows; i++) {
      place = before && compareRows(before, beforeRow, columns, i) === 0 ? place + 1 : 0;
      places[i] = place;
      before = columns;
      beforeRow = i;
    }
    yield withNumbers(block, places);
  }
}

function* ranked(blocks: Blocks, name: string, place: number, placeInTies: number): Blocks {
  let dense = 0;
  for (const block of blocks) {
    const places = numbersAt(block, place);
    const ties = name === 'rowNumber' ? undefined : numbersAt(block, placeInTies);
    const ranks = new Float64Array(block.rows);
    for (let i = 0; i < block.rows; i++) ranks[i] = places[i] + 1 - (ties ? ties[i] : 0);
    for (let i = 0; name === 'denseRank' && i < block.rows; i++)
      ranks[i] = dense = places[i] === 0 ? 1 : dense + Number(ties?.[i] === 0);
    yield withNumbers(block, ranks);
  }
}

const needsTies = (fn: WindowFunction): boolean =>
  fn.name === 'rank' || fn.name === 'denseRank' || ('frame' in fn && fn.frame.span !== undefined);

function stage(
  blocks: Blocks,
  fn: WindowFunction,
  args: WindowArgs,
  context: OperatorContext,
): Blocks {
  const [place, placeInTies] = [args.width, args.width + 1];
  const order = args.orderBy[0];
  if ('offset' in fn)
    return (fn.name === 'lag' ? earlierByRows : laterByRows)(blocks, fn.input, place, fn.offset);
  if ('distance' in fn) return earlierByTime(blocks, fn.input, place, order.position, fn.distance);
  if (!('frame' in fn)) return ranked(blocks, fn.name, place, placeInTies);
  const isSum = ['count', 'sum', 'mean', 'stddev'].includes(fn.name);
  const running = (isSum ? framedSum : framedChoice)(blocks, { ...fn, place, order });
  if (fn.frame.isWhole) return fromRunEnd(running, place, args, context);
  // Rows at one time have one frame, whatever their order.
  return fn.frame.span === undefined ? running : fromRunEnd(running, placeInTies, args, context);
}

/** Computes a window's functions on a partition that holds every row of its series. */
export function* windowPartition(
  args: WindowArgs,
  inputs: Iterable<EncodedBlock>[],
  context: OperatorContext,
): Generator<EncodedBlock> {
  const keys = [...args.by, ...args.orderBy];
  const isGrouped = args.by.length > 0;
  let blocks = withPlaces(sortPartition({ ...args, keys, isGrouped }, inputs, context), args.by);
  const hasTies = args.functions.some(needsTies);
  if (hasTies) blocks = withPlaces(blocks, keys);
  for (const fn of args.functions) blocks = stage(blocks, fn, args, context);
  const first = args.width + (hasTies ? 2 : 1);
  const output = [...args.kept, ...args.functions.map((_, f) => first + f)];
  for (const block of blocks) {
    const [rows, places] = [takeColumns(block, output), numbersAt(block, args.width)];
    yield args.keepsFirst ? takeWhere(rows, (row) => places[row] === 0) : rows;
  }
}
