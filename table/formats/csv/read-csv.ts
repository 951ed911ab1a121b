import { DataError, quoted } from '../../../rdd/internal/common.js';
import type { CellStats } from '../../inference/cell-stats.js';
import { inferColumnSpecs, undecidedColumns } from '../../inference/column-specs.js';
import { matchColumns } from '../scan/match-columns.js';
import { mapOnWorkers, partitionBytes, type ReadContext, type Scan } from '../scan/scan.js';
import { scanText } from '../text/bad-rows.js';
import { openText } from '../text/source.js';
import { splitOffsets, splitsBetween } from '../text/splits.js';
import { COMMA } from './delimiter.js';
import { type CsvLayout, csvInference, detectLayout } from './layout.js';
import type { RowRange } from './row-boundaries.js';
import { type CsvSplit, csvBlocks } from './row-reader.js';
import { sampleFile } from './sample.js';
import { mergeByColumn, settleColumns } from './search.js';

/** Gives each column a unique name, or null if it has neither a name nor values. */
function columnNames(
  { header, source }: CsvLayout,
  columnStats: CellStats[],
  { note, settings }: ReadContext,
): (string | null)[] {
  const filled = columnStats.map((stats) => Object.keys(stats).length > 0);
  const last = settings.strict ? filled.length : filled.lastIndexOf(true);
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

/**
 * Reads delimited text. Jobs detect each file's layout and sample the types from its first rows. The
 * rest of the text is searched only for the columns that the sample leaves undecided.
 */
export async function readCsv(given: ReadContext): Promise<Scan & { hasDecimalComma: boolean }> {
  const { settings, files, note } = given;
  const all = await mapOnWorkers(given, files, (file) =>
    detectLayout(openText(file, settings), settings),
  );
  const found = all.flatMap((layout, file) => (layout ? { layout, file } : []));
  if (found.length === 0) throw new DataError(`${files[0].path} holds no rows and no header.`);
  const sampled = await mapOnWorkers(given, found, ({ layout, file }) => ({
    file,
    ...sampleFile(layout, file, settings),
  }));
  for (const sample of sampled) for (const text of sample.notes) note(text);
  // A file with only a header is ignored if others have rows. `partitionBy` writes one for an empty
  // table, and it still has the key columns, which the other files lack.
  const samples = sampled.some(({ hasRows }) => hasRows)
    ? sampled.filter(({ hasRows }) => hasRows)
    : sampled;
  const layouts = samples.map(({ file }) => all[file] as CsvLayout);
  const plain = layouts.find(({ source }) => !source.backslashEscapes);
  if (plain && layouts.some(({ source }) => source.backslashEscapes))
    note(
      `Backslashes were read as escapes in some files, but not in ${plain.source.file.path}. ` +
        "If one program wrote them all, give --escape '\\'.",
    );
  const named = layouts.map((layout, i) => {
    const cells = columnNames(layout, samples[i].columnStats, given);
    return { path: layout.source.file.path, cells, names: cells.filter((name) => name !== null) };
  });
  if (named[0].names.length === 0) throw new DataError(`${named[0].path} holds only empty cells.`);
  const { names, columnIndices, positions, refusals } = matchColumns(
    named,
    settings,
    given.folders,
  );
  const mappings = named.map(({ cells }, i) => {
    const matched = columnIndices[i].values();
    return {
      columnIndices: cells.map((name): number =>
        name === null ? -1 : (matched.next().value ?? -1),
      ),
    };
  });
  const byFile: number[][] = [];
  for (const [i, { file }] of samples.entries()) byFile[file] = positions[i];
  const context = { ...given, matched: { positions: byFile, refusals } };
  const bytes = partitionBytes(context);
  const splits = layouts.flatMap(
    ({ source, delimiter, skips, start, quotesText }, i): (CsvSplit & RowRange)[] => {
      const { end, file } = samples[i];
      const cuts = splitOffsets(source, start, bytes);
      const offsets = [start, ...cuts.filter((cut) => cut < end), end];
      return splitsBetween(source, file, offsets).map((split) => ({
        ...split,
        delimiter,
        skips,
        data: { start, end },
        quotesText,
        ...mappings[i],
      }));
    },
  );

  const showsNoComma = (i: number): boolean => !samples[i].columnStats.some(({ comma }) => comma);
  const mayHavePoints = layouts.some(
    ({ delimiter }, i) => delimiter === COMMA || (layouts.length > 1 && showsNoComma(i)),
  );
  const inference = { ...csvInference(context, layouts, all), mayHavePoints };
  const columnStats = mergeByColumn(names.length, mappings, samples);
  const undecided = (): number[] => undecidedColumns(names, columnStats, inference);
  await settleColumns(context, splits, columnStats, undecided);
  // A column that `types` declares as text is kept as it is written, apostrophes included.
  const specs = inferColumnSpecs(names, columnStats, inference).map((spec) => ({
    ...spec,
    unescapes: settings.escapeFormulas ?? (settings.strict || !settings.types || !spec.isDeclared),
  }));
  const scan = scanText(context, specs, splits, (own, wanted, changes, skip) =>
    csvBlocks(own, specs, wanted, settings, changes, skip),
  );
  return { ...scan, hasDecimalComma: specs.some(({ decimal }) => decimal === ',') };
}
