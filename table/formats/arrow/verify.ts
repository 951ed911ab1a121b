// The decoder trusts every length that it reads, so a damaged one could make it take all memory.
// These checks come before it reads the metadata, and before anything reads its values.
import { type Batch, Type } from '@uwdata/flechette';

/** What the slots of a FlatBuffers table hold: a vector of tables or of plain items, or one table. */
type Shape = Record<number, { vector: Shape | undefined } | { table: Shape }>;

const PLAIN = { vector: undefined };
const FIELD: Shape = { 6: PLAIN };
FIELD[5] = { vector: FIELD };
const SCHEMA: Shape = { 1: { vector: FIELD }, 2: PLAIN };
const RECORD_BATCH: Shape = { 1: PLAIN, 2: PLAIN, 4: PLAIN };
/** The shape of a message's header, by its type. */
const HEADERS: (Shape | undefined)[] = [
  undefined,
  SCHEMA,
  { 1: { table: RECORD_BATCH } },
  RECORD_BATCH,
];
/** The most rows of a batch that has no bytes for them, as one of nulls has none. */
const MAX_FREE_ROWS = 2 ** 24;

/** Returns the position of a table's slot, or 0 if it is absent. */
export function slotAt(bytes: Buffer, table: number, slot: number): number {
  const slots = table - bytes.readInt32LE(table);
  const offset =
    4 + 2 * slot < bytes.readUInt16LE(slots) ? bytes.readInt16LE(slots + 4 + 2 * slot) : 0;
  return offset && table + offset;
}

/** Follows the offset at a position. */
export const target = (bytes: Buffer, at: number): number => at && at + bytes.readInt32LE(at);

function checkTable(bytes: Buffer, root: number, rootShape: Shape): void {
  let items = 0;
  const open: [number, Shape][] = [[root, rootShape]];
  for (const [table, shape] of open) {
    const isUnion = shape === FIELD && bytes[slotAt(bytes, table, 2)] === Type.Union;
    for (const [slot, content] of Object.entries(
      isUnion ? { ...shape, 3: { table: { 1: PLAIN } } } : shape,
    )) {
      const at = target(bytes, slotAt(bytes, table, Number(slot)));
      if (at === 0) continue;
      if ('table' in content) {
        open.push([at, content.table]);
        continue;
      }
      const length = bytes.readUInt32LE(at);
      items += length;
      if (items > bytes.length) throw new Error('its metadata lists more than it holds');
      for (let i = 0; content.vector && i < length; i++)
        open.push([target(bytes, at + 4 + 4 * i), content.vector]);
    }
    const order = shape === SCHEMA ? slotAt(bytes, table, 0) : 0;
    if (order && bytes[order] !== 0) throw new Error('it is big-endian');
  }
}

/** Checks the footer of a file. */
export function checkFooter(footer: Buffer): void {
  checkTable(footer, footer.readUInt32LE(0), {
    1: { table: SCHEMA },
    2: PLAIN,
    3: PLAIN,
    4: PLAIN,
  });
}

/** Checks the message at `start`, and returns the position after it, or undefined at the end of a stream. */
export function checkMessage(bytes: Buffer, start: number): number | undefined {
  if (start + 4 > bytes.length) return undefined;
  const from = start + (bytes.readInt32LE(start) === -1 ? 8 : 4);
  const length = bytes.readUInt32LE(from - 4);
  if (length === 0) return undefined;
  const message = bytes.subarray(from, from + length);
  const root = message.readUInt32LE(0);
  const [type, body] = [slotAt(message, root, 1), slotAt(message, root, 3)];
  checkTable(message, root, { 2: { table: HEADERS[type && message[type]] ?? {} }, 4: PLAIN });
  const end = from + length + (body && Number(message.readBigUInt64LE(body)));
  if (end > bytes.length) throw new Error('a batch is cut short');
  return end;
}

/** Checks that a batch's length, offsets and children agree with the bytes that it has. */
export function checkBatch(batch: Batch<unknown>): void {
  const { length, type, values, offsets, sizes, children = [] } = batch;
  const stride = type.typeId === Type.FixedSizeList ? type.stride : 1;
  const isList = offsets !== undefined && offsets !== null && type.typeId !== Type.Union;
  const perValue = type.typeId === Type.Bool ? 8 : 1;
  const most =
    offsets?.length ??
    (values
      ? values.length * perValue
      : type.typeId === Type.RunEndEncoded
        ? undefined
        : children[0]?.length / stride);
  if (!(length >= 0 && length <= (Number.isFinite(most) ? (most as number) : MAX_FREE_ROWS)))
    throw new Error('a column is cut short');
  const limit = children[0]?.length ?? values?.length;
  for (let i = 0; isList && i < length; i++) {
    const [from, to] = [
      Number(offsets[i]),
      Number(sizes ? Number(offsets[i]) + Number(sizes[i]) : offsets[i + 1]),
    ];
    if (!(from >= 0 && from <= to && to <= limit))
      throw new Error('an offset lies outside its column');
  }
  for (const child of children) checkBatch(child);
  for (const entries of (batch as { dictionary?: { data: Batch<unknown>[] } }).dictionary?.data ??
    [])
    checkBatch(entries);
}
