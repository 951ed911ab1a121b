// Collects the cell statistics from which the types of a CSV file's columns are inferred.

import {
  isMissingMarker,
  isPlaceholder,
  isWord,
  parseNumber,
  parseVector,
} from '../../column/cell-text.js';
import { MissingValues } from '../../column/missing-values.js';
import {
  type CellPosition,
  type CellStats,
  countCell,
  countKind,
} from '../../inference/cell-stats.js';
import type { ReadSettings } from '../scan/options.js';
import { findFooter } from './footer.js';
import type { CsvLayout } from './layout.js';
import { rowChunks } from './quotes.js';
import type { CsvSplit } from './row-reader.js';
import { CellScanner } from './scanner.js';
import { blankSkipped } from './skips.js';

/** Types come from this many rows of each file, or fewer if they would exceed `SAMPLE_CELLS`. */
const SAMPLE_ROWS = 1000;
const SAMPLE_CELLS = 100_000;

interface SplitStats {
  /** The statistics of each of the file's columns. */
  columnStats: CellStats[];
  rows: number;
  /** Whether it has any line, even an empty one. */
  hasLines?: boolean;
}

/** Counts one cell as it is written. */
export type CellCounter = (
  stats: CellStats,
  cell: string,
  inQuotes: boolean,
  position: CellPosition,
) => void;

/** Returns the function that counts the cells of a file. */
export function cellCounter({ quotesText, source }: CsvSplit, settings: ReadSettings): CellCounter {
  const missing = new MissingValues(settings.missing);
  const { strict, decimal } = settings;
  return (stats, cell, inQuotes, position) => {
    const text = cell.trim();
    // Quotes around "12" mark it as text, except in a file that puts quotes around all its text.
    const isMarked = inQuotes && !quotesText && !source.converted;
    if (missing.isUserDefined(text)) return;
    if (text === '') {
      if (strict ? isMarked || cell !== '' : isMarked && cell === '')
        countKind(stats, 'marker', '', position);
    } else if (
      strict &&
      isMarked &&
      !parseVector(text) &&
      !(decimal && parseNumber(text, decimal, true) !== undefined)
    ) {
      countKind(stats, 'text', text, position);
      countKind(stats, 'certainText', text, position);
    } else if (strict && (isMissingMarker(text) || isPlaceholder(text)))
      countKind(stats, 'text', text, position);
    else if (!isMissingMarker(text)) {
      countCell(stats, text, position);
      if (isMarked && !text.startsWith('[')) countKind(stats, 'quotedValue', text, position);
    } else if (isMarked) countKind(stats, 'quotedValue', text, position);
    else if (!inQuotes) countKind(stats, isWord(text) ? 'word' : 'marker', text, position);
  };
}

/** Collects statistics over at most `limit` rows, skipping columns whose index is -1. */
export function collectCellStats(
  split: CsvSplit,
  settings: ReadSettings,
  limit: number,
): SplitStats {
  const { columnIndices, file } = split;
  const count = cellCounter(split, settings);
  const scanner = new CellScanner(split);
  const found: SplitStats = { columnStats: columnIndices.map(() => ({})), rows: 0 };
  for (const chunk of rowChunks(split, split.start, split.end)) {
    blankSkipped(split, chunk);
    for (scanner.at = 0; scanner.at < chunk.bytes.length; ) {
      found.hasLines = true;
      if (scanner.skipEmptyRow(chunk.bytes)) continue;
      if (found.rows++ === limit) return found;
      for (let c = 0; c === 0 || !scanner.ended; c++) {
        const offset = chunk.offset + scanner.at;
        const cell = scanner.cell(chunk, columnIndices[c] >= 0);
        if (columnIndices[c] >= 0)
          count(found.columnStats[c], cell, scanner.inQuotes, { file, offset });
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
  /** Whether the file has more than a header. */
  hasRows: boolean;
}

/** Samples the file with index `file`. */
export function sampleFile(layout: CsvLayout, file: number, settings: ReadSettings): CsvSample {
  const { width } = layout;
  const footer = findFooter(layout, settings);
  const columnIndices = Array.from({ length: width }, (_, c) => c);
  const rows = Math.max(20, Math.min(SAMPLE_ROWS, Math.floor(SAMPLE_CELLS / width)));
  const {
    columnStats,
    hasLines = false,
    rows: sampled,
  } = collectCellStats(
    { ...layout, file, end: footer.end, bytes: 0, columnIndices },
    settings,
    rows,
  );
  for (const stats of columnStats)
    if (stats.text && stats.text.offset < (layout.labelledUntil ?? 0))
      stats.certainText = stats.text;
  return {
    end: footer.end,
    columnStats,
    hasRows: settings.strict ? hasLines : sampled > 0,
    notes: [...layout.notes, ...footer.notes],
  };
}
