import { printable } from '../../../rdd/internal/common.js';
import type { Table } from '../../../table/index.js';
import { DAY } from '../../feature/encoding/calendar.js';
import { type Census, takeCensus } from './census.js';
import { chooseZone } from './choose-zone.js';
import { type DatedRows, dateRows, type ForecastColumns, timeNameOf } from './columns.js';
import { candidateFeatures, chooseFeatures } from './features.js';
import { withZeroRows } from './gaps.js';
import { publicHolidays } from './holidays.js';
import { type Horizon, horizonEnd } from './horizon.js';
import { type Calendar, keepColumns, selectColumns, withCalendar } from './layout.js';
import { findLeaks } from './leaks.js';
import { FIRST_FEATURE } from './rows.js';
import { sampleRows } from './sample.js';
import { findSentinels } from './sentinels.js';
import { countRows, type HistorySummary, rowsPerTimestamp, summarizeHistory } from './summary.js';

/** What the tasks of the daily job need to know of the user's columns. */
export interface GroupColumns {
  time: string;
  series: string[];
  targets: string[];
  features: string[];
  /** The features that are known only up to the origin. */
  past: string[];
  /** The last feature marks public holidays. */
  hasHolidays: boolean;
  /** Bad readings are looked for. */
  clean: boolean;
}

/** A user's table in the layout of rows.ts, with the same rows and partitions. It reads a cache. */
export interface History {
  table: Table;
  /** The same, followed by the carried columns. */
  whole: Table;
  survey: HistorySummary;
  census: Census;
  columns: GroupColumns;
  targets: string[];
  features: string[];
  calendar: Calendar;
  /** Some time has an offset from UTC. */
  isZoned: boolean;
  /** Every note so far. */
  notes: string[];
  /** Records a message for the user, and passes it to `onNote`. */
  note(text: string): void;
}

async function warnOfSuspectData(history: History): Promise<void> {
  const { table, survey, note } = history;
  if (survey.undated > 0) note(`warning: ${survey.undated} rows have no time, and are not used.`);
  const sharing = await rowsPerTimestamp(table, survey);
  // A clock change doubles one hour in 24.
  if (sharing >= 1.5) {
    note(
      `warning: about ${Math.round(sharing)} rows share each time. ` +
        'Name the series column, or add the hour to the time columns.',
    );
  }
  const sample = await sampleRows(table, countRows(survey, -Infinity, Infinity, 'labelled'));
  for (const { sentinel, names } of findSentinels(sample, history)) {
    note(
      `warning: ${sentinel} lies far from the other values of ${names.join(', ')}. ` +
        `If it means "no reading", name it as missing (--missing ${sentinel}).`,
    );
  }
  for (const leak of await findLeaks(sample, history.columns)) {
    note(
      `warning: the features give the target away: ${leak}. ` +
        'Unless they are known in advance, name the features without them, or name them with --past.',
    );
  }
}

/** The function that tells the user of a note, and the list in which it keeps them. */
export function notesOf({ onNote }: ForecastColumns): Pick<History, 'note' | 'notes'> {
  const notes: string[] = [];
  const note = (text: string): void => {
    notes.push(text);
    if (onNote) onNote(text);
    else process.stderr.write(`${printable(text)}\n`);
  };
  return { notes, note };
}

/**
 * Runs `work` on the history of dated rows, which are read once. With `ahead`, features that the
 * rows with no target lack are left out. The calendar holds to the end of the `horizon`.
 */
export async function withDatedHistory<Result>(
  rows: DatedRows,
  columns: ForecastColumns,
  { ahead, horizon }: { ahead: boolean; horizon?: Horizon },
  work: (history: History) => Promise<Result>,
): Promise<Result> {
  const { notes, note } = notesOf(columns);
  // A horizon's own rows have no parts of the time, such as an hour's number.
  const usesParts = !horizon && rows.roles.timeParts.length > 1;
  const candidates = candidateFeatures(rows.table, rows.roles, columns.features).filter(
    (index) => usesParts || columns.features || !rows.roles.timeParts.includes(index),
  );
  const { table: kept, roles } = keepColumns(rows.table, rows.roles, candidates);
  const { table: dated, guessed } = columns.gaps
    ? await withZeroRows(kept, roles, columns.every)
    : { table: kept, guessed: [] as number[] };
  dated.cache();
  try {
    const chosen = await chooseFeatures(dated, roles, columns.features, ahead, note);
    const selected = selectColumns(dated, roles, chosen);
    // The census needs the zone, so a horizon in steps is first measured on the times as they are written.
    const written =
      horizon?.unit === 'steps' ? [...(await takeCensus(selected.blocks)).values()] : [];
    const reach = (horizon ? [{ step: 0, daysOff: [] }, ...written] : []).reduce(
      (most, schedule) =>
        Math.max(most, horizonEnd(0, horizon as Horizon, schedule) + 3 * DAY || 0),
      0,
    );
    const { zone, isZoned, from, to } = await chooseZone(selected, columns.timeZone, reach, note);
    const holidays =
      columns.holidays === undefined ? undefined : await publicHolidays(columns.holidays, from, to);
    const calendar = { zone, addsHour: chosen.length === 0, holidays };
    const whole = withCalendar(selected, chosen.length, calendar);
    const nameOf = (index: number): string => dated.schema[index].name;
    const copied = chosen.filter((index) => guessed.includes(index)).map(nameOf);
    if (copied.length > 0) {
      note(
        `warning: --gaps zero gives each absent row the ${copied.join(', ')} of the row before it. Where that is ` +
          'untrue, the forecast is biased. Add those rows with their real features and a target of 0.',
      );
    }
    const features = chosen.length > 0 ? chosen.map(nameOf) : ['hour'];
    if (holidays) features.push('public holiday');
    const table = whole.drop(
      whole.schema.slice(FIRST_FEATURE + features.length).map(({ name }) => name),
    );
    const targets = roles.targets.map(nameOf);
    const [series, past] = [roles.series.map(nameOf), roles.past.map(nameOf)];
    const [time, clean] = [timeNameOf(rows.table, rows.roles), columns.clean ?? true];
    const history = {
      census: await takeCensus(table.blocks),
      columns: { time, series, targets, features, past, hasHolidays: !!holidays, clean },
      table,
      whole,
      survey: await summarizeHistory(table, roles.targets.length),
      targets,
      features,
      calendar,
      isZoned,
      notes,
      note,
    };
    await warnOfSuspectData(history);
    return await work(history);
  } finally {
    dated.unpersist();
  }
}

/** Runs `work` on the history of a user's table, as `withDatedHistory` does. */
export async function withHistory<Result>(
  source: Table,
  columns: ForecastColumns,
  ahead: boolean,
  work: (history: History) => Promise<Result>,
): Promise<Result> {
  return withDatedHistory(await dateRows(source, columns), columns, { ahead }, work);
}
