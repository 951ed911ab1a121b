import { DataError, quoted } from '../../../rdd/internal/common.js';
import type { ColumnSpec } from '../../column/block-builder.js';
import { describeType, type Field } from '../../column/schema.js';
import { type ColumnRange, mayPass } from '../../column/source.js';
import { declaredTypes } from '../../inference/column-specs.js';
import { columnPositions } from '../scan/match-columns.js';
import { type ReadContext, rethrowUnwrapped, type Scan, scanColumns } from '../scan/scan.js';
import { type FileColumn, readParquetLayout } from './layout.js';
import { parquetBlocks, type RowGroupSplit } from './row-group.js';

/** A column of the table as one file has it. */
interface Part extends FileColumn {
  path: string;
}

/**
 * The type that holds a column of all files. A file with no value in it has no say. Numbers beside
 * long integers, and lists of several sizes, become text.
 */
function commonField(name: string, parts: Part[]): Field {
  const filled = parts.filter(({ content }) => content !== 'nothing');
  const [first = parts[0]] = filled;
  const other = filled.find(({ field }) => describeType(field) !== describeType(first.field));
  if (!other) return { ...first.field, name };
  const allNumbers = filled.every(
    ({ field, content }) => field.type === 'number' || content === 'long integers',
  );
  if (allNumbers || filled.every(({ content }) => content === 'lists'))
    return { name, type: 'string' };
  throw new DataError(
    `${other.path} has ${describeType(other.field)} in the column ${quoted(other.field.name)}, ` +
      `but ${first.path} has ${describeType(first.field)}. Choose one with --types.`,
  );
}

/** The items at these positions, under their positions. A task is sent nothing of the other columns. */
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
  for (const layout of layouts) for (const text of layout.notes) note(text);
  const named = layouts.map(({ columns }, i) => ({
    path: files[i].path,
    names: columns.map(({ field }) => field.name),
  }));
  const filled = [...layouts.keys()].filter((i) => layouts[i].groups.length > 0);
  const [first = 0] = filled;
  const { names } = named[first];
  const positions = named.map((own) => columnPositions(named[first], own));
  const declared = declaredTypes(names, settings);
  const specs = names.map((name, c): ColumnSpec => {
    const parts = (filled.length > 0 ? filled : [first]).map((i) => ({
      ...layouts[i].columns[positions[i][c]],
      path: files[i].path,
    }));
    const cut = layouts.findIndex(({ truncated }, i) =>
      truncated.includes(named[i].names[positions[i][c]]),
    );
    if (cut >= 0)
      note(
        `${files[cut].path}, column ${quoted(name)}: its times are finer than a millisecond, and were rounded down to one.`,
      );
    return {
      field: declared[c] ? { name, type: declared[c] } : commonField(name, parts),
      decimal: settings.decimal,
      order: settings.dateOrder,
      verbatim: true,
      allowsRounding: declared[c] === 'number',
    };
  });

  const ranges = new Map<RowGroupSplit, ColumnRange[]>();
  for (const [file, layout] of layouts.entries()) {
    const inSchemaOrder = <T>(items: T[]): T[] => positions[file].map((c) => items[c]);
    const columns = inSchemaOrder(layout.columns);
    // The statistics are those of the stored values, which a conversion or `missing` may change.
    const isAsStored = columns.map(
      ({ field, content }, c) =>
        field.type === specs[c].field.type &&
        content !== 'long integers' &&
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
  return scanColumns(
    context,
    specs,
    [...ranges.keys()],
    (partition, request) => parquetBlocks(partition, specs, request, settings),
    (split, { columns, filters }) =>
      filters.every((filter) => mayPass(filter, ranges.get(split)?.[filter.column] ?? {}))
        ? { ...split, columns: only(split.columns, columns), chunks: only(split.chunks, columns) }
        : undefined,
  );
}
