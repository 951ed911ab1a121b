// The stages of a window that take a value from another row of the series.
import type { OperatorContext, Spill } from '../../../rdd/internal/operators.js';
import type { EncodedBlock } from '../../column/encoded.js';
import { clockBefore, type Duration } from '../../time/duration.js';
import { DAY } from '../../time/parse.js';
import { slice, takeColumns } from '../blocks.js';
import { withoutLast } from '../columns.js';
import { reserve, type Spills } from '../memory.js';
import { bytesOf, compact, concat, slices } from '../rebatch.js';
import { after, type Blocks, numbersAt, withCells } from './stage.js';

/** Appends the value of `offset` rows earlier. */
export function* earlierByRows(
  blocks: Blocks,
  input: number,
  place: number,
  offset: number,
): Blocks {
  let kept: EncodedBlock | undefined;
  for (const block of blocks) {
    const pool = after(kept, takeColumns(block, [input]));
    const [first, places] = [pool.rows - block.rows, numbersAt(block, place)];
    const rows = new Int32Array(block.rows);
    for (let i = 0; i < block.rows; i++) rows[i] = places[i] < offset ? -1 : first + i - offset;
    yield withCells(block, pool.columns[0], rows);
    kept = slice(pool, pool.rows - Math.min(offset, places[block.rows - 1] + 1), pool.rows);
  }
}

/** Appends the value of `offset` rows later. A row waits until that one has come, or its series ends. */
export function* laterByRows(blocks: Blocks, input: number, place: number, offset: number): Blocks {
  let waiting: EncodedBlock[] = [];
  function* release(isLast: boolean): Blocks {
    const pool = concat(waiting);
    const places = numbersAt(pool, place);
    const ready = pool.rows - (isLast ? 0 : Math.min(offset, places[pool.rows - 1] + 1));
    const rows = new Int32Array(ready);
    for (let i = 0; i < ready; i++)
      rows[i] = i + offset < pool.rows && places[i + offset] >= offset ? i + offset : -1;
    yield* slices(withCells(slice(pool, 0, ready), pool.columns[input], rows));
    waiting = [compact(slice(pool, ready, pool.rows))];
  }
  for (const block of blocks) {
    const rows = waiting.push(compact(block)) * block.rows;
    // Under a large offset many rows wait, and copying them for every block would take quadratic time.
    if (rows >= waiting[0].rows) yield* release(false);
  }
  if (waiting.some(({ rows }) => rows > 0)) yield* release(true);
}

/** Appends the value of the last row whose time is exactly `distance` earlier. */
export function* earlierByTime(
  blocks: Blocks,
  input: number,
  place: number,
  time: number,
  distance: Duration,
): Blocks {
  let kept: EncodedBlock | undefined;
  for (const block of blocks) {
    const pool = after(kept, takeColumns(block, [input, time]));
    const [first, places, times] = [
      pool.rows - block.rows,
      numbersAt(block, place),
      numbersAt(pool, 1),
    ];
    const rows = new Int32Array(block.rows);
    const nanos = pool.columns[1].type === 'time' && pool.columns[1].remainders;
    let [start, at] = [0, 0];
    for (let i = 0; i < block.rows; i++) {
      const own = times[first + i];
      const wanted = clockBefore(own, distance);
      // Fractions match within a rounding error, since in doubles 0.3 - 0.1 is not 0.2.
      const isWhole = Number.isInteger(own) && Number.isInteger(distance.count);
      const slack = isWhole ? 0 : 2 * Number.EPSILON * (Math.abs(own) + distance.count);
      if (places[i] === 0) start = at = first + i;
      const compare = (row: number): number => {
        const gap = times[row] - wanted;
        if (!(Math.abs(gap) <= slack)) return gap;
        return nanos ? (nanos[row] || 0) - (nanos[first + i] || 0) : 0;
      };
      while (at + 1 < first + i && compare(at + 1) <= 0) at++;
      // The wanted time can move back: a month before 30 March 23:00 is 28 February 23:00, but a
      // month before 31 March 0:00 is 28 February 0:00.
      while (at > start && compare(at) > 0) at--;
      rows[i] = at < first + i && compare(at) === 0 ? at : -1;
    }
    yield withCells(block, pool.columns[0], rows);
    while (
      distance.unit === 'months' &&
      at > start &&
      times[at] > clockBefore(times[pool.rows - 1], distance) - DAY
    )
      at--;
    kept = slice(pool, at, pool.rows);
  }
}

/**
 * Replaces the last column of each row by that of the last row of its run. A run starts where `place`
 * is 0. Its rows wait for its end, on disk if they do not fit in memory.
 */
export function* fromRunEnd(
  blocks: Blocks,
  place: number,
  limits: Spills,
  context: OperatorContext,
): Blocks {
  const memory = reserve(context, limits);
  let [waiting, bytes] = [[] as EncodedBlock[], 0];
  let spill: Spill<EncodedBlock> | undefined;
  /** The last row that is waiting. */
  let last: EncodedBlock | undefined;
  const filled = (block: EncodedBlock, source: EncodedBlock, rows: Int32Array): EncodedBlock =>
    withCells(withoutLast(block), source.columns[source.columns.length - 1], rows);
  function* release(end: EncodedBlock): Blocks {
    for (const part of [spill?.read(0) ?? [], waiting])
      for (const block of part) yield filled(block, end, new Int32Array(block.rows));
    spill?.remove();
    memory.release();
    [waiting, bytes, spill] = [[], 0, undefined];
  }
  for (const block of blocks) {
    const places = numbersAt(block, place);
    const [firstStart, lastStart] = [places.indexOf(0), Math.max(0, places.lastIndexOf(0))];
    if (last && firstStart >= 0)
      yield* release(firstStart === 0 ? last : slice(block, firstStart - 1, firstStart));
    const ends = new Int32Array(lastStart);
    for (let i = lastStart - 1; i >= 0; i--) ends[i] = places[i + 1] === 0 ? i : ends[i + 1];
    if (lastStart > 0) yield filled(slice(block, 0, lastStart), block, ends);
    const rest = compact(slice(block, lastStart, block.rows));
    last = slice(rest, rest.rows - 1, rest.rows);
    bytes += bytesOf(rest);
    if (waiting.push(rest) === 1 || memory.fits(bytes)) continue;
    spill ??= context.createSpill();
    for (const held of waiting.splice(0)) spill.add(0, held);
    bytes = 0;
  }
  if (last) yield* release(last);
}
