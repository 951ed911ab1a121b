// What mllib and cli need of tables beyond the public index: column blocks, and the times in them.
// Users are promised none of it.
export {
  type Block,
  type Column,
  instantAt,
  type NumberColumn,
  rowsPerBlock,
  type StringColumn,
  setColumns,
  type TimeColumn,
} from './column/block.js';
export { decodeBlock, type EncodedBlock, encodeDistinctText } from './column/encoded.js';
export { isVector, valuesPerRow, valuesToColumn } from './column/rows.js';
export { findColumn } from './column/schema.js';
export { takeColumns, takeRows } from './exec/blocks.js';
export { rebatch } from './exec/rebatch.js';
export { parseDuration } from './time/duration.js';
export { isoTime } from './time/format.js';
export { DATE_ORDERS, type DateOrder, isPeriod, parseTime } from './time/parse.js';
export { firstChange, type ZoneOffsets, zoneOffsets } from './time/zone.js';
export { withTime } from './with-time.js';
