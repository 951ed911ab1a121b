// Reads JSON Lines. Any line may add a key, and a table's schema is fixed once it is made, so
// inferring the schema reads the whole input.

import { DataError } from '../../../rdd/internal/common.js';
import type { ColumnSpec } from '../../column/block-builder.js';
import type { CellChanges } from '../../column/cell-changes.js';
import type { EncodedBlock } from '../../column/encoded.js';
import {
  mayBeRounded,
  parseAsWritten,
  parseExactly,
  parseValue,
  writtenNumber,
} from '../../column/json-values.js';
import { MissingValues } from '../../column/missing-values.js';
import { type CellStats, mergeCellStats } from '../../inference/cell-stats.js';
import { inferColumnSpecs, missingListNote } from '../../inference/column-specs.js';
import type { CellBatch } from '../../kernels/cells.js';
import { checkColumnCount, checkDensity } from '../scan/limits.js';
import { matchFolderKeys, respelledKeys } from '../scan/match-columns.js';
import type { ReadSettings } from '../scan/options.js';
import { mapOnWorkers, type ReadContext, type Scan } from '../scan/scan.js';
import { forErrors, type SkipRow, scanText } from '../text/bad-rows.js';
import { BlockDecoder } from '../text/block-decoder.js';
import { lineChunks, lineError, locationOf } from '../text/lines.js';
import { yieldsUtf8 } from '../text/source.js';
import {
  inferenceContextOf,
  lineSplits,
  locatorOf,
  openLineFiles,
  type TextSplit,
} from '../text/splits.js';
import { collectKeyStats } from './key-stats.js';
import { LineWalk, type ValueAt } from './line-walk.js';
import { cellTextOf, putValue } from './values.js';

type Parser = (text: string) => unknown;

/** Declared text keeps its numbers as written, and a vector holds doubles by definition. */
function parserOf({ field, isDeclared }: ColumnSpec): Parser {
  if (field.type === 'vector') return parseValue;
  return isDeclared && field.type === 'string' ? parseAsWritten : parseExactly;
}

/** Parses one partition's splits into blocks of the columns at the positions `wanted`. */
export function* jsonlBlocks(
  splits: (TextSplit & { renames?: Map<string, string> })[],
  specs: ColumnSpec[],
  wanted: number[],
  settings: ReadSettings,
  changes: CellChanges,
  skip?: SkipRow,
): Generator<EncodedBlock> {
  const decoder = new BlockDecoder(specs, wanted, settings, changes);
  const named = new Map(specs.map(({ field }) => [field.name, -1]));
  for (const [column, index] of wanted.entries()) named.set(specs[index].field.name, column);
  const cells = [...wanted.keys()];
  const parsers = wanted.map((index) => parserOf(specs[index]));
  const { numbers: gaps } = new MissingValues(settings.missing);
  const put = (column: number, value: unknown): boolean => {
    // A number that is kept as written still matches `missing` by value.
    if (
      gaps.length === 0 ||
      parsers[column] !== parseAsWritten ||
      !gaps.includes(Number(writtenNumber(value)))
    )
      return putValue(decoder.builder, column, value);
    decoder.builder.putMissing(column);
    return true;
  };
  for (const split of splits) {
    const { source, start, end, renames = [] } = split;
    changes.locate = locatorOf(split);
    const columns = new Map(named);
    for (const [key, name] of renames) columns.set(key, named.get(name) ?? -1);
    const lines = new LineWalk(source, skip);
    for (const [name, column] of columns) lines.addKey(name, column);
    const record = (entries: [string, unknown][], offset: number, text: string): void => {
      changes.offset = offset;
      const reparsed = new Map<Parser, Record<string, unknown>>();
      const hasLongNumber = mayBeRounded(text);
      for (const column of cells) decoder.builder.putMissing(column);
      for (const [name, parsed] of entries) {
        const column = columns.get(name);
        if (column === undefined)
          throw lineError(source, offset, 'the file has changed. Read it again.');
        if (column < 0 || parsed === null) continue;
        let value: unknown = parsed;
        const parse = parsers[column];
        if (parse === parseAsWritten || (parse === parseExactly && hasLongNumber)) {
          if (!reparsed.has(parse)) reparsed.set(parse, parse(text) as Record<string, unknown>);
          value = reparsed.get(parse)?.[name];
        }
        if (put(column, value)) continue;
        decoder.rewind(decoder.builder.row);
        throw decoder.builder.badCell(
          column,
          cellTextOf(value),
          locationOf(forErrors(source, skip), offset),
        );
      }
      decoder.endRow();
    };
    const batch = (rows: CellBatch, valueAt: ValueAt, offset: number): number | undefined => {
      const first = decoder.builder.row;
      const bad = decoder.add(rows, {
        cells,
        json: true,
        backslashEscapes: true,
        asciiOnly: !yieldsUtf8(source),
        putOdd: (column, row) => {
          changes.offset = offset + rows.rowStart(row);
          return put(column, valueAt(row, column, parsers[column]));
        },
      });
      if (bad) decoder.rewind(first + bad.row);
      return bad?.row;
    };
    for (const chunk of lineChunks(source, start, end)) {
      for (let at = 0; at < chunk.bytes.length; ) {
        at = lines.walk(chunk, at, { room: () => decoder.room, batch, record });
        if (decoder.room === 0) yield decoder.take();
      }
    }
  }
  if (decoder.builder.row > 0) yield decoder.take();
}

/** Reads JSON Lines. Nested values, other than arrays of numbers, become their JSON text. */
export async function readJsonl(context: ReadContext): Promise<Scan> {
  const { settings, files } = context;
  const opened = await openLineFiles(context);
  const splits = await lineSplits(context, opened);
  const parts = await mapOnWorkers(context, splits, (split) => collectKeyStats(split, settings));
  const columnStats = new Map<string, CellStats>();
  let [rows, values] = [0, 0];
  const keys = files.map(() => new Set<string>());
  for (const [i, { columns }] of parts.entries())
    for (const [name] of columns) keys[splits[i].file].add(name);
  const renames = respelledKeys(keys, context);
  for (const [i, part] of parts.entries()) {
    rows += part.rows;
    values += part.values;
    for (const [key, stats] of part.columns) {
      const name = renames[splits[i].file]?.get(key) ?? key;
      columnStats.set(name, mergeCellStats(columnStats.get(name) ?? {}, stats));
    }
  }
  checkColumnCount(columnStats.size, files[0].path);
  checkDensity(rows, columnStats.size, values, files[0].path);
  if (columnStats.size === 0 && !settings.schema)
    throw new DataError(`${files[0].path} holds no object with a key.`);
  const inference = inferenceContextOf(
    context,
    opened.map(({ source }) => source),
  );
  const specs = inferColumnSpecs([...columnStats.keys()], [...columnStats.values()], {
    ...inference,
    isJson: true,
  });
  for (const { field, isDeclared } of specs) {
    const { vector, listOfNulls } = columnStats.get(field.name) as CellStats;
    if (field.type === 'vector' && !isDeclared && (listOfNulls || vector?.count !== rows))
      context.note(missingListNote(field.name));
  }
  const renamed = splits.map((split) => ({ ...split, renames: renames[split.file] }));
  const matched = matchFolderKeys([...columnStats.keys()], keys, renames, context);
  return scanText({ ...context, matched }, specs, renamed, (own, wanted, changes, skip) =>
    jsonlBlocks(own, specs, wanted, settings, changes, skip),
  );
}
