import { DataError, quoted } from '../../../rdd/internal/common.js';
import type { CellStats } from '../../inference/cell-stats.js';
import { inferColumnSpecs, undecidedColumns } from '../../inference/column-specs.js';
import { matchColumns } from '../scan/match-columns.js';
import type { ReadSettings } from '../scan/options.js';
import {
  mapOnWorkers,
  partitionBytes,
  type ReadContext,
  type Scan,
  scanColumns,
} from '../scan/scan.js';
import { isSplittable, openText } from '../text/source.js';
import { splitOffsets, splitsBetween } from '../text/splits.js';
import { tailBytes } from './footer.js';
import { type CsvLayout, csvInference, detectLayout } from './layout.js';
import { type RowRange, rowBefore } from './row-boundaries.js';
import { type CsvSplit, csvBlocks } from './row-reader.js';
import { sampleFile } from './sample.js';
import { mergeByColumn, settleColumns } from './search.js';

/** Gives each column a unique name, or null if it has neither a name nor values. */
function columnNames(
  { header, source }: CsvLayout,
  columnStats: CellStats[],
  note: ReadContext['note'],
): (string | null)[] {
  const filled = columnStats.map((stats) => Object.keys(stats).length > 0);
  const last = filled.lastIndexOf(true);
  const given = new Set(header);
  const taken = new Set<string>();
  return filled.map((hasValues, c) => {
    if (header ? header[c] === '' && !hasValues : c > last && last >= 0) return null;
    const wanted = header?.[c] || `c${c + 1}`;
    let name = wanted;
    for (let n = 2; taken.has(name) || (name !== header?.[c] && given.has(name)); n++)
      name = `${wanted}_${n}`;
    if (name !== wanted)
      note(
        `${source.file.path}: column ${c + 1} is also named ${quoted(wanted)}, and was renamed ${quoted(name)}.`,
      );
    taken.add(name);
    return name;
  });
}

/** The offset of a row near a file's end, from which its footer is searched. */
function tailRow(layout: CsvLayout, settings: ReadSettings): number {
  const { source, start } = layout;
  if (!isSplittable(source)) return start;
  return rowBefore(layout, start, source.file.size - tailBytes(settings));
}

/**
 * Reads delimited text. Jobs detect each file's layout and sample the types from its first rows. The
 * rest of the text is searched only for the columns that the sample leaves undecided.
 */
export async function readCsv(context: ReadContext): Promise<Scan> {
  const { settings, files, note } = context;
  const all = await mapOnWorkers(context, files, (file) =>
    detectLayout(openText(file, settings), settings),
  );
  const layouts = all.filter((layout) => layout !== null);
  if (layouts.length === 0) throw new DataError(`${files[0].path} holds no rows and no header.`);
  const numbered = layouts.map((layout, file) => ({ layout, file }));
  const samples = await mapOnWorkers(context, numbered, ({ layout, file }) =>
    sampleFile(layout, file, tailRow(layout, settings), settings),
  );
  for (const sample of samples) for (const text of sample.notes) note(text);

  const named = layouts.map((layout, file) => {
    const cells = columnNames(layout, samples[file].columnStats, note);
    return { path: layout.source.file.path, cells, names: cells.filter((name) => name !== null) };
  });
  const { names } = named[0];
  if (names.length === 0) throw new DataError(`${named[0].path} holds only empty cells.`);
  const mappings = named.map((own) => {
    const matched = matchColumns(named[0], own).values();
    return {
      columnIndices: own.cells.map((name): number =>
        name === null ? -1 : (matched.next().value ?? -1),
      ),
    };
  });
  const bytes = partitionBytes(context);
  const splits = layouts.flatMap(
    ({ source, delimiter, skips, start }, file): (CsvSplit & RowRange)[] => {
      const { end } = samples[file];
      const cuts = splitOffsets(source, start, bytes);
      const offsets = [start, ...cuts.filter((cut) => cut < end), end];
      return splitsBetween(source, file, offsets).map((split) => ({
        ...split,
        delimiter,
        skips,
        data: { start, end },
        ...mappings[file],
      }));
    },
  );

  const inference = csvInference(context, layouts);
  const columnStats = mergeByColumn(names.length, mappings, samples);
  const undecided = (): number[] => undecidedColumns(names, columnStats, inference);
  await settleColumns(context, splits, columnStats, undecided);
  const specs = inferColumnSpecs(names, columnStats, inference);
  // A file without rows has no layout, and a split's `file` must index those of the context.
  const hasRows = (_: unknown, file: number): boolean => all[file] !== null;
  const folders = context.folders.map(({ field, values }) => ({
    field,
    values: values.filter(hasRows),
  }));
  return scanColumns(
    { ...context, files: files.filter(hasRows), folders },
    specs,
    splits,
    (partition, { columns }) => csvBlocks(partition, specs, columns, settings),
  );
}
