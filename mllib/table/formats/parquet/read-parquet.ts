import { quoted } from '../../../core/display.js';
import { DataError } from '../../../core/errors.js';
import type { Block } from '../../column/block.js';
import { BlockBuilder, type ColumnSpec } from '../../column/block-builder.js';
import { MissingValues } from '../../column/missing-values.js';
import { describeType } from '../../column/schema.js';
import { declaredTypes } from '../../inference/column-specs.js';
import { isoTime } from '../../time/format.js';
import type { TableFile } from '../scan/file-bytes.js';
import { matchColumns } from '../scan/match-columns.js';
import type { ReadSettings } from '../scan/options.js';
import { type ReadContext, rethrowUnwrapped, type Scan, scanSplits } from '../scan/scan.js';
import { openParquet, type ParquetFile } from './file.js';
import { type ParquetLayout, readParquetLayout } from './layout.js';

/** One row group, which is the smallest part of a Parquet file that a task reads. */
interface RowGroupSplit extends Omit<ParquetLayout, 'groups'> {
  input: TableFile;
  file: number;
  start: number;
  end: number;
  bytes: number;
  /** The position in the table's schema of each of the file's columns. */
  columnIndices: number[];
}

function textOf(value: unknown, offset: number): string {
  if (value instanceof Date) return isoTime(value.getTime(), offset);
  if (value instanceof Uint8Array) return Buffer.from(value).toString('hex');
  if (typeof value !== 'object') return String(value);
  return JSON.stringify(value, (_, inner) => {
    if (typeof inner !== 'bigint') return inner;
    return Number.isSafeInteger(Number(inner)) ? Number(inner) : String(inner);
  });
}

const clockOf = (value: unknown, unit: number): string | null =>
  value === null || value === undefined ? null : isoTime(Number(value) / unit).slice(11);

function putValue(builder: BlockBuilder, c: number, value: unknown, offset: number): boolean {
  const { type } = builder.columns[c];
  if (value === null || value === undefined) builder.putMissing(c);
  else if (type === 'number' && typeof value === 'number') builder.putNumber(c, value);
  else if (type === 'number' && typeof value === 'bigint' && Number.isSafeInteger(Number(value)))
    builder.putNumber(c, Number(value));
  else if (type === 'time' && value instanceof Date) builder.putTime(c, value.getTime(), offset);
  else if (type === 'vector' && Array.isArray(value))
    return builder.putVector(
      c,
      value.map((x) => Number(x ?? Number.NaN)),
    );
  else return builder.put(c, textOf(value, offset), true);
  return true;
}

/** Decodes one partition's row groups into blocks. */
export async function* parquetBlocks(
  splits: RowGroupSplit[],
  specs: ColumnSpec[],
  settings: ReadSettings,
): AsyncGenerator<Block> {
  const builder = new BlockBuilder(specs, new MissingValues(settings.missing));
  let open: { path: string; file: ParquetFile } | undefined;
  for (const { input, fields, inUtc, clockUnits, columnIndices, start, end } of splits) {
    if (!open || open.path !== input.path)
      open = { path: input.path, file: await openParquet(input) };
    const columns = await open.file.read(
      fields.map(({ name }) => name),
      start,
      end,
    );
    for (const [c, unit] of clockUnits.entries()) {
      if (unit > 0) columns[c] = columns[c].map((value) => clockOf(value, unit));
    }
    const offsets = inUtc.map((utc) => (utc ? 0 : Number.NaN));
    for (let row = 0; row < end - start; row++) {
      for (let c = 0; c < columns.length; c++) {
        if (putValue(builder, columnIndices[c], columns[c][row], offsets[c])) continue;
        throw builder.badCell(
          columnIndices[c],
          textOf(columns[c][row], offsets[c]),
          `${input.path}, row ${start + row + 1}`,
        );
      }
      if (builder.endRow()) yield builder.take();
    }
  }
  if (builder.row > 0) yield builder.take();
}

/** Reads Parquet, with a task for one or more row groups. */
export async function readParquet(context: ReadContext): Promise<Scan> {
  const { sc, files, settings, signal } = context;
  const layouts = await sc
    .parallelize(files, Math.min(files.length, sc.defaultParallelism))
    .mapPartitions(async function* (inputs) {
      for (const input of inputs) yield await readParquetLayout(input);
    })
    .collect({ signal })
    .catch(rethrowUnwrapped);
  const named = layouts.map(({ fields }, i) => ({
    path: files[i].path,
    names: fields.map(({ name }) => name),
  }));
  const first = Math.max(
    0,
    layouts.findIndex(({ groups }) => groups.length > 0),
  );
  const declared = declaredTypes(named[first].names, settings);
  const specs = layouts[first].fields.map(
    (field, c): ColumnSpec => ({
      field: declared[c] ? { name: field.name, type: declared[c] } : field,
      decimal: settings.decimal,
      order: settings.dateOrder,
      verbatim: true,
      allowsRounding: declared[c] === 'number',
    }),
  );
  const splits = layouts.flatMap(({ groups, ...columns }, i) => {
    const { fields } = columns;
    const columnIndices = matchColumns(named[first], named[i]);
    const mismatch = fields.findIndex(
      (field, c) =>
        !declared[columnIndices[c]] &&
        describeType(field) !== describeType(specs[columnIndices[c]].field),
    );
    if (mismatch >= 0 && groups.length > 0) {
      throw new DataError(
        `${files[i].path} has ${describeType(fields[mismatch])} in the column ${quoted(fields[mismatch].name)}, ` +
          `but ${named[first].path} has ${describeType(specs[columnIndices[mismatch]].field)}. Choose one with --types.`,
      );
    }
    return groups.map((group) => ({
      ...group,
      ...columns,
      input: files[i],
      file: i,
      columnIndices,
    }));
  });
  return scanSplits(context, specs, splits, (partition) =>
    parquetBlocks(partition, specs, settings),
  );
}
