// Skips the rows of a text file that do not fit the table, and lists them with their lines.
import { DataError } from '../../../rdd/internal/common.js';
import type { ColumnSpec } from '../../column/block-builder.js';
import { type CellChanges, UNREPORTED } from '../../column/cell-changes.js';
import type { EncodedBlock } from '../../column/encoded.js';
import { selectColumns } from '../../exec/narrow.js';
import { skipsBadRows } from '../scan/options.js';
import {
  type BadRow,
  groupSplits,
  type ReadContext,
  type Scan,
  scanColumns,
} from '../scan/scan.js';
import { lineChunks, nextLine } from './lines.js';
import { decoderOf, type TextSource } from './source.js';
import type { TextSplit } from './splits.js';

/** Takes the offsets of a bad row, and its error. A reader that is given none throws the error. */
export type SkipRow = (start: number, end: number, error: DataError) => void;

/** Parses splits into blocks of the columns at the positions `wanted`. */
type ReadRows<Split> = (
  splits: Split[],
  wanted: number[],
  changes: CellChanges,
  skip?: SkipRow,
) => Iterable<EncodedBlock>;

/** Returns the source through which a reader words its errors. A skipped row's line is counted later. */
export const forErrors = (source: TextSource, skip: SkipRow | undefined): TextSource =>
  skip ? { ...source, isUnlocated: true } : source;

/** Hands a row's DataError to `skip`, and throws any other error, or any at all without `skip`. */
export function skipOrThrow(
  skip: SkipRow | undefined,
  start: number,
  end: number,
  error: unknown,
): void {
  if (!skip || !(error instanceof DataError)) throw error;
  skip(start, end, error);
}

/** Yields the bad rows of a split. One pass over the text up to the last of them finds all their lines. */
export function* badRowsOf<Split extends TextSplit>(
  split: Split,
  wanted: number[],
  read: ReadRows<Split>,
): Generator<BadRow> {
  const found: { start: number; end: number; reason: string }[] = [];
  const skip: SkipRow = (start, end, { message }) =>
    found.push({ start, end, reason: message.replace(/^[:,] /, '') });
  for (const _ of read([split], wanted, UNREPORTED, skip));
  if (found.length === 0) return;
  const source = { ...split.source, backslashEscapes: false };
  const decode = decoderOf(source);
  let [line, next, text, first] = [1, 0, '', 0];
  for (const { bytes, offset } of lineChunks(source, source.start, Infinity)) {
    for (let at = 0; at < bytes.length; line++) {
      const { start, end, reason } = found[next];
      const after = nextLine(bytes, at);
      if (offset + after > start) {
        first ||= line;
        text += decode(bytes, at, after);
      }
      at = after;
      if (offset + after < end) continue;
      yield { file: source.file.path, line: first, text: text.replace(/\r?\n?$/, ''), reason };
      [text, first] = ['', 0];
      if (++next === found.length) return;
    }
  }
}

/** Makes the source of a text reader, which skips bad rows if the options say so. */
export function scanText<Split extends TextSplit>(
  context: ReadContext,
  specs: ColumnSpec[],
  splits: Split[],
  read: ReadRows<Split>,
): Scan {
  if (!skipsBadRows(context.settings))
    return scanColumns(context, specs, splits, (own, { columns }, changes) =>
      read(own, columns, changes),
    );
  // Every query must skip the same rows, so it parses each column that a cell can fail to fit.
  const positions = context.matched?.positions;
  const typed = [...specs.keys()].filter((c) => specs[c].field.type !== 'string');
  const checked = (file: number): number[] => typed.filter((c) => positions?.[file][c] !== -1);
  const scan = scanColumns(context, specs, splits, function* (own, { columns }, changes) {
    for (const split of own) {
      const parsed = [...new Set([...columns, ...checked(split.file)])];
      yield* selectColumns([...columns.keys()], [read([split], parsed, changes, () => {})]);
    }
  });
  const parts = groupSplits(context, splits);
  const badRows = context.sc.parallelize(parts, parts.length).mapPartitions(function* (own) {
    for (const split of [...own].flat()) yield* badRowsOf(split, checked(split.file), read);
  });
  return { ...scan, badRows };
}
