// The operators of `pivot` and `explode`.
import { DataError } from '../../rdd/internal/common.js';
import { BLOCK_TEXT_BYTES, type VectorColumn } from '../column/block.js';
import {
  decodeText,
  type EncodedBlock,
  type EncodedColumn,
  encodeText,
} from '../column/encoded.js';
import { jsonText, parseExactly } from '../column/json-values.js';
import { slice, takeCells, takeColumns, takeRows } from './blocks.js';
import { rowLimit, textOf } from './columns.js';
import { KeyTable } from './key-table.js';
import { compact } from './rebatch.js';

type Inputs = Iterable<EncodedBlock>[];

/** The arguments of `spreadColumns`. */
interface SpreadArgs {
  kept: number[];
  /** The position of the column whose values become columns, and those values. */
  key: number;
  values: EncodedBlock;
  /** The position of the column that is aggregated, or -1 to count rows. */
  input: number;
}

/** Makes a column for each of some values, which holds the input's cell in the rows with that value. */
export function* spreadColumns(
  { kept, key, values, input }: SpreadArgs,
  [blocks]: Inputs,
): Generator<EncodedBlock> {
  const table = new KeyTable();
  const wanted = [...table.idsOf(values, 'add')];
  for (const whole of blocks) {
    const step = rowLimit(wanted.map(() => whole.columns[key]));
    for (let from = 0; from < whole.rows; from += step) {
      const block = compact(slice(whole, from, from + step));
      const ids = table.idsOf(takeColumns(block, [key]), 'find');
      const cells: EncodedColumn = block.columns[input] ?? {
        type: 'number',
        values: new Float64Array(block.rows),
      };
      const spread = wanted.map((id) =>
        takeCells(
          cells,
          ids.map((own, row) => (own === id ? row : -1)),
        ),
      );
      yield { rows: block.rows, columns: [...takeColumns(block, kept).columns, ...spread] };
    }
  }
}

/** Each element of a column's lists as JSON, and the row that it is from. */
function* elementsOf(
  column: EncodedColumn,
  name: string,
): Generator<[row: number, text: string | null]> {
  for (const [row, text] of decodeText(textOf(column)).values.entries()) {
    const list = text === null ? null : parseExactly(text);
    if (list !== null && !Array.isArray(list)) {
      throw new DataError(
        `explode needs lists, but "${name}" holds ${text?.slice(0, 60)}. Take the list out with withColumn(name, f, 'json').`,
      );
    }
    for (const element of list ?? []) yield [row, element === null ? null : jsonText(element)];
  }
}

/** Gives a row for each element of the lists or vectors at `position`, which the element replaces. */
export function* explodeRows(
  { position, name }: { position: number; name: string },
  [blocks]: Inputs,
): Generator<EncodedBlock> {
  for (const block of blocks) {
    const others = { ...block, columns: block.columns.toSpliced(position, 1) };
    const repeated = (rows: ArrayLike<number>, elements: EncodedColumn): EncodedBlock => ({
      rows: rows.length,
      columns: takeRows(others, rows).columns.toSpliced(position, 0, elements),
    });
    const most = rowLimit(others.columns);
    if (block.columns[position].type === 'vector') {
      const { size, values } = block.columns[position] as VectorColumn;
      for (let from = 0; from < values.length; from += most) {
        const part = values.subarray(from, from + most);
        yield repeated(
          Int32Array.from(part, (_, i) => (from + i) / size),
          { type: 'number', values: part },
        );
      }
      continue;
    }
    let [rows, texts, bytes] = [[] as number[], [] as (string | null)[], 0];
    for (const [row, text] of elementsOf(block.columns[position], name)) {
      texts.push(text);
      bytes += text?.length ?? 0;
      if (rows.push(row) < most && bytes < BLOCK_TEXT_BYTES) continue;
      yield repeated(rows, encodeText(texts));
      [rows, texts, bytes] = [[], [], 0];
    }
    if (rows.length > 0) yield repeated(rows, encodeText(texts));
  }
}
