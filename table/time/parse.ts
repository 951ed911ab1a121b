// Parses dates and times of day. Nothing here depends on the machine's zone or locale.

/** The orders of day, month and year in a date such as 01/02/03. */
export const DATE_ORDERS = ['dmy', 'mdy', 'ymd'] as const;

/** The order of day, month and year in a date such as 01/02/03. */
export type DateOrder = (typeof DATE_ORDERS)[number];

/** The milliseconds in an hour. */
export const HOUR = 3_600_000;
/** The milliseconds in a day of 24 hours. */
export const DAY = 24 * HOUR;

/** A wall clock in milliseconds as if it were UTC, and its minutes east of UTC or NaN. */
export interface ParsedTime {
  wall: number;
  offset: number;
}

const MONTHS =
  'january february march april may june july august september october november december'.split(
    ' ',
  );

const YEAR_FIRST = /^(\d{4})[-/.年](\d\d?)[-/.月](\d\d?)(?!\d)日?(.*)$/;
/** The years that ISO 8601 writes with a sign and six digits, and the year 0. */
const FAR_YEAR = /^((?:0000|[-+]\d{6})-\d\d-\d\d)(T.*)?$/;
const COMPACT = /^((?:19|2[01])\d\d)(\d\d)(\d\d)([T :_]\d.*)$/;
/** With dots and a short year, each part needs two digits: 1.2.10 is a version. */
const ANY_ORDER =
  /^(?!\d\.\d\d?\.\d\d(?!\d)|\d\d\.\d\.\d\d(?!\d))(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?![\d.])(.*)$/;
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? /i;
const DAY_AND_NAME =
  /^(\d\d?)(?:st|nd|rd|th|\.)?[- /]?([a-z]{3,9})\.?,?[- /]?(\d{4}|\d\d)(?!\d)(.*)$/i;
const NAME_AND_DAY = /^([a-z]{3,9})\.?[- ](\d\d?)(?:st|nd|rd|th)?,?[- ](\d{4})(?!\d)(.*)$/i;
const CLOCK =
  /^(\d\d?)(?:[:.h]?(\d\d)(?:[:.]?(\d\d)(?:[.,](\d+))?)?)?\s*(?:([ap])\.?m\.?)?\s*(z|utc|gmt|[a-z]{2,4}t(?=[-+]\d\d:?\d\d))?(?:([-+])(\d\d?)(?::?(\d\d))?)?$/i;

const INTERVAL_SEPARATOR = /(?<=.{6})(?: (?:to|bis|[-–—~/]) |--|[-–—~/])/g;
const DURATION = /^P(?:T?\d+[YMWDHS])+$/;
/** The letters for day and year are those of English, German, the Romance languages and Dutch. */
const SPELLED_ORDERS: [DateOrder, RegExp][] = [
  ['dmy', /(?<![a-z])(dd?|tt|jj|gg)[-/._]mm?[-/._](yy|jj|aa|åå|rr)/i],
  ['mdy', /(?<![a-z])mm?[-/._](dd?|tt|jj)[-/._](yy|jj|aa)/i],
  ['ymd', /(?<![a-z])(yy(yy)?|jjjj|aa(aa)?)[-/._]mm?[-/._](dd?|tt|jj|gg)(?![a-z])/i],
];

/** Returns the wall clock at the start of a day, or NaN if the calendar has no such day. */
export function midnight(year: number, month: number, day: number): number {
  if (!(year >= 1 && year <= 9999 && month >= 1 && month <= 12 && day >= 1)) return Number.NaN;
  // Date.UTC reads years below 100 as 19xx; the calendar repeats after 400 years.
  const wall = Date.UTC(year + 400, month - 1, day);
  if (day > 28 && wall >= Date.UTC(year + 400, month, 1)) return Number.NaN;
  return wall - 146_097 * DAY;
}

/** Parses a time of day such as 9:30, 18.00.00, 0010, 24:00, 1:05 PM or 13:00+02:00. */
export function parseClock(text: string): ParsedTime | undefined {
  const match = CLOCK.exec(text);
  if (!match) return undefined;
  const [, hours, minutes = 0, seconds = 0, fraction, half, utc, sign, east, eastMinutes = 0] =
    match;
  if (+minutes > 59 || +seconds > 60 || (half && +hours > 12)) return undefined;
  const hour = half ? (+hours % 12) + (half.toLowerCase() === 'p' ? 12 : 0) : +hours;
  const millis = fraction ? +fraction.slice(0, 3).padEnd(3, '0') : 0;
  const wall = hour * HOUR + +minutes * 60_000 + +seconds * 1000 + millis;
  if (hour > 23 && wall !== DAY) return undefined;
  if (!sign) return { wall, offset: utc ? 0 : Number.NaN };
  if (+east > 18 || +eastMinutes > 59) return undefined;
  const size = +east * 60 + +eastMinutes;
  return { wall, offset: sign === '-' ? 0 - size : size };
}

/** Expands a two-digit year as POSIX does: 69 is 1969 and 68 is 2068. */
const fullYear = (digits: string): number =>
  digits.length > 2 ? +digits : +digits + (+digits < 69 ? 2000 : 1900);

const monthNamed = (name: string): number =>
  MONTHS.findIndex((month) => month.startsWith(name.toLowerCase())) + 1;

const timeOf = (year: string, month: number, day: string, rest: string): ParsedTime | undefined =>
  withClock(midnight(fullYear(year), month, +day), rest);

function farTime(date: string, rest = ''): ParsedTime | undefined {
  const day = new Date(`${date}T00:00:00Z`);
  // A Date takes 30 February for a day of March.
  const time = day.toJSON()?.startsWith(date) ? withClock(day.getTime(), rest) : undefined;
  return time && !Number.isNaN(new Date(time.wall).getTime()) ? time : undefined;
}

function withClock(wall: number, rest: string): ParsedTime | undefined {
  if (Number.isNaN(wall)) return undefined;
  if (rest === '') return { wall, offset: Number.NaN };
  const clock = parseClock(rest.replace(/^(?:[Tt_:]|,?\s+(?:- )?)| \([A-Z]{2,4}T\)$/g, ''));
  return clock && { wall: wall + clock.wall, offset: clock.offset };
}

/** Whether a text has the form 01/02/2024, whose meaning depends on the order. */
export function needsDateOrder(text: string): boolean {
  return ANY_ORDER.test(text);
}

/** A quick test that a text which begins with a digit must pass to be a time or an interval. */
export const beginsAsDate = (text: string): boolean =>
  YEAR_FIRST.test(text) || COMPACT.test(text) || ANY_ORDER.test(text) || DAY_AND_NAME.test(text);

function parsePoint(text: string, order: DateOrder | undefined): ParsedTime | undefined {
  if (text.length < 6 || text.length > 64) return undefined;
  let match = FAR_YEAR.exec(text);
  if (match) return farTime(match[1], match[2]);
  match = YEAR_FIRST.exec(text) ?? COMPACT.exec(text);
  if (match) return timeOf(match[1], +match[2], match[3], match[4]);
  match = ANY_ORDER.exec(text);
  if (match) {
    const [, a, , b, c, rest] = match;
    if (order === 'ymd')
      return a.length === 2 && c.length === 2 ? timeOf(a, +b, c, rest) : undefined;
    return order && (order === 'dmy' ? timeOf(c, +b, a, rest) : timeOf(c, +a, b, rest));
  }
  const date = text.replace(WEEKDAY, '');
  match = DAY_AND_NAME.exec(date);
  if (match) return timeOf(match[3], monthNamed(match[2]), match[1], match[4]);
  match = NAME_AND_DAY.exec(date);
  return match ? timeOf(match[3], monthNamed(match[1]), match[2], match[4]) : undefined;
}

/** The ends of an interval of time. The end is absent if it is given as a clock or a duration. */
interface ParsedInterval {
  start: ParsedTime;
  end?: ParsedTime;
}

/** Parses an interval such as "01.01.2022 00:00 - 01.01.2022 00:15", start/end or start/PT15M. */
export function parseInterval(text: string, order?: DateOrder): ParsedInterval | undefined {
  if (text.length < 15 || text.length > 96 || !/\d\d/.test(text)) return undefined;
  for (const { index, 0: separator } of text.matchAll(INTERVAL_SEPARATOR)) {
    const [left, right] = [text.slice(0, index), text.slice(index + separator.length)];
    const start = parsePoint(left, order);
    if (!start) continue;
    const end = parsePoint(right, order);
    if (end) return { start, end };
    // After a bare minus, a clock is a UTC offset.
    const endsInClock = separator !== '-' && /\d:\d/.test(left) && /^\d\d?:/.test(right);
    if ((endsInClock && parseClock(right)) || DURATION.test(right)) return { start };
  }
  return undefined;
}

/**
 * Parses a date with an optional time of day, or returns undefined. An interval gives its start. A
 * date for which `needsDateOrder` is true is parsed only if `order` is given.
 */
export function parseTime(text: string, order?: DateOrder): ParsedTime | undefined {
  // The end of "01.01.22 - 02.01.22" would pass for a time of day.
  if (text.includes(' - ')) return parseInterval(text, order)?.start ?? parsePoint(text, order);
  return parsePoint(text, order) ?? parseInterval(text, order)?.start;
}

/**
 * Splits off the end of a range of up to an hour, as in "13:00-13:15", and returns the rest and that
 * end's minute of the day. In a timestamp, the end could also be a UTC offset.
 */
export function splitClockRange(text: string): { start: string; endMinute: number } | undefined {
  const match = /(?<!:)(\d\d?):(\d\d)(?::00)?(\s*[-–]\s*(\d\d?):(\d\d)(?::00)?)$/.exec(text);
  if (!match) return undefined;
  const [, hour, minute, tail, endHour, endMinutes] = match;
  const endMinute = +endHour * 60 + +endMinutes;
  const length = (endMinute - (+hour * 60 + +minute) + 1440) % 1440;
  return length > 0 && length <= 60 ? { start: text.slice(0, -tail.length), endMinute } : undefined;
}

/** Returns the order that a pattern such as DD.MM.YYYY, TT.MM.JJ or jj/mm/aaaa in a text spells out. */
export function spelledDateOrder(text: string): DateOrder | undefined {
  return SPELLED_ORDERS.find(([, pattern]) => pattern.test(text))?.[0];
}

/** Months, quarters and ISO weeks: 1949-01, 1949M01, Jan 1949, 01/1949, 1998 Q1, Q1/1998, 2020-W05. */
const YEAR_AND_PERIOD = /^(?<year>\d{4})(?:[-/ ]?(?<unit>[qmw])|[-/ ])(?<part>\d\d?|[a-z]{3,9})$/i;
const PERIOD_AND_YEAR = /^(?<unit>q)?(?<part>\d\d?|[a-z]{3,9})[-/ ](?<year>\d{4})$/i;

/** The wall clock at which a month, a quarter or a week starts, or NaN for any other text. */
function periodStart(text: string): number {
  const groups = (YEAR_AND_PERIOD.exec(text) ?? PERIOD_AND_YEAR.exec(text))?.groups;
  if (!groups) return Number.NaN;
  const [year, unit, part] = [
    +groups.year,
    groups.unit?.toLowerCase(),
    +groups.part || monthNamed(groups.part),
  ];
  if (unit !== 'w') return midnight(year, unit === 'q' ? 3 * part - 2 : part, 1);
  // The first ISO week is the one that holds 4 January.
  const fourth = midnight(year, 1, 4);
  const monday = fourth - ((new Date(fourth).getUTCDay() + 6) % 7) * DAY;
  return part >= 1 && part <= 53 ? monday + 7 * (part - 1) * DAY : Number.NaN;
}

/** Whether a cell of the column `name` is a month, a quarter or a week, or a year that is called one. */
export const isPeriod = (text: string, name = ''): boolean =>
  !Number.isNaN(periodStart(text.trim())) || (/^\d{4}$/.test(text) && /^year$/i.test(name));

/**
 * Rewrites bare digits such as 20240131 or 2024013110, and periods such as 1998 Q1, so that `parseTime`
 * accepts them. Call it only for a column that is known to hold times, since such cells are otherwise
 * a number or a label.
 */
export function expandCompactDate(text: string): string {
  const start = periodStart(text);
  if (!Number.isNaN(start)) return new Date(start).toISOString().slice(0, 10);
  return text.replace(/^(\d{8})((?:\d\d){0,3})$/, (_, day, clock) => `${day}T${clock || '00'}`);
}
