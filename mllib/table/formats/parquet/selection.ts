// Drops the rows of a row group that a filter on numbers, booleans or times rules out. The columns
// that are handed on are then small, and the plan's own filter sees only rows that pass.
import type { Interval } from '../../../kernels/pages.js';
import { instantAt } from '../../column/block.js';
import type { EncodedColumn } from '../../column/encoded.js';
import type { ColumnFilter } from '../../column/source.js';

/** The closed interval that holds every value that passes, and one value that does not. */
function boundsOf(filter: ColumnFilter): [low: number, high: number, except: number] {
  if ('values' in filter) {
    const values = filter.values.map(Number);
    if (filter.operator === 'not in') return [-Infinity, Infinity, values[0] ?? Number.NaN];
    return [
      values.reduce((a, b) => Math.min(a, b), Infinity),
      values.reduce((a, b) => Math.max(a, b), -Infinity),
      Number.NaN,
    ];
  }
  const value = Number(filter.value);
  const except = filter.operator.endsWith('=') ? Number.NaN : value;
  return filter.operator.startsWith('<') ? [-Infinity, value, except] : [value, Infinity, except];
}

/** Returns a test that every value of the column passes if it passes the filter. */
export function intervalOf(column: EncodedColumn, filter: ColumnFilter): Interval {
  const [low, high, except] = boundsOf(filter);
  let { values } = column as { values: Float64Array };
  if (column.type === 'time' && column.offsets) values = values.map((_, row) => instantAt(column, row));
  return { values, low, high, except, orMissing: filter.orMissing };
}

function gatherCodes(codes: Int32Array, rows: Int32Array): Int32Array {
  const taken = new Int32Array(rows.length);
  for (let i = 0; i < rows.length; i++) taken[i] = codes[rows[i]];
  return taken;
}

function gatherDoubles(values: Float64Array, rows: Int32Array, size: number): Float64Array {
  const taken = new Float64Array(rows.length * size);
  if (size === 1) for (let i = 0; i < rows.length; i++) taken[i] = values[rows[i]];
  else
    for (let i = 0; i < rows.length; i++)
      taken.set(values.subarray(rows[i] * size, (rows[i] + 1) * size), i * size);
  return taken;
}

/** Copies these rows of a column. */
export function selected(column: EncodedColumn, rows: Int32Array): EncodedColumn {
  if (column.type === 'string')
    return { ...column, values: Array.from(rows, (row) => column.values[row]) };
  if (column.type === 'text') return { ...column, codes: gatherCodes(column.codes, rows) };
  const values = gatherDoubles(column.values, rows, column.type === 'vector' ? column.size : 1);
  if (column.type !== 'time' || !column.offsets) return { ...column, values };
  return { ...column, values, offsets: gatherDoubles(column.offsets, rows, 1) };
}

/** The rows of a column from `start` up to `end`. Typed arrays are not copied. */
export function sliced(column: EncodedColumn, start: number, end: number): EncodedColumn {
  if (column.type === 'string') return { ...column, values: column.values.slice(start, end) };
  if (column.type === 'text') return { ...column, codes: column.codes.subarray(start, end) };
  const size = column.type === 'vector' ? column.size : 1;
  const values = column.values.subarray(start * size, end * size);
  if (column.type !== 'time' || !column.offsets) return { ...column, values };
  return { ...column, values, offsets: column.offsets.subarray(start, end) };
}
