// Reads JSON Lines. Any line may add a key, so inferring the schema reads the whole input.

import { quoted } from '../../../core/display.js';
import { DataError } from '../../../core/errors.js';
import type { Block } from '../../column/block.js';
import { BlockBuilder, type ColumnSpec } from '../../column/block-builder.js';
import { isMissingMarker, losesDigits } from '../../column/cell-text.js';
import { MissingValues } from '../../column/missing-values.js';
import {
  type CellPosition,
  type CellStats,
  countCell,
  countKind,
  countTime,
  countVector,
  mergeCellStats,
} from '../../inference/cell-stats.js';
import { inferColumnSpecs } from '../../inference/column-specs.js';
import { checkColumnCount } from '../scan/limits.js';
import type { ReadSettings } from '../scan/options.js';
import { mapOnWorkers, type ReadContext, type Scan, scanSplits } from '../scan/scan.js';
import { type Line, lineError, linesOf, locationOf } from '../text/lines.js';
import type { TextSource } from '../text/source.js';
import { inferenceContextOf, lineSplits, openLineFiles, type TextSplit } from '../text/splits.js';

const NEEDS_REWRITE = /NaN|Infinity|[:,[]\s*-?\d{16}/;
const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|-?Infinity|NaN|-?\d[\d.eE+-]*/g;

/** Rewrites Python's NaN and Infinity, and quotes a long integer that JSON.parse would round. */
function toStandardJson(token: string): string {
  if (token === 'NaN') return 'null';
  if (token.endsWith('Infinity')) return token.replace('Infinity', '1e999');
  return losesDigits(token) ? `"${token}"` : token;
}

function entriesOf(source: TextSource, { text, offset }: Line): [string, unknown][] {
  let problem = 'is not a JSON object';
  try {
    const value: unknown = JSON.parse(
      NEEDS_REWRITE.test(text) ? text.replace(TOKEN, toStandardJson) : text,
    );
    if (value instanceof Object && !Array.isArray(value)) return Object.entries(value);
  } catch (error) {
    problem = `is not valid JSON (${(error as Error).message.replace(/, (\.\.\.)?".*/s, '')})`;
  }
  const remedy = text.startsWith('[')
    ? "Convert an array with: jq -c '.[]'"
    : 'Write one whole object on each line';
  throw lineError(source, offset, `${quoted(text)} ${problem}. ${remedy}.`);
}

const isNumberArray = (value: unknown): value is (number | null)[] =>
  Array.isArray(value) &&
  value.length > 0 &&
  value.every((x) => typeof x === 'number' || x === null);

function countValue(
  stats: CellStats,
  value: unknown,
  missing: MissingValues,
  position: CellPosition,
): void {
  if (typeof value === 'number')
    countKind(stats, 'number', stats.number ? '' : String(value), position);
  else if (typeof value === 'boolean') countKind(stats, 'boolean', String(value), position);
  else if (isNumberArray(value)) countVector(stats, value.length, `[${value[0]},…]`, position);
  else if (typeof value !== 'string') countKind(stats, 'text', JSON.stringify(value), position);
  else if (losesDigits(value)) countCell(stats, value, position);
  else if (!missing.has(value) && !countTime(stats, value, position)) {
    countKind(stats, 'text', value, position);
    if (/^-?(0|[1-9]\d*)(\.\d+)?$/.test(value)) countKind(stats, 'quotedNumber', value, position);
  }
}

/** Collects the statistics of each key in a split, in order of first appearance. */
export function collectKeyStats(
  { source, file, start, end }: TextSplit,
  settings: ReadSettings,
): [string, CellStats][] {
  const missing = new MissingValues(settings.missing);
  const columnStats = new Map<string, CellStats>();
  for (const line of linesOf(source, start, end)) {
    if (line.text === '') continue;
    for (const [name, value] of entriesOf(source, line)) {
      const stats = columnStats.get(name) ?? {};
      checkColumnCount(columnStats.set(name, stats).size, source.file.path);
      if (value !== null) countValue(stats, value, missing, { file, offset: line.offset });
    }
  }
  return [...columnStats];
}

function putValue(builder: BlockBuilder, c: number, value: unknown): boolean {
  const { type } = builder.columns[c];
  if (type === 'number' && typeof value === 'number') builder.putNumber(c, value);
  else if (type === 'vector' && isNumberArray(value))
    return builder.putVector(
      c,
      value.map((x) => x ?? Number.NaN),
    );
  else if (type !== 'string' && typeof value === 'string' && isMissingMarker(value))
    builder.putMissing(c);
  else return builder.put(c, typeof value === 'string' ? value : JSON.stringify(value), true);
  return true;
}

/** Parses one partition's splits into blocks. */
export function* jsonlBlocks(
  splits: TextSplit[],
  specs: ColumnSpec[],
  settings: ReadSettings,
): Generator<Block> {
  const builder = new BlockBuilder(specs, new MissingValues(settings.missing));
  const columnIndices = new Map(specs.map(({ field }, c) => [field.name, c]));
  for (const { source, start, end } of splits) {
    for (const line of linesOf(source, start, end)) {
      if (line.text === '') continue;
      for (let c = 0; c < specs.length; c++) builder.putMissing(c);
      for (const [name, value] of entriesOf(source, line)) {
        const c = columnIndices.get(name);
        if (c === undefined)
          throw lineError(source, line.offset, 'the file has changed. Read it again.');
        if (value === null || putValue(builder, c, value)) continue;
        const text = typeof value === 'string' ? value : JSON.stringify(value);
        throw builder.badCell(c, text, locationOf(source, line.offset));
      }
      if (builder.endRow()) yield builder.take();
    }
  }
  if (builder.row > 0) yield builder.take();
}

/** Reads JSON Lines. Nested values, other than arrays of numbers, become their JSON text. */
export async function readJsonl(context: ReadContext): Promise<Scan> {
  const { settings, files } = context;
  const opened = await openLineFiles(context);
  const splits = lineSplits(context, opened);
  const columnStats = new Map<string, CellStats>();
  for (const part of await mapOnWorkers(context, splits, (split) =>
    collectKeyStats(split, settings),
  )) {
    for (const [name, stats] of part)
      columnStats.set(name, mergeCellStats(columnStats.get(name) ?? {}, stats));
  }
  checkColumnCount(columnStats.size, files[0].path);
  if (columnStats.size === 0) throw new DataError(`${files[0].path} holds no object with a key.`);
  const inference = inferenceContextOf(
    context,
    opened.map(({ source }) => source),
  );
  const specs = inferColumnSpecs([...columnStats.keys()], [...columnStats.values()], inference).map(
    (spec) => ({
      ...spec,
      verbatim: true,
    }),
  );
  return scanSplits(context, specs, splits, (partition) => jsonlBlocks(partition, specs, settings));
}
