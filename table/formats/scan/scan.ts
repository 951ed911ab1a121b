// The contract of a reader, and the grouping of splits into partitions that all readers share.

import type { Context, RDD } from '../../../rdd/index.js';
import { DataError, UsageError } from '../../../rdd/internal/common.js';
import { TaskError } from '../../../rdd/internal/index.js';
import { type OperatorContext, sourceOperator } from '../../../rdd/internal/operators.js';
import type { Block } from '../../column/block.js';
import type { ColumnSpec } from '../../column/block-builder.js';
import { CellChanges } from '../../column/cell-changes.js';
import { blockOf, cellsOf } from '../../column/deferred.js';
import type { EncodedBlock, EncodedColumn } from '../../column/encoded.js';
import { describeType, type Field, findColumn, type Schema } from '../../column/schema.js';
import type { ScanRequest, Source } from '../../column/source.js';
import { selectColumns } from '../../exec/narrow.js';
import { hostOf, type TableFile } from './file-bytes.js';
import { constantColumn, type FolderColumn, type FolderValue, folderMayPass } from './folders.js';
import type { MatchedColumns } from './match-columns.js';
import type { ReadSettings } from './options.js';

const SMALL_PARTITION_BYTES = 2 ** 20;
const LARGE_PARTITION_BYTES = 32 * 2 ** 20;
const MAX_SMALL_PARTITIONS = 8;

/** The input of a reader: the files, options and callbacks of one call of `readTable`. */
export interface ReadContext {
  sc: Context;
  files: TableFile[];
  /** The columns that the paths give, such as `key=value` folders. They follow those that a reader finds. */
  folders: FolderColumn[];
  /** Which of a reader's columns each file has. By default, all. */
  matched?: Pick<MatchedColumns, 'positions' | 'refusals'>;
  settings: ReadSettings;
  signal?: AbortSignal;
  /** Passes on a note. Of those with one `topic`, only the first. */
  note(text: string, topic?: string): void;
  /** The topics that have had their note. */
  noted?: ReadonlySet<string>;
}

/** A row that does not fit the table, and why. */
export interface BadRow {
  file: string;
  line: number;
  text: string;
  reason: string;
}

/** The columns in which bad rows are saved. */
export const BAD_ROW_SCHEMA: Schema = [
  { name: 'file', type: 'string' },
  { name: 'line', type: 'number' },
  { name: 'text', type: 'string' },
  { name: 'reason', type: 'string' },
];

/** The output of a reader. */
export interface Scan extends Source {
  /** The rows that it skips, if it was asked to. */
  badRows?: RDD<BadRow>;
}

/** Rethrows a task's DataError or UsageError without the TaskError's host and stage. */
export function rethrowUnwrapped(error: unknown): never {
  const cause = error instanceof TaskError ? (error.cause as Error | undefined) : undefined;
  if (cause?.name === 'DataError') throw new DataError(cause.message);
  if (cause?.name === 'UsageError') throw new UsageError(cause.message);
  throw error;
}

/** Runs `compute` on each item in one job, and returns the results in order. */
export async function mapOnWorkers<T, R>(
  { sc, files, signal }: ReadContext,
  items: T[],
  compute: (item: T) => R,
): Promise<R[]> {
  if (items.length === 0) return [];
  // A task runs where its file is, so it cannot take items of several hosts.
  const most = files.some(hostOf) ? Infinity : sc.defaultParallelism * 4;
  const partitions = Math.min(items.length, most);
  return sc.parallelize(items, partitions).map(compute).collect({ signal }).catch(rethrowUnwrapped);
}

const totalSize = (files: TableFile[]): number => files.reduce((sum, { size }) => sum + size, 0);

/** The count depends only on the data, so that every cluster gives the same results. */
function partitionCount({ settings, files }: ReadContext): number {
  const bytes = totalSize(files);
  const small = Math.min(MAX_SMALL_PARTITIONS, Math.ceil(bytes / SMALL_PARTITION_BYTES));
  return settings.partitions ?? Math.max(1, small, Math.ceil(bytes / LARGE_PARTITION_BYTES));
}

/** Returns the target size of a partition, in bytes on disk. */
export function partitionBytes(context: ReadContext): number {
  return totalSize(context.files) / partitionCount(context);
}

/** Groups consecutive splits into partitions of about equal size, so that small files share one. */
export function groupSplits<P extends { file: number; bytes: number }>(
  context: ReadContext,
  splits: P[],
): P[][] {
  const total = splits.reduce((sum, { bytes }) => sum + bytes, 0);
  const count = partitionCount(context);
  const groups: P[][] = [];
  let [before, lastKey] = [0, ''];
  for (const split of splits) {
    const index = Math.min(
      count - 1,
      Math.floor(((before + split.bytes / 2) / (total || 1)) * count),
    );
    // No partition spans the own files of two hosts.
    const key = `${index} ${hostOf(context.files[split.file])}`;
    if (key !== lastKey) groups.push([]);
    groups[groups.length - 1].push(split);
    lastKey = key;
    before += split.bytes;
  }
  return groups.length > 0 ? groups : [[]];
}

/** Consecutive splits whose files have the same columns and the same values in their paths. */
interface Run<P> {
  splits: P[];
  /** What is asked of the files. */
  request: ScanRequest;
  /** For each column of a block, its field and value if the files do not have it. */
  constants: ({ field: Field; value: FolderValue | undefined } | undefined)[];
}

/** Parses the requested columns of some splits. It runs on a worker. */
type ReadSplits<P> = (
  splits: P[],
  request: ScanRequest,
  changes: CellChanges,
) => Iterable<EncodedBlock>;

/** The arguments of `readRuns`. `fields` are those of a block's columns. */
interface ScanArgs<P> {
  read: ReadSplits<P>;
  fields: Field[];
  noted: string[];
}

/** Reads a partition's runs of splits, and fills in the columns that are constant in each. */
export function* readRuns<P>(
  { read, fields, noted }: ScanArgs<P>,
  [partition]: Iterable<Run<P>[]>[],
  { notify }: OperatorContext,
): Generator<EncodedBlock> {
  const changes = new CellChanges(noted, notify);
  for (const { splits, request, constants } of [...partition].flat()) {
    for (const block of read(splits, request, changes)) {
      const cells = cellsOf(block).values();
      const columns = constants.map((own, c) => {
        const column = own
          ? constantColumn(own.field, own.value, block.rows)
          : (cells.next().value as EncodedColumn);
        return fields[c].type === 'time' ? changes.watchTimes(column, fields[c].name) : column;
      });
      yield blockOf(block.rows, columns);
    }
  }
}

/**
 * Makes the source of a reader's splits, whose `file` is an index in `context.files`. `read` runs on
 * a worker and parses the requested columns of some splits. `narrow` runs on the driver, and can
 * rule a split out or cut it down to the request. Both are asked only for columns that the file has.
 */
export function scanColumns<P extends { file: number; bytes: number }>(
  context: ReadContext,
  specs: ColumnSpec[],
  splits: P[],
  read: ReadSplits<P>,
  narrow: (split: P, request: ScanRequest) => P | undefined = (split) => split,
): Scan {
  const { sc, matched } = context;
  // Later notes are left out, so that a scan's code is the same in every run, as `resume` needs.
  const noted = [...(context.noted ?? [])];
  const parts = groupSplits(context, splits);
  const schema = specs.map(({ field }) => field);
  const folderAt = new Map<number, FolderColumn>();
  for (const folder of context.folders) {
    const found = findColumn(schema, folder.field.name);
    const c = found < 0 ? schema.push(folder.field) - 1 : found;
    if (!folderAt.has(c) && describeType(schema[c]) === describeType(folder.field))
      folderAt.set(c, folder);
  }
  const has = (file: number, c: number): boolean =>
    c < specs.length && matched?.positions[file][c] !== -1;
  const valueAt = (file: number, c: number): FolderValue | undefined =>
    folderAt.get(c)?.values[file];
  const runsOf = (part: P[], { columns, filters }: ScanRequest): Run<P>[] => {
    const runs: Run<P>[] = [];
    for (const split of part) {
      const { file } = split;
      if (
        filters.some(
          (filter) =>
            !has(file, filter.column) && !folderMayPass(filter, valueAt(file, filter.column)),
        )
      )
        continue;
      const request = {
        columns: columns.filter((c) => has(file, c)),
        filters: filters.filter(({ column }) => has(file, column)),
      };
      const narrowed = narrow(split, request);
      if (!narrowed) continue;
      const constants = columns.map((c) =>
        has(file, c) ? undefined : { field: schema[c], value: valueAt(file, c) },
      );
      const last = runs.at(-1);
      const isSame =
        last?.request.filters.length === request.filters.length &&
        last.constants.every(
          (own, i) => !own === !constants[i] && own?.value === constants[i]?.value,
        );
      if (isSame) last.splits.push(narrowed);
      else runs.push({ splits: [narrowed], request, constants });
    }
    return runs;
  };
  return {
    schema,
    bytes: splits.reduce((sum, { bytes }) => sum + bytes, 0),
    scan(request) {
      const refusal = request.columns
        .map((c) => !folderAt.has(c) && matched?.refusals[c])
        .find(Boolean);
      if (refusal) throw new DataError(refusal);
      const runs = parts.map((part) => runsOf(part, request));
      const args = { read, noted, fields: request.columns.map((c) => schema[c]) };
      return sourceOperator(sc, 'scan', readRuns<P>, args, runs, (topic, text) =>
        context.note(text, topic),
      );
    },
  };
}

/** Like `scanColumns`, for a reader that always parses every column. */
export function scanSplits<P extends { file: number; bytes: number }>(
  context: ReadContext,
  specs: ColumnSpec[],
  splits: P[],
  read: (splits: P[], changes: CellChanges) => Iterable<Block>,
): Scan {
  return scanColumns(context, specs, splits, (own, { columns }, changes) =>
    selectColumns(columns, [read(own, changes)]),
  );
}
