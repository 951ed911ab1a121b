import { quoted } from '../../display.js';
import { DataError } from '../../errors.js';
import type { Table } from '../../table.js';
import { decide, openColumns } from '../cells/decide.js';
import { addTallies, type Tally } from '../cells/tally.js';
import { matchColumns } from '../match-columns.js';
import { circumstancesOf, lookAt, piecesBetween, type Reading, tableOf } from '../reading.js';
import { openText } from '../text/source.js';
import { type Head, readHead } from './head.js';
import { type CsvPiece, csvBlocks } from './rows.js';
import { sampleFile, tallyRows } from './sample.js';
import { findStarts } from './starts.js';

const SEMICOLON = 59;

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
function byColumn(
  width: number,
  parts: { places: number[] }[],
  found: { tallies: Tally[] }[],
): Tally[] {
  const sums = Array.from({ length: width }, (): Tally => ({}));
  for (const [i, { places }] of parts.entries()) {
    for (const [c, place] of places.entries()) {
      if (place >= 0) sums[place] = addTallies(sums[place], found[i].tallies[c]);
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
  const heads = all.filter((head) => head !== null);
  if (heads.length === 0) throw new DataError(`${files[0].path} holds no rows and no header.`);
  const starts = await findStarts(reading, heads);
  const ends = heads.map((head, file) => ({ head, file, tail: starts[file].tail }));
  const samples = await lookAt(reading, ends, ({ head, file, tail }) =>
    sampleFile(head, file, tail, settings),
  );
  for (const sample of samples) for (const text of sample.notes) note(text);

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
  const tallies = byColumn(names.length, layouts, samples);
  const open = new Set(openColumns(names, tallies, around));
  if (open.size > 0) {
    const narrow = pieces.map((piece) => ({
      ...piece,
      places: piece.places.map((place) => (open.has(place) ? place : -1)),
    }));
    const found = await lookAt(reading, narrow, (piece) => tallyRows(piece, settings, Infinity));
    const whole = byColumn(names.length, narrow, found);
    for (const c of open) tallies[c] = whole[c];
  }
  const plans = decide(names, tallies, around);
  return tableOf(reading, plans, pieces, (own) => csvBlocks(own, plans, settings));
}
