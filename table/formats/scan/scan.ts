// The contract of a reader, and the grouping of splits into partitions that all readers share.
import type { Context } from '../../../rdd/index.js';
import { DataError, UsageError } from '../../../rdd/internal/common.js';
import { TaskError } from '../../../rdd/internal/index.js';
import type { Block } from '../../column/block.js';
import type { ColumnSpec } from '../../column/block-builder.js';
import type { EncodedBlock } from '../../column/encoded.js';
import { findColumn } from '../../column/schema.js';
import type { ScanRequest, Source } from '../../column/source.js';
import { selectColumns } from '../../exec/narrow.js';
import { hostOf, type TableFile } from './file-bytes.js';
import { type FolderColumn, folderMayPass, readInFolders } from './folders.js';
import type { ReadSettings } from './options.js';

const SMALL_PARTITION_BYTES = 2 ** 20;
const LARGE_PARTITION_BYTES = 32 * 2 ** 20;
const MAX_SMALL_PARTITIONS = 8;

/** The input of a reader: the files, options and callbacks of one call of `readTable`. */
export interface ReadContext {
  sc: Context;
  files: TableFile[];
  /** The columns of the files' `key=value` folders, which follow those that a reader finds. */
  folders: FolderColumn[];
  settings: ReadSettings;
  signal?: AbortSignal;
  note(text: string): void;
}

/** The output of a reader. */
export type Scan = Source;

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

/**
 * Groups consecutive splits into partitions of about equal size, so that small files share one.
 * `read` runs on a worker and parses the requested columns of one partition's splits. `narrow`
 * runs on the driver, and can rule a split out or cut it down to the request. Neither sees the columns
 * of the folders. A split's `file` is its index in `context.files`.
 */
export function scanColumns<P extends { file: number; bytes: number }>(
  context: ReadContext,
  specs: ColumnSpec[],
  splits: P[],
  read: (splits: P[], request: ScanRequest) => Iterable<EncodedBlock>,
  narrow: (split: P, request: ScanRequest) => P | undefined = (split) => split,
): Scan {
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
  const parts = groups.length > 0 ? groups : [[]];
  const { sc } = context;
  const schema = specs.map(({ field }) => field);
  const { length: width } = schema;
  const folders = context.folders.filter(({ field }) => findColumn(schema, field.name) < 0);
  return {
    schema: [...schema, ...folders.map(({ field }) => field)],
    bytes: total,
    scan({ columns, filters }) {
      const request = {
        columns: columns.filter((column) => column < width),
        filters: filters.filter(({ column }) => column < width),
      };
      const folderFilters = filters.filter(({ column }) => column >= width);
      const passes = (split: P): boolean =>
        folderFilters.every((filter) =>
          folderMayPass(filter, folders[filter.column - width].values[split.file]),
        );
      const wanted = parts.map((part) =>
        part.filter(passes).flatMap((split) => narrow(split, request) ?? []),
      );
      const appended = columns.slice(request.columns.length).map((c) => folders[c - width]);
      if (appended.length === 0) {
        return sc
          .parallelize(wanted, wanted.length)
          .mapPartitions((own) => read([...own].flat(), request));
      }
      const inFolders = wanted.map((part) =>
        part.map((split) => ({ split, values: appended.map(({ values }) => values[split.file]) })),
      );
      return sc
        .parallelize(inFolders, inFolders.length)
        .mapPartitions((own) => readInFolders([...own].flat(), (run) => read(run, request)));
    },
  };
}

/** Like `scanColumns`, for a reader that always parses every column. */
export function scanSplits<P extends { file: number; bytes: number }>(
  context: ReadContext,
  specs: ColumnSpec[],
  splits: P[],
  read: (splits: P[]) => Iterable<Block>,
): Scan {
  return scanColumns(context, specs, splits, (own, { columns }) =>
    selectColumns(columns, [read(own)]),
  );
}
