import { quoted } from '../../display.js';
import { DataError } from '../../errors.js';
import type { Table } from '../../table.js';
import { decide, openColumns } from '../cells/decide.js';
import { addTallies, type Tally } from '../cells/tally.js';
import { matchColumns } from '../match-columns.js';
import type { Settings } from '../options.js';
import {
  circumstancesOf,
  cutsOf,
  lookAt,
  partitionBytes,
  piecesBetween,
  type Reading,
  tableOf,
} from '../reading.js';
import { isSplittable, openText } from '../text/source.js';
import { readFoot, TAIL_BYTES } from './foot.js';
import { type Head, readHead } from './head.js';
import { firstRows, survey } from './quotes.js';
import { type CsvPiece, csvBlocks, tallyRows } from './rows.js';

const SAMPLE_ROWS = 1000;
const SAMPLE_CELLS = 100_000;
const SEMICOLON = 59;

/** Where the rows of a file's partitions begin, and a row near its end. */
interface Starts {
  cuts: number[];
  tail: number;
}

async function findStarts(reading: Reading, heads: Head[]): Promise<Starts[]> {
  const bytes = partitionBytes(reading);
  const plans = heads.map(({ source, delimiter, start }) => {
    const { size } = source.file;
    const cuts = cutsOf(source, start, bytes);
    const tail = size - TAIL_BYTES - 1024 * (reading.settings.skipFooter ?? 0);
    const withTail = isSplittable(source) && tail > start && !cuts.includes(tail);
    const offsets = withTail ? [...cuts, tail].sort((a, b) => a - b) : cuts;
    const stretches =
      offsets.length === 0
        ? []
        : [start, ...offsets].map((from, i) => ({
            source,
            delimiter,
            from,
            to: offsets[i] ?? size,
            exact: i === 0,
          }));
    return { cuts: new Set(cuts), tail, stretches };
  });
  const surveys = await lookAt(
    reading,
    plans.flatMap(({ stretches }) => stretches),
    (s) => survey(s, s.from, s.to, s.exact),
  );
  return plans.map(({ cuts, tail, stretches }, file) => {
    const rows = firstRows(surveys.splice(0, stretches.length));
    return {
      cuts: rows.filter((row, i) => row >= 0 && cuts.has(stretches[i].from)),
      tail: rows.findLast((row, i) => row >= 0 && stretches[i].from <= tail) ?? heads[file].start,
    };
  });
}

/** Finds a file's end, and tallies its first rows. */
export function sampleFile(
  head: Head,
  file: number,
  tail: number,
  settings: Settings,
): { end: number; notes: string[]; tallies: Tally[] } {
  const { source, delimiter, start, width } = head;
  const { end, notes } = readFoot(head, tail, settings);
  const places = Array.from({ length: width }, (_, c) => c);
  const rows = Math.max(20, Math.min(SAMPLE_ROWS, Math.floor(SAMPLE_CELLS / width)));
  const tallies = tallyRows(
    { source, delimiter, file, start, end, bytes: 0, places },
    settings,
    rows,
  );
  return { end, notes, tallies };
}

/** The name of each cell of a row, or null for an empty column with no name. */
function namesOf(
  { header, source }: Head,
  tallies: Tally[],
  note: Reading['note'],
): (string | null)[] {
  const filled = tallies.map((tally) => Object.keys(tally).length > 0);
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

/** The tally of each of the table's columns, from those of the cells of each part. */
function byColumn(width: number, parts: { places: number[] }[], tallies: Tally[][]): Tally[] {
  const sums = Array.from({ length: width }, (): Tally => ({}));
  for (const [i, { places }] of parts.entries()) {
    for (const [c, place] of places.entries()) {
      if (place >= 0) sums[place] = addTallies(sums[place], tallies[i][c]);
    }
  }
  return sums;
}

/** Reads text with any delimiter. */
export async function readCsv(reading: Reading): Promise<Table> {
  const { settings, files, note } = reading;
  const all = await lookAt(reading, files, (file) =>
    readHead(openText(file, settings.encoding), settings),
  );
  const heads = all.filter(({ width }) => width > 0);
  if (heads.length === 0) throw new DataError(`${files[0].path} holds no rows and no header.`);
  const starts = await findStarts(reading, heads);
  const ends = heads.map((head, file) => ({ head, file, tail: starts[file].tail }));
  const samples = await lookAt(reading, ends, ({ head, file, tail }) =>
    sampleFile(head, file, tail, settings),
  );
  for (const [file, head] of heads.entries())
    for (const text of [...head.notes, ...samples[file].notes]) note(text);

  const named = heads.map((head, file) => {
    const cells = namesOf(head, samples[file].tallies, note);
    return { path: head.source.file.path, cells, names: cells.filter((name) => name !== null) };
  });
  const { names } = named[0];
  if (names.length === 0) throw new DataError(`${named[0].path} holds only empty cells.`);
  const layouts = named.map((own) => {
    const matched = matchColumns(named[0], own).values();
    return {
      places: own.cells.map((name): number => (name === null ? -1 : (matched.next().value ?? -1))),
    };
  });
  const pieces = heads.flatMap(({ source, delimiter, start }, file): CsvPiece[] => {
    const { end } = samples[file];
    const offsets = [start, ...starts[file].cuts.filter((cut) => cut < end), end];
    return piecesBetween(source, file, offsets).map((piece) => ({
      ...piece,
      source,
      delimiter,
      ...layouts[file],
    }));
  });

  const around = circumstancesOf(
    reading,
    heads.map(({ source }) => source),
  );
  // Semicolons are what spreadsheets write where the comma is the decimal mark.
  if (heads.some(({ delimiter }) => delimiter === SEMICOLON)) around.usualMark = undefined;
  const tallies = byColumn(
    names.length,
    layouts,
    samples.map((sample) => sample.tallies),
  );
  const open = new Set(openColumns(names, tallies, around));
  if (open.size > 0) {
    const narrow = pieces.map((piece) => ({
      ...piece,
      places: piece.places.map((place) => (open.has(place) ? place : -1)),
    }));
    const whole = byColumn(
      names.length,
      narrow,
      await lookAt(reading, narrow, (piece) => tallyRows(piece, settings, Infinity)),
    );
    for (const c of open) tallies[c] = whole[c];
  }
  const plans = decide(names, tallies, around);
  return tableOf(reading, plans, pieces, (own) => csvBlocks(own, plans, settings));
}
