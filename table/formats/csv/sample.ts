// Collects the cell statistics from which the types of a CSV file's columns are inferred.

import { MissingValues } from '../../column/missing-values.js';
import { type CellStats, countCell } from '../../inference/cell-stats.js';
import type { ReadSettings } from '../scan/options.js';
import { locationOf } from '../text/lines.js';
import { findFooter } from './footer.js';
import type { CsvLayout } from './layout.js';
import { rowChunks } from './quotes.js';
import type { CsvSplit } from './row-reader.js';
import { CellScanner } from './scanner.js';
import { blankSkipped } from './skips.js';

const SAMPLE_ROWS = 1000;
const SAMPLE_CELLS = 100_000;

interface SplitStats {
  /** The statistics of each of the file's columns. */
  columnStats: CellStats[];
  /** The offset of the first empty row that may stand for a row of missing values. */
  emptyRowOffset?: number;
}

/** Collects statistics over at most `limit` rows, skipping columns whose index is -1. */
export function collectCellStats(
  split: CsvSplit,
  settings: ReadSettings,
  limit: number,
): SplitStats {
  const { columnIndices, file } = split;
  const missing = new MissingValues(settings.missing);
  const scanner = new CellScanner(split);
  const found: SplitStats = { columnStats: columnIndices.map(() => ({})) };
  let rows = 0;
  let empty: number | undefined;
  for (const chunk of rowChunks(split, split.start, split.end)) {
    blankSkipped(split, chunk);
    for (scanner.at = 0; scanner.at < chunk.bytes.length; ) {
      const start = scanner.at;
      if (scanner.skipEmptyRow(chunk.bytes)) {
        if (columnIndices.length === 1 || chunk.bytes[start] === split.delimiter)
          empty ??= chunk.offset + start;
        continue;
      }
      found.emptyRowOffset = empty;
      if (rows++ === limit) return found;
      for (let c = 0; c === 0 || !scanner.ended; c++) {
        const offset = chunk.offset + scanner.at;
        const text = scanner.cell(chunk, columnIndices[c] >= 0).trim();
        if (!missing.has(text)) countCell(found.columnStats[c], text, { file, offset });
      }
    }
  }
  return found;
}

/** The offset at which a file's data ends, the statistics of its first rows, and its notes. */
interface CsvSample {
  end: number;
  columnStats: CellStats[];
  notes: string[];
}

/** Samples the file with index `file`. `tail` is the offset of a row near the file's end. */
export function sampleFile(
  layout: CsvLayout,
  file: number,
  tail: number,
  settings: ReadSettings,
): CsvSample {
  const { source, width } = layout;
  const footer = findFooter(layout, tail, settings);
  const columnIndices = Array.from({ length: width }, (_, c) => c);
  const rows = Math.max(20, Math.min(SAMPLE_ROWS, Math.floor(SAMPLE_CELLS / width)));
  const { columnStats, emptyRowOffset } = collectCellStats(
    { ...layout, file, end: footer.end, bytes: 0, columnIndices },
    settings,
    rows,
  );
  const emptyRowNotes =
    emptyRowOffset === undefined
      ? []
      : [`${locationOf(source, emptyRowOffset)}: this row is empty. Empty rows are skipped.`];
  return {
    end: footer.end,
    columnStats,
    notes: [...layout.notes, ...emptyRowNotes, ...footer.notes],
  };
}
