import { type Column as ArrowColumn, type DataType, Type, tableFromIPC } from '@uwdata/flechette';
import type { Context } from '../../../rdd/index.js';
import { DataError, quoted, UsageError } from '../../../rdd/internal/common.js';
import { type Block, type Column, inZone } from '../../column/block.js';
import { isVector, valuesToColumn } from '../../column/rows.js';
import type { Field, Schema } from '../../column/schema.js';
import type { Source } from '../../column/source.js';
import { bytesOf, compact, slices, takeColumns } from '../../exec/blocks.js';
import { zoneOffsets } from '../../time/zone.js';

const NUMBERS: number[] = [Type.Null, Type.Int, Type.Float, Type.Decimal];
const TEXTS: number[] = [Type.Utf8, Type.LargeUtf8, Type.Utf8View];
const LISTS: number[] = [
  Type.List,
  Type.LargeList,
  Type.FixedSizeList,
  Type.ListView,
  Type.LargeListView,
];

const PARTITION_BYTES = 2 ** 24;

const isUnsafe = (value: unknown): boolean =>
  typeof value === 'bigint' && !Number.isSafeInteger(Number(value));

function unsupported(name: string, what: string): DataError {
  return new DataError(
    `The Arrow column ${quoted(name)} holds ${what}, which a table cannot. Cast it to text or numbers, or leave it out.`,
  );
}

function timesOf(name: string, instants: Float64Array, zone: string | null | undefined): Column {
  if (!zone) return { type: 'time', values: instants };
  const offsetAt = zoneOffsets(zone);
  if (!offsetAt) throw unsupported(name, `times in the unknown zone ${quoted(zone)}`);
  return inZone(instants, offsetAt);
}

function vectorsOf(name: string, type: DataType, cells: unknown[]): Column {
  const lists = cells.map((cell) => {
    if (cell === null) return null;
    const items = Array.from(cell as ArrayLike<unknown>, (item) =>
      typeof item === 'bigint' && !isUnsafe(item) ? Number(item) : item,
    );
    if (!isVector(items))
      throw unsupported(name, 'lists of other things than numbers that a double keeps');
    return items;
  });
  const size =
    type.typeId === Type.FixedSizeList ? type.stride : (lists.find((list) => list)?.length ?? 0);
  if (lists.some((list) => list && list.length !== size))
    throw unsupported(name, 'lists of different lengths');
  return valuesToColumn({ name, type: 'vector', size }, lists);
}

/** Converts an Arrow column. One that a table cannot hold is a DataError. */
export function columnOf(name: string, given: ArrowColumn<unknown>): Column {
  const type = given.type.typeId === Type.Dictionary ? given.type.dictionary : given.type;
  const cells = [...given];
  const numbers = (): Float64Array =>
    new Float64Array(cells.map((cell) => Number(cell ?? Number.NaN)));
  if (TEXTS.includes(type.typeId)) return valuesToColumn({ name, type: 'string' }, cells);
  if (type.typeId === Type.Bool) return { type: 'boolean', values: numbers() };
  if (type.typeId === Type.Date) return { type: 'time', values: numbers() };
  if (type.typeId === Type.Timestamp)
    return timesOf(name, numbers().map(Math.floor), type.timezone);
  const isOfNumbers =
    'children' in type &&
    NUMBERS.includes(type.children[0]?.type.typeId) &&
    type.children[0].type.typeId !== Type.Decimal;
  if (LISTS.includes(type.typeId) && isOfNumbers) return vectorsOf(name, type, cells);
  if (!NUMBERS.includes(type.typeId)) {
    throw unsupported(
      name,
      `the type ${Object.entries(Type).find(([, id]) => id === type.typeId)?.[0]}`,
    );
  }
  const scale = type.typeId === Type.Decimal ? type.scale : 0;
  if (scale !== 0)
    return {
      type: 'number',
      values: new Float64Array(cells.map((cell) => Number(`${cell}e${-scale}`))),
    };
  // As in files, whole numbers that a double would round are kept as text.
  if (cells.some(isUnsafe))
    return { type: 'string', values: cells.map((cell) => cell?.toString() ?? null) };
  return { type: 'number', values: numbers() };
}

/** Returns the field that describes a column. */
export const fieldOf = (name: string, column: Column): Field =>
  column.type === 'vector'
    ? { name, type: 'vector', size: column.size }
    : { name, type: column.type };

function arrowToBlock(bytes: Uint8Array | ArrayBuffer): { block: Block; schema: Schema } {
  let table: ReturnType<typeof tableFromIPC>;
  let columns: Column[];
  try {
    // The copy is aligned, which the decoder needs and a Buffer may not be.
    table = tableFromIPC(new Uint8Array(bytes), { useBigInt: true, useDecimalInt: true });
    if (table.numCols === 0) throw new Error('no column was found');
    columns = table.schema.fields.map(({ name }, c) => columnOf(name, table.getChildAt(c)));
  } catch (error) {
    if (error instanceof DataError) throw error;
    throw new DataError(
      `These bytes cannot be read as Arrow IPC: ${(error as Error).message}. ` +
        `They must be a whole stream or file, written without compression.`,
    );
  }
  const schema = columns.map((column, c) => fieldOf(table.schema.fields[c].name, column));
  return { block: { rows: table.numRows, columns }, schema };
}

/** Decodes Arrow's IPC stream or file format, and sends the workers only the columns that they use. */
export function arrowSource(sc: Context, ipcBytes: Uint8Array | ArrayBuffer): Source {
  if (
    typeof sc?.parallelize !== 'function' ||
    !(ipcBytes instanceof Uint8Array || ipcBytes instanceof ArrayBuffer)
  ) {
    throw new UsageError('fromArrow takes a context and the bytes of Arrow IPC, as a Uint8Array.');
  }
  const { block, schema } = arrowToBlock(ipcBytes);
  const blocks = Array.from(slices(block), compact);
  const bytes = blocks.reduce((sum, own) => sum + bytesOf(own), 0);
  const partitions = Math.max(1, Math.ceil(bytes / PARTITION_BYTES));
  const scan: Source['scan'] = ({ columns }) =>
    sc.parallelize(
      blocks.map((own) => takeColumns(own, columns)),
      partitions,
    );
  return { schema, label: 'Arrow bytes', bytes, scan };
}
