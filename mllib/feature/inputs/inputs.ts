import { DataError, UsageError } from '../../../rdd/internal/common.js';
import type { Block, StringColumn } from '../../../table/blocks.js';
import type { Table } from '../../../table/index.js';
import { valuesAt } from '../../core/numeric-columns.js';
import { findSeriesColumns, timesAt } from './series-columns.js';

/** An input column. Categories are compared only for being equal. */
export interface Input {
  name: string;
  width: number;
  text: boolean;
  role: 'feature' | 'series' | 'time';
}

/** Some rows before encoding: numbers in their own units, and NaN where a value is missing. */
export interface RawRows {
  rows: number;
  /** For each input, its values row after row. A category is a code. */
  values: Float64Array[];
  labels: Float64Array;
}

/** Describes a table's column as an input. It refuses a time or series column of the wrong type. */
export function inputOf(table: Table, name: string, role: Input['role']): Input {
  const field = table.schema[table.indexOf(name)];
  if (role === 'time') findSeriesColumns(table, name);
  if (role === 'series') findSeriesColumns(table, undefined, name);
  const width = field.type === 'vector' ? field.size : 1;
  return { name: field.name, width, text: field.type === 'string' || field.type === 'json', role };
}

/** The inputs' positions in a table, whose columns must be of the kinds that were fitted. */
export function locateInputs(table: Table, inputs: readonly Input[]): number[] {
  const kind = ({ text, width }: Input): string =>
    text ? 'text' : width === 1 ? 'numbers' : `vectors of ${width} values`;
  return inputs.map((fitted) => {
    const given = inputOf(table, fitted.name, fitted.role);
    if (fitted.role !== 'series' && kind(given) !== kind(fitted)) {
      throw new UsageError(
        `The column "${given.name}" holds ${kind(given)}, and the model was fitted on ` +
          `${kind(fitted)}. Give it the same features.`,
      );
    }
    return table.indexOf(fitted.name);
  });
}

/**
 * A category's code: 24 bits of its FNV-1a hash, which float32 holds exactly. With a hash, the
 * model needs no list of the categories.
 */
function codeOf(category: string): number {
  let hash = 0x811c9dc5;
  for (let i = 0; i < category.length; i++) {
    hash = Math.imul(hash ^ category.charCodeAt(i), 0x01000193);
  }
  return ((hash >>> 24) ^ hash) & 0xffffff;
}

/** The code of each cell. Missing cells share one. */
export function codesOf(cells: ArrayLike<string | number | null>): Float64Array {
  const codes = new Float64Array(cells.length);
  for (let i = 0; i < cells.length; i++) {
    codes[i] = i > 0 && cells[i] === cells[i - 1] ? codes[i - 1] : codeOf(String(cells[i] ?? ''));
  }
  return codes;
}

/** Returns `values`, or throws a DataError if one is infinite. Missing values are allowed. */
export function refuseInfinite(name: string, values: Float64Array): Float64Array {
  if (values.includes(Infinity) || values.includes(-Infinity)) {
    throw new DataError(`The column "${name}" has infinite values. Make them missing, or finite.`);
  }
  return values;
}

/** Reads a block's inputs, which are its columns at `indices`. The result has no labels. */
export function readInputs(block: Block, inputs: readonly Input[], indices: number[]): RawRows {
  const values = inputs.map(({ name, text, role }, i) => {
    if (text || role === 'series')
      return codesOf((block.columns[indices[i]] as StringColumn).values);
    if (role === 'time') return timesAt(block, { time: indices[i], timeName: name });
    return refuseInfinite(name, valuesAt(block, { index: indices[i] }));
  });
  return { rows: block.rows, values, labels: new Float64Array(0) };
}
