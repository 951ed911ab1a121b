// Drops the rows of a row group that a filter on numbers, booleans or times rules out. The columns
// that are handed on are then small, and the plan's own filter sees only rows that pass.

import type { EncodedColumn } from '../../column/encoded.js';
import type { ColumnFilter } from '../../column/source.js';
import { numbersOf } from '../../exec/columns.js';
import type { Interval } from '../../kernels/pages.js';

/** Returns an interval that holds every value that passes, and a value in it that fails, or NaN. */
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
  return { values: numbersOf(column), low, high, except, orMissing: filter.orMissing };
}
