// JSON Lines: one object a line. Any line may bring a new key, so finding the columns reads all.
import type { Block } from '../block.js';
import { quoted } from '../display.js';
import { DataError } from '../errors.js';
import type { Table } from '../table.js';
import { BlockBuilder } from './cells/builder.js';
import { decide, type Plan } from './cells/decide.js';
import { Missing } from './cells/missing.js';
import {
  addTallies,
  type Place,
  see,
  seeCell,
  seeTime,
  seeVector,
  type Tally,
} from './cells/tally.js';
import { isMissing, losesDigits } from './cells/values.js';
import { checkColumnCount } from './limits.js';
import type { Settings } from './options.js';
import {
  circumstancesOf,
  type LinePiece,
  linePieces,
  lookAt,
  openLines,
  type Reading,
  tableOf,
} from './reading.js';
import { type Line, lineError, linesOf, placeOf } from './text/lines.js';
import type { Source } from './text/source.js';

const UNUSUAL = /NaN|Infinity|[:,[]\s*-?\d{16}/;
const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|-?Infinity|NaN|-?\d[\d.eE+-]*/g;

/** Python writes NaN and Infinity, which JSON lacks; and JSON.parse would round a long id. */
function mendToken(token: string): string {
  if (token === 'NaN') return 'null';
  if (token.endsWith('Infinity')) return token.replace('Infinity', '1e999');
  return losesDigits(token) ? `"${token}"` : token;
}

function entriesOf(source: Source, { text, offset }: Line): [string, unknown][] {
  let problem = 'is not a JSON object';
  try {
    const value: unknown = JSON.parse(UNUSUAL.test(text) ? text.replace(TOKEN, mendToken) : text);
    if (value instanceof Object && !Array.isArray(value)) return Object.entries(value);
  } catch (error) {
    problem = `is not valid JSON (${(error as Error).message.replace(/, (\.\.\.)?".*/s, '')})`;
  }
  const remedy = text.startsWith('[')
    ? "Convert an array with: jq -c '.[]'"
    : 'Write one whole object on each line';
  throw lineError(source, offset, `${quoted(text)} ${problem}. ${remedy}.`);
}

const isNumbers = (value: unknown): value is (number | null)[] =>
  Array.isArray(value) &&
  value.length > 0 &&
  value.every((x) => typeof x === 'number' || x === null);

function seeValue(tally: Tally, value: unknown, missing: Missing, place: Place): void {
  if (typeof value === 'number') see(tally, 'number', tally.number ? '' : String(value), place);
  else if (typeof value === 'boolean') see(tally, 'boolean', String(value), place);
  else if (isNumbers(value)) seeVector(tally, value.length, `[${value[0]},…]`, place);
  else if (typeof value !== 'string') see(tally, 'text', JSON.stringify(value), place);
  else if (losesDigits(value)) seeCell(tally, value, place);
  else if (!missing.has(value) && !seeTime(tally, value, place)) {
    see(tally, 'text', value, place);
    if (/^-?(0|[1-9]\d*)(\.\d+)?$/.test(value)) see(tally, 'spelled', value, place);
  }
}

/** The tally of each key of a piece, in the order in which they come up. */
export function tallyKeys(
  { source, file, start, end }: LinePiece,
  settings: Settings,
): [string, Tally][] {
  const missing = new Missing(settings.missing);
  const tallies = new Map<string, Tally>();
  for (const line of linesOf(source, start, end)) {
    if (line.text === '') continue;
    for (const [name, value] of entriesOf(source, line)) {
      const tally = tallies.get(name) ?? {};
      checkColumnCount(tallies.set(name, tally).size, source.file.path);
      if (value !== null) seeValue(tally, value, missing, { file, offset: line.offset });
    }
  }
  return [...tallies];
}

function putValue(builder: BlockBuilder, c: number, value: unknown): boolean {
  const { type } = builder.columns[c];
  if (type === 'number' && typeof value === 'number') builder.putNumber(c, value);
  else if (type === 'vector' && isNumbers(value))
    return builder.putVector(
      c,
      value.map((x) => x ?? Number.NaN),
    );
  else if (type !== 'string' && typeof value === 'string' && isMissing(value))
    builder.putMissing(c);
  else return builder.put(c, typeof value === 'string' ? value : JSON.stringify(value), true);
  return true;
}

/** The rows of some pieces. */
export function* jsonlBlocks(
  pieces: LinePiece[],
  plans: Plan[],
  settings: Settings,
): Generator<Block> {
  const builder = new BlockBuilder(plans, new Missing(settings.missing));
  const places = new Map(plans.map(({ field }, c) => [field.name, c]));
  for (const { source, start, end } of pieces) {
    for (const line of linesOf(source, start, end)) {
      if (line.text === '') continue;
      for (let c = 0; c < plans.length; c++) builder.putMissing(c);
      for (const [name, value] of entriesOf(source, line)) {
        const c = places.get(name);
        if (c === undefined)
          throw lineError(source, line.offset, 'the file has changed. Read it again.');
        if (value === null || putValue(builder, c, value)) continue;
        const text = typeof value === 'string' ? value : JSON.stringify(value);
        throw builder.badCell(c, text, placeOf(source, line.offset));
      }
      if (builder.endRow()) yield builder.take();
    }
  }
  if (builder.row > 0) yield builder.take();
}

/** Reads JSON Lines. Nested values, other than arrays of numbers, become their JSON text. */
export async function readJsonl(reading: Reading): Promise<Table> {
  const { settings, files } = reading;
  const opened = await openLines(reading);
  const pieces = linePieces(reading, opened);
  const tallies = new Map<string, Tally>();
  for (const part of await lookAt(reading, pieces, (piece) => tallyKeys(piece, settings))) {
    for (const [name, tally] of part) tallies.set(name, addTallies(tallies.get(name) ?? {}, tally));
  }
  checkColumnCount(tallies.size, files[0].path);
  if (tallies.size === 0) throw new DataError(`${files[0].path} holds no object with a key.`);
  const around = circumstancesOf(
    reading,
    opened.map(({ source }) => source),
  );
  const plans = decide([...tallies.keys()], [...tallies.values()], around).map((plan) => ({
    ...plan,
    verbatim: true,
  }));
  return tableOf(reading, plans, pieces, (own) => jsonlBlocks(own, plans, settings));
}
