import type { ColumnSpec } from '../../column/block-builder.js';
import { type ColumnRange, mayPass } from '../../column/source.js';
import { declaredFields } from '../../inference/column-specs.js';
import { commonSpec, leaveOut } from '../scan/common-field.js';
import { matchColumns } from '../scan/match-columns.js';
import { type ReadContext, rethrowUnwrapped, type Scan, scanColumns } from '../scan/scan.js';
import { type FileColumn, readParquetLayout } from './layout.js';
import { parquetBlocks, type RowGroupSplit } from './row-group.js';

/** Keeps the entries of the `wanted` columns, so that a task is sent nothing about the others. */
const only = <T>(items: Record<number, T>, wanted: readonly number[]): Record<number, T> =>
  Object.fromEntries(wanted.map((c) => [c, items[c]]));

/** Reads Parquet, with a task for one or more row groups. */
export async function readParquet(context: ReadContext): Promise<Scan> {
  const { sc, files, settings, signal, note } = context;
  const layouts = await sc
    .parallelize(files, Math.min(files.length, sc.defaultParallelism))
    .mapPartitions(async function* (inputs) {
      for (const input of inputs) yield await readParquetLayout(input);
    })
    .collect({ signal })
    .catch(rethrowUnwrapped);
  for (const [file, layout] of layouts.entries()) {
    for (const text of layout.notes) note(text);
    for (const [name, reason] of layout.leftOut) leaveOut(files[file].path, name, reason, context);
  }
  // Files without rows do not decide the columns. `partitionBy` writes one for an empty table, and
  // it still has the key columns, which the other files lack.
  const filled = [...layouts.keys()].filter((file) => layouts[file].groups.length > 0);
  const counted = filled.length > 0 ? filled : [0];
  const { names, refusals, ...matched } = matchColumns(
    counted.map((file) => ({
      path: files[file].path,
      names: layouts[file].columns.map(({ field }) => field.name),
    })),
    settings,
    context.folders,
  );
  const positions: number[][] = [];
  for (const [i, file] of counted.entries()) positions[file] = matched.positions[i];
  const declared = declaredFields(names, settings);
  const specs = names.map((name, c): ColumnSpec => {
    const holders = counted.filter((file) => positions[file][c] >= 0);
    const parts = holders.map((file) => ({
      ...layouts[file].columns[positions[file][c]],
      path: files[file].path,
    }));
    return commonSpec(name, parts, declared[c], context);
  });

  const ranges = new Map<RowGroupSplit, ColumnRange[]>();
  for (const file of filled) {
    const layout = layouts[file];
    const inSchemaOrder = <T>(items: T[]): T[] => positions[file].map((c) => items[c]);
    const columns = inSchemaOrder(layout.columns);
    // The statistics are those of the stored values, which a conversion or `missing` may change.
    const isAsStored = columns.map(
      (column: FileColumn | undefined, c) =>
        column?.field.type === specs[c].field.type &&
        column.content !== 'long numbers' &&
        !settings.missing?.length,
    );
    for (const { ranges: own, chunks, ...group } of layout.groups) {
      const split = { ...group, input: files[file], file, columns, chunks: inSchemaOrder(chunks) };
      ranges.set(
        split,
        inSchemaOrder(own).map((range, c) => (isAsStored[c] ? range : {})),
      );
    }
  }
  const scan = scanColumns(
    { ...context, matched: { positions, refusals } },
    specs,
    [...ranges.keys()],
    (partition, request, changes) => parquetBlocks(partition, specs, request, settings, changes),
    (split, { columns, filters }) =>
      filters.every((filter) => mayPass(filter, ranges.get(split)?.[filter.column] ?? {}))
        ? { ...split, columns: only(split.columns, columns), chunks: only(split.chunks, columns) }
        : undefined,
  );
  return { ...scan, defers: true };
}
