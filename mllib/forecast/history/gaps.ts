// The option gaps: 'zero', for a log that has no row where nothing happened.
import { type Block, type Column, takeRows } from '../../../table/blocks.js';
import { Table } from '../../../table/index.js';
import type { ColumnRoles } from './features.js';
import { seriesNames } from './layout.js';
import { joinBlocks, numbersAt, rowsWhere, splitBySeries } from './rows.js';
import { addSteps, stepOf, stepOfEvery } from './step.js';

/** The rows that one series lacks up to `end`. Each keeps the features of the row before it. */
export function absentRows(block: Block, roles: ColumnRoles, step: number, end: number): Block {
  const times = numbersAt(block, roles.time);
  const order = rowsWhere(block, (row) => times[row] <= end).sort((a, b) => times[a] - times[b]);
  const [sources, added]: number[][] = [[], []];
  for (const [i, row] of order.entries()) {
    const next = times[order[i + 1]] ?? end + step;
    for (let n = 1; addSteps(times[row], n, step) < next - step / 2; n++) {
      sources.push(row);
      added.push(addSteps(times[row], n, step));
    }
  }
  const columns = takeRows(block, sources).columns.map((column, c) => {
    if (c === roles.time) return { ...column, values: Float64Array.from(added) } as Column;
    if (roles.targets.includes(c)) (column.values as Float64Array).fill(0);
    return column;
  });
  return { rows: added.length, columns };
}

/** The positions of the columns that vary in a series, so that its absent rows may have had any value. */
function varyingColumns(block: Block): number[] {
  return [...block.columns.keys()].filter((c) => {
    const { values } = block.columns[c];
    return values.some((value) => !Object.is(value, values[0]));
  });
}

/**
 * Appends a row of zeros for each step that a series lacks, from its first row to the latest target.
 * `guessed` has the positions of the columns whose values in those rows are only a guess.
 */
export async function withZeroRows(
  table: Table,
  roles: ColumnRoles,
  every: string | undefined,
): Promise<{ table: Table; guessed: number[] }> {
  const readingTimes = table.blocks.flatMap((block) => {
    const targets = numbersAt(block, roles.targets[0]);
    return new Set(
      numbersAt(block, roles.time).filter((t, row) => !Number.isNaN(t + targets[row])),
    );
  });
  const times = Float64Array.from(await readingTimes.distinct().collect()).sort();
  const [step, end] = [every ? stepOfEvery(every) : stepOf(times), times[times.length - 1]];
  const series = table.blocks
    .flatMap((block) => {
      const keys = roles.series.map((c) => block.columns[c]);
      return splitBySeries(block, seriesNames(keys, block.rows));
    })
    .groupByKey()
    .map(([, parts]) => joinBlocks([...parts]));
  const added = series.map((block) => absentRows(block, roles, step, end));
  const guessed = await series
    .flatMap((block) => (absentRows(block, roles, step, end).rows > 0 ? varyingColumns(block) : []))
    .distinct()
    .collect();
  return { table: Table.fromBlocks(table.blocks.union(added), table.schema), guessed };
}
