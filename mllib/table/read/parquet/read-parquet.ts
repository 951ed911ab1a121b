import type { InputFile } from '../../../../rdd/index.js';
import type { Block } from '../../block.js';
import { isoTime, quoted } from '../../display.js';
import { DataError } from '../../errors.js';
import { kindOf } from '../../row-schema.js';
import type { Table } from '../../table.js';
import { BlockBuilder } from '../cells/builder.js';
import { type Plan, statedTypes } from '../cells/decide.js';
import { Missing } from '../cells/missing.js';
import { matchColumns } from '../match-columns.js';
import type { Settings } from '../options.js';
import { type Reading, rethrowPlainly, tableOf } from '../reading.js';
import { type Contents, contentsOf } from './columns.js';
import { openParquet, type ParquetFile } from './file.js';

/** A row group. */
interface ParquetPiece extends Omit<Contents, 'groups'> {
  input: InputFile;
  start: number;
  end: number;
  bytes: number;
  /** The table's column for each of the file's. */
  places: number[];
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

/** The rows of some row groups. */
export async function* parquetBlocks(
  pieces: ParquetPiece[],
  plans: Plan[],
  settings: Settings,
): AsyncGenerator<Block> {
  const builder = new BlockBuilder(plans, new Missing(settings.missing));
  let open: { path: string; file: ParquetFile } | undefined;
  for (const { input, fields, inUtc, clockUnits, places, start, end } of pieces) {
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
        if (putValue(builder, places[c], columns[c][row], offsets[c])) continue;
        throw builder.badCell(
          places[c],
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
export async function readParquet(reading: Reading): Promise<Table> {
  const { sc, files, settings, signal } = reading;
  const contents = await sc
    .parallelize(files, Math.min(files.length, sc.defaultParallelism))
    .mapPartitions(async function* (inputs) {
      for (const input of inputs) yield await contentsOf(input);
    })
    .collect({ signal })
    .catch(rethrowPlainly);
  const named = contents.map(({ fields }, i) => ({
    path: files[i].path,
    names: fields.map(({ name }) => name),
  }));
  const first = Math.max(
    0,
    contents.findIndex(({ groups }) => groups.length > 0),
  );
  const stated = statedTypes(named[first].names, settings);
  const plans = contents[first].fields.map(
    (field, c): Plan => ({
      field: stated[c] ? { name: field.name, type: stated[c] } : field,
      decimal: settings.decimal,
      order: settings.dateOrder,
      verbatim: true,
      rounds: stated[c] === 'number',
    }),
  );
  const pieces = contents.flatMap(({ groups, ...columns }, i) => {
    const { fields } = columns;
    const places = matchColumns(named[first], named[i]);
    const odd = fields.findIndex(
      (field, c) => !stated[places[c]] && kindOf(field) !== kindOf(plans[places[c]].field),
    );
    if (odd >= 0 && groups.length > 0) {
      throw new DataError(
        `${files[i].path} has ${kindOf(fields[odd])} in the column ${quoted(fields[odd].name)}, ` +
          `but ${named[first].path} has ${kindOf(plans[places[odd]].field)}. Choose one with --types.`,
      );
    }
    return groups.map((group) => ({ ...group, ...columns, input: files[i], places }));
  });
  return tableOf(reading, plans, pieces, (own) => parquetBlocks(own, plans, settings));
}
