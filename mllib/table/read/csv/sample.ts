// The evidence for the columns' types.
import { Missing } from '../cells/missing.js';
import { seeCell, type Tally } from '../cells/tally.js';
import type { Settings } from '../options.js';
import { placeOf } from '../text/lines.js';
import { readFoot } from './foot.js';
import type { Head } from './head.js';
import { rowChunks } from './quotes.js';
import type { CsvPiece } from './rows.js';
import { Scanner } from './scanner.js';

const SAMPLE_ROWS = 1000;
const SAMPLE_CELLS = 100_000;

interface Tallied {
  /** One for each cell of a row. */
  tallies: Tally[];
  /** The offset of the first empty row that may stand for a row of missing values. */
  gap?: number;
}

/** Tallies the cells whose place is not -1, over at most `limit` rows. */
export function tallyRows(piece: CsvPiece, settings: Settings, limit: number): Tallied {
  const { places, file } = piece;
  const missing = new Missing(settings.missing);
  const scanner = new Scanner(piece);
  const found: Tallied = { tallies: places.map(() => ({})) };
  let rows = 0;
  let empty: number | undefined;
  for (const chunk of rowChunks(piece, piece.start, piece.end)) {
    for (scanner.at = 0; scanner.at < chunk.bytes.length; ) {
      const start = scanner.at;
      if (scanner.skipEmptyRow(chunk.bytes)) {
        if (places.length === 1 || chunk.bytes[start] === piece.delimiter)
          empty ??= chunk.offset + start;
        continue;
      }
      found.gap = empty;
      if (rows++ === limit) return found;
      for (let c = 0; c === 0 || !scanner.ended; c++) {
        const offset = chunk.offset + scanner.at;
        const text = scanner.cell(chunk, places[c] >= 0).trim();
        if (!missing.has(text)) seeCell(found.tallies[c], text, { file, offset });
      }
    }
  }
  return found;
}

/** Where a file's data ends, and what its first rows hold. */
export interface Sample {
  end: number;
  tallies: Tally[];
  notes: string[];
}

/** Samples the file at position `file`. A row begins at `tail`. */
export function sampleFile(head: Head, file: number, tail: number, settings: Settings): Sample {
  const { source, width } = head;
  const foot = readFoot(head, tail, settings);
  const places = Array.from({ length: width }, (_, c) => c);
  const rows = Math.max(20, Math.min(SAMPLE_ROWS, Math.floor(SAMPLE_CELLS / width)));
  const { tallies, gap } = tallyRows(
    { ...head, file, end: foot.end, bytes: 0, places },
    settings,
    rows,
  );
  const gaps =
    gap === undefined
      ? []
      : [`${placeOf(source, gap)}: this row is empty. Empty rows are skipped.`];
  return { end: foot.end, tallies, notes: [...head.notes, ...gaps, ...foot.notes] };
}
