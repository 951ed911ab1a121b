// Turns each row group into a block. Its columns are deferred, but for those that a filter compares.

import { inZone, type TimeColumn } from '../../column/block.js';
import type { ColumnSpec } from '../../column/block-builder.js';
import type { CellChanges } from '../../column/cell-changes.js';
import { blockOf, type DeferredColumn } from '../../column/deferred.js';
import type { EncodedBlock, EncodedColumn } from '../../column/encoded.js';
import { MissingValues } from '../../column/missing-values.js';
import { holdsText } from '../../column/schema.js';
import type { ScanRequest } from '../../column/source.js';
import { DOUBLE_DIGITS } from '../../column/stored-type.js';
import { offsetsOf, valueBlocks } from '../../column/typed-values.js';
import { takeCells, takeRows } from '../../exec/blocks.js';
import { missingColumn } from '../../exec/columns.js';
import { concat } from '../../exec/rebatch.js';
import { passingRows } from '../../kernels/pages.js';
import { type RandomAccess, randomAccess, type TableFile } from '../scan/file-bytes.js';
import type { ReadSettings } from '../scan/options.js';
import { asDataError, type Chunk, readChunks } from './file.js';
import type { FileColumn, RowGroup } from './layout.js';
import { readDoubles, readTexts } from './pages.js';
import { intervalOf } from './selection.js';
import { scalarType, simpleColumn } from './types.js';
import { columnValues } from './values.js';

/** One row group, the least that a task reads. Its columns go by their position in the table. */
export interface RowGroupSplit extends Omit<RowGroup, 'ranges' | 'chunks'> {
  input: TableFile;
  file: number;
  columns: Record<number, FileColumn>;
  chunks: Record<number, Chunk[]>;
}

function reaches(values: Float64Array, limit: number): boolean {
  for (let i = 0; i < values.length; i++) if (Math.abs(values[i]) >= limit) return true;
  return false;
}

class RowGroupReader {
  readonly #specs: ColumnSpec[];
  readonly #request: ScanRequest;
  readonly #missing: MissingValues;
  readonly #changes: CellChanges;
  readonly #hasMissingTexts: boolean;
  /** The memory into which each column is decoded when it is only borrowed. */
  readonly #buffers: ArrayBuffer[] = [];

  constructor(
    specs: ColumnSpec[],
    request: ScanRequest,
    settings: ReadSettings,
    changes: CellChanges,
  ) {
    this.#specs = specs;
    this.#changes = changes;
    const filters = request.filters.filter(
      ({ column }) => request.columns.includes(column) && !holdsText(specs[column].field),
    );
    this.#request = { ...request, filters };
    this.#missing = new MissingValues(settings.missing);
    this.#hasMissingTexts = (settings.missing?.length ?? 0) > 0;
  }

  block(split: RowGroupSplit, file: RandomAccess): EncodedBlock {
    const { columns: wanted, filters } = this.#request;
    const bytes = readChunks(
      file,
      wanted.flatMap((c) => split.chunks[c]),
    );
    const decode = (c: number, rows: Int32Array | undefined, isBorrowed = false): EncodedColumn => {
      const { field } = this.#specs[c];
      if (rows?.length === 0) return missingColumn(field, 0);
      try {
        const picked = field.type === 'vector' ? undefined : rows;
        const typed = this.#typedColumn(split, c, bytes, picked, isBorrowed);
        const column = typed ?? this.#convertedColumn(split, c, bytes);
        return rows && !(typed && picked) ? takeCells(column, rows) : column;
      } catch (error) {
        throw asDataError(file.path, error, field.name);
      }
    };
    const cells = wanted.map((c): EncodedColumn | DeferredColumn =>
      filters.some(({ column }) => column === c)
        ? decode(c, undefined, true)
        : { type: 'deferred', rows: undefined, read: (...args) => decode(c, ...args) },
    );
    const all = blockOf<EncodedColumn>(split.rows, cells);
    const tests = filters.map((filter) =>
      intervalOf(cells[wanted.indexOf(filter.column)] as EncodedColumn, filter),
    );
    return tests.length > 0 ? takeRows(all, passingRows(tests, all.rows).slice()) : all;
  }

  #buffer(c: number, bytes: number, isBorrowed: boolean): ArrayBuffer {
    if (!isBorrowed) return Buffer.allocUnsafeSlow(bytes).buffer;
    if (!(this.#buffers[c]?.byteLength >= bytes)) this.#buffers[c] = new ArrayBuffer(bytes);
    return this.#buffers[c];
  }

  /** Decodes a column's `picked` rows, or all, with the kernel if it is wanted as the type that it is stored as. */
  #typedColumn(
    { rows, columns, chunks }: RowGroupSplit,
    c: number,
    bytes: Map<Chunk, Buffer>,
    picked: Int32Array | undefined,
    isBorrowed: boolean,
  ): EncodedColumn | undefined {
    const { field } = this.#specs[c];
    const simple = simpleColumn(columns[c].tree);
    const [chunk] = chunks[c];
    const stored = bytes.get(chunk) as Buffer;
    if (!simple || field.type !== (simple.isList ? 'vector' : scalarType(simple.element)))
      return undefined;
    const size = field.type === 'vector' ? field.size : undefined;
    if (chunk.values !== rows * (size ?? 1)) return undefined;
    const count = picked?.length ?? chunk.values;
    if (holdsText(field)) {
      if (this.#hasMissingTexts) return undefined;
      const codes = new Int32Array(this.#buffer(c, 4 * count, isBorrowed), 0, count);
      return readTexts(simple, chunk, stored, codes, picked);
    }
    const values = new Float64Array(this.#buffer(c, 8 * count, isBorrowed), 0, count);
    const found = readDoubles(simple, chunk, stored, values, { listSize: size, picked });
    if (!found) return undefined;
    const type = columns[c].field.stored;
    if (field.type === 'vector') return { type: 'vector', size: field.size, values };
    if (field.type === 'time') {
      const hasZone = type?.kind === 'timestamp' && type.zone !== undefined;
      const column: TimeColumn = hasZone
        ? inZone(values, offsetsOf(type))
        : { type: 'time', values };
      if (found.tooFar) this.#changes.addTime('farTime', field.name);
      if (!found.truncated) return column;
      const remainders = new Float64Array(count);
      readDoubles(simple, chunk, stored, remainders, { picked, wantsNanos: true });
      return { ...column, remainders };
    }
    if (field.type === 'boolean')
      return this.#hasMissingTexts ? undefined : { type: 'boolean', values };
    if (type?.kind === 'decimal' && type.precision > DOUBLE_DIGITS) {
      const limit = 10 ** (DOUBLE_DIGITS - type.scale);
      if (reaches(values, limit)) return undefined;
    }
    this.#missing.mask(values);
    return { type: 'number', values };
  }

  #convertedColumn(
    { input, start, rows, columns, chunks }: RowGroupSplit,
    c: number,
    bytes: Map<Chunk, Buffer>,
  ): EncodedColumn {
    const spec = this.#specs[c];
    const leaves = chunks[c].map((chunk) => ({ ...chunk, bytes: bytes.get(chunk) as Buffer }));
    const values = columnValues(columns[c].tree, leaves, rows);
    const locationOf = (row: number): string => `${input.path}, row ${start + row + 1}`;
    return concat([
      ...valueBlocks(
        values,
        columns[c].field.stored,
        spec,
        this.#missing,
        this.#changes,
        locationOf,
      ),
    ]).columns[0];
  }
}

/** Decodes one partition's row groups into blocks of the requested columns. */
export function* parquetBlocks(
  splits: RowGroupSplit[],
  specs: ColumnSpec[],
  request: ScanRequest,
  settings: ReadSettings,
  changes: CellChanges,
): Generator<EncodedBlock> {
  const reader = new RowGroupReader(specs, request, settings, changes);
  let file: RandomAccess | undefined;
  for (const split of splits) {
    if (file?.path !== split.input.path) file = randomAccess(split.input);
    yield reader.block(split, file);
  }
}
