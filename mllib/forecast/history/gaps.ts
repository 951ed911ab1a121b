// The option gaps: 'zero', for a log that has no row where nothing happened.
import type { RDD } from '../../../rdd/index.js';
import { type Block, type Column, takeRows } from '../../../table/blocks.js';
import { Table } from '../../../table/index.js';
import { DAY } from '../../feature/encoding/calendar.js';
import { groupRows } from '../../linalg/group-rows.js';
import { ascending, mean, pick } from '../statistics/descriptive.js';
import { type DatedRows, TIME_NAME } from './columns.js';
import { bySeries, numbersAt, rowsWhere } from './rows.js';
import { addSteps, anchorOf, stepOf, stepOfEvery } from './step.js';

/** The positions of the time and the targets, the log's step, and the time of its latest target. */
type Log = { time: number; targets: number[]; step: number; end: number };

/**
 * The rows that one series lacks, and the positions of the columns that had to be guessed. Each
 * column copies the row before or after, whichever has the value that is more common and goes with
 * smaller targets. So the absent day after a promotion is not marked as a promotion.
 */
export function absentRows(
  block: Block,
  { time, targets, step, end }: Log,
): { block: Block; guessed: number[] } {
  const [times, sales] = [numbersAt(block, time), numbersAt(block, targets[0]).map(Math.abs)];
  const order = rowsWhere(block, (row) => times[row] <= end).sort((a, b) => times[a] - times[b]);
  const [neighbors, added]: [number[][], number[]] = [[], []];
  for (const [i, row] of order.entries()) {
    const until =
      i + 1 < order.length ? times[order[i + 1]] - step / 2 : end + Math.min(step, DAY) / 2;
    for (let n = 1; addSteps(times[row], n, step) < until; n++) {
      neighbors.push([row, order[i + 1] ?? order[i - 1] ?? row]);
      added.push(addSteps(times[row], n, step));
    }
  }
  const guessed: number[] = [];
  const columns = block.columns.map((column, c): Column => {
    const groups = [...groupRows(block.rows, (row) => column.values[row]).values()];
    const odds = new Float64Array(block.rows);
    for (const rows of c === time ? [] : groups) {
      const own = rows.length / mean(pick(sales, rows));
      for (const row of rows) odds[row] = own;
    }
    if (groups.length > 1 && added.length > 0) guessed.push(c);
    const sources = neighbors.map(([a, b]) => (odds[b] > odds[a] ? b : a));
    const [copy] = takeRows({ rows: block.rows, columns: [column] }, sources).columns;
    if (c === time) (copy.values as Float64Array).set(added);
    if (targets.includes(c)) (copy.values as Float64Array).fill(0);
    return copy;
  });
  return { block: { rows: added.length, columns }, guessed };
}

/**
 * The step of a log, given the `times` of all its series together. Weekly series on different
 * weekdays would look daily in those, so each series' own step is checked too.
 */
async function stepOfLog(series: RDD<Block>, time: number, times: Float64Array): Promise<number> {
  const joint = stepOf(times);
  const steps = await series
    .flatMap((block) => {
      const own = ascending(numbersAt(block, time));
      const step = stepOf(own);
      if (Number.isNaN(step)) return [];
      return [step > DAY && anchorOf(own, step) !== undefined ? step : joint];
    })
    .distinct()
    .collect();
  const least = Math.min(...steps);
  return steps.length > 0 && steps.every((step) => step % least === 0) ? least : joint;
}

/**
 * Appends a row of zeros for each step that a series lacks, from its first row to the latest target.
 * `guessed` names the columns whose values in those rows are only a guess.
 */
export async function withZeroRows(
  { table, roles }: DatedRows,
  every: string | undefined,
): Promise<{ table: Table; guessed: string[] }> {
  const [[time], targets, keys] = [[TIME_NAME], roles.targets, roles.series].map((names) =>
    names.map((name) => table.indexOf(name)),
  );
  const readingTimes = table.blocks.flatMap((block) => {
    const values = numbersAt(block, targets[0]);
    return new Set(numbersAt(block, time).filter((t, row) => !Number.isNaN(t + values[row])));
  });
  const times = Float64Array.from(await readingTimes.distinct().collect()).sort();
  const series = bySeries(table.blocks, keys).values();
  const step = every ? stepOfEvery(every) : await stepOfLog(series, time, times);
  const end = times[times.length - 1];
  const absent = series.map((block) => absentRows(block, { time, targets, step, end }));
  const guessed = absent.flatMap((own) => own.guessed).distinct();
  return {
    table: Table.fromBlocks(table.blocks.union(absent.map(({ block }) => block)), table.schema),
    guessed: (await guessed.collect()).map((c) => table.schema[c].name),
  };
}
