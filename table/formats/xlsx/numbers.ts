// Turns the number in a cell into text. Only its format tells whether it is a date or a time of day.
import { isRounded } from '../../column/cell-text.js';
import { isoTime } from '../../time/format.js';
import { DAY } from '../../time/parse.js';

/** What a number format shows. A clock's hours may pass 24, as a duration's do. */
export type NumberKind = 'number' | 'date' | 'clock';

/** The built-in formats of dates and times, those of East Asian and Thai locales included. */
const BUILT_IN: [first: number, last: number, kind: NumberKind][] = [
  [14, 17, 'date'],
  [18, 21, 'clock'],
  [22, 22, 'date'],
  [27, 31, 'date'],
  [32, 35, 'clock'],
  [36, 36, 'date'],
  [45, 47, 'clock'],
  [50, 58, 'date'],
  [71, 74, 'date'],
  [75, 76, 'clock'],
  [77, 77, 'date'],
  [78, 80, 'clock'],
  [81, 81, 'date'],
];
/** The days from 1899-12-30 to 1970, and from 1904-01-01 to 1970. */
const EPOCHS = { 1900: 25_569, 1904: 24_107 };
/** The days from 1970 to the year 10000, which no spreadsheet shows. */
const END_OF_DATES = 2_932_897;
/** Times that were filled down by adding 1/24 drift by some milliseconds. */
const DRIFT_MILLISECONDS = 5;

/** Classifies a number format by its code, or by its id if it is built in. */
export function numberKind(id: number, code: string | undefined): NumberKind {
  if (code === undefined)
    return BUILT_IN.find(([first, last]) => id >= first && id <= last)?.[2] ?? 'number';
  const symbols = code.replace(/"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|general|am\/pm/gi, '');
  if (/[0#?]/.test(symbols.replace(/s\]?[.,]0+/gi, 's'))) return 'number';
  if (/[dy]/i.test(symbols)) return 'date';
  if (/[hs]/i.test(symbols)) return 'clock';
  return /m/i.test(symbols) ? 'date' : 'number';
}

function millisecondsOf(days: number): number {
  const exact = Math.round(days * DAY);
  const second = Math.round(exact / 1000) * 1000;
  return Math.abs(exact - second) <= DRIFT_MILLISECONDS ? second : exact;
}

function clockText(days: number): string {
  const milliseconds = millisecondsOf(days);
  const hours = String(Math.floor(milliseconds / 3_600_000)).padStart(2, '0');
  return hours + isoTime(milliseconds % 3_600_000).slice(13);
}

/** Returns the text of a cell's number, which is a time in ISO 8601 if its format shows a date. */
export function numberText(stored: string, kind: NumberKind, epoch: 1900 | 1904): string {
  const value = Number(stored);
  if (Number.isNaN(value)) return stored;
  if (kind === 'number' || value < 0 || value - EPOCHS[epoch] >= END_OF_DATES) {
    // A long whole number keeps its digits, since it may be an identifier, and so does a
    // decimal whose rounding needs a note.
    const text = /^-?\d+$/.test(stored) || isRounded(stored, value) ? stored : String(value);
    // The added zero shows that the point of 1.234 is a decimal mark, whatever the text cells use.
    return /^-?[1-9]\d{0,2}\.\d{3}$/.test(text) ? `${text}0` : text;
  }
  // A timestamp may be shown as its time of day alone, but no duration lasts for decades.
  if (kind === 'clock' ? value < 10_000 : value < 1 && epoch === 1900) return clockText(value);
  // The 1900 system counts a 29 February 1900, which did not exist.
  const days = epoch === 1900 && value < 60 ? value + 1 : value;
  const wall = Math.min(millisecondsOf(days) - EPOCHS[epoch] * DAY, END_OF_DATES * DAY - 1);
  return isoTime(wall);
}
