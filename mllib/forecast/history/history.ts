import { printable } from '../../../rdd/internal/common.js';
import type { Field, Table } from '../../../table/index.js';
import { DAY, dayOf } from '../../feature/encoding/calendar.js';
import { extent, sumOf } from '../statistics/descriptive.js';
import { type Census, takeCensus } from './census.js';
import { chooseZone } from './choose-zone.js';
import {
  type DatedRows,
  dateRows,
  type ForecastColumns,
  fieldsOf,
  TIME_NAME,
  timeNameOf,
} from './columns.js';
import { candidateFeatures, chooseFeatures } from './features.js';
import { withZeroRows } from './gaps.js';
import { publicHolidays } from './holidays.js';
import { type Horizon, horizonEnd } from './horizon.js';
import { type Layout, layOut } from './layout.js';
import { findLeaks } from './leaks.js';
import {
  filterRows,
  isLabelled,
  joinBlocks,
  numbersAt,
  rowsWhere,
  seriesOf,
  TIME,
} from './rows.js';
import { findSentinels } from './sentinels.js';
import { countDays, countRows, type HistorySummary, labelledDays, summarize } from './summary.js';

/** The checks for sentinel values and for leaks read a sample of about this many rows. */
const SAMPLE_ROWS = 2000;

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
  /** The user's rows that `table` is made from, and how. */
  dated: Table;
  layout: Layout;
  survey: HistorySummary;
  census: Census;
  columns: GroupColumns;
  /** Some time has an offset from UTC. */
  isZoned: boolean;
  /** Every note so far. */
  notes: string[];
  /** Records a message for the user, and passes it to `onNote`. */
  note(text: string): void;
}

/** How many rows share each pair of series and time, on a day in the middle of the history. */
async function rowsPerTimestamp({ table, survey }: History): Promise<number> {
  const days = labelledDays(survey);
  const day = days[days.length >> 1];
  const keys = table.blocks.flatMap((block) => {
    const [times, series] = [numbersAt(block, TIME), seriesOf(block)];
    return rowsWhere(block, (i) => dayOf(times[i]) === day).map((i) => `${times[i]} ${series[i]}`);
  });
  // One day gets its share of the partitions. With all of them, the shuffle would cost their square.
  const partitions = Math.ceil(keys.getNumPartitions() / days.length);
  return countRows(survey, day, day) / (await keys.distinct(partitions).count());
}

async function warnOfSuspectData(history: History): Promise<void> {
  const { table, survey, columns, note } = history;
  const sharing = await rowsPerTimestamp(history);
  // A clock change doubles one hour in 24.
  if (sharing >= 1.5) {
    note(
      `warning: about ${Math.round(sharing)} rows share each time. ` +
        'Name the series column, or add the hour to the time columns.',
    );
  }
  const share = Math.min(1, SAMPLE_ROWS / sumOf(survey.days, ({ labelled }) => labelled));
  const drawn = joinBlocks(await table.sample(share).blocks.collect());
  const sample = filterRows(drawn, (row) => isLabelled(drawn, row));
  for (const { sentinel, names } of findSentinels(sample, columns)) {
    note(
      `warning: ${sentinel} lies far from the other values of ${names.join(', ')}. ` +
        `If it means "no reading", name it as missing (--missing ${sentinel}).`,
    );
  }
  for (const leak of findLeaks(sample, columns)) {
    note(
      `warning: the features give the target away: ${leak}. ` +
        'Unless they are known in advance, name the features without them, or name them with --past.',
    );
  }
}

const nameOf = ({ name }: Field): string => name;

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
  const { roles } = rows;
  // The rows that a horizon makes have only a timestamp, so a column like `hour` is no feature.
  const candidates = candidateFeatures(
    rows,
    columns.features,
    !horizon && roles.timeParts.length > 1,
  );
  const used = [TIME_NAME, roles.series, roles.targets, roles.carried, candidates.map(nameOf)];
  const kept = rows.table.select([...new Set(used.flat())]);
  const { table: dated, guessed } = columns.gaps
    ? await withZeroRows({ table: kept, roles }, columns.every)
    : { table: kept, guessed: [] as string[] };
  dated.cache();
  try {
    const asked = { named: !!columns.features, ahead };
    const chosen = await chooseFeatures({ table: dated, roles }, candidates, asked, note);
    const [series, targets] = [fieldsOf(dated, roles.series), fieldsOf(dated, roles.targets)];
    const plain: Layout = { series, targets, features: chosen, carried: [] };
    const written = layOut(dated, plain).blocks;
    // The zone must hold to the horizon's end, so its steps are measured before the zone is known.
    const steps = horizon?.unit === 'steps' ? (await takeCensus(written)).values() : [];
    const schedules = [...steps, { step: 0, daysOff: [] }];
    const [, reach] = extent(
      schedules.map((own) => (horizon ? horizonEnd(0, horizon, own) + 3 * DAY : 0)),
    );
    const counts = await written.mapPartitions(countDays).collect();
    const { zone, isZoned, from, to } = chooseZone(counts, columns.timeZone, reach, note);
    const holidays =
      columns.holidays === undefined ? undefined : await publicHolidays(columns.holidays, from, to);
    const layout = { ...plain, zone: zone ?? [], holidays };
    const table = layOut(dated, layout);
    const features = chosen.length > 0 ? chosen.map(nameOf) : ['hour'];
    const copied = chosen.map(nameOf).filter((name) => guessed.includes(name));
    if (copied.length > 0) {
      note(
        `warning: --gaps zero guesses the ${copied.join(', ')} of each absent row from the rows ` +
          'around it. To be sure, add those rows with their real features and a target of 0.',
      );
    }
    if (holidays) features.push('public holiday');
    const [time, clean] = [timeNameOf(roles.timeParts), columns.clean ?? true];
    const history: History = {
      census: await takeCensus(table.blocks),
      columns: { ...roles, time, features, hasHolidays: !!holidays, clean },
      survey: summarize(isZoned ? await table.blocks.mapPartitions(countDays).collect() : counts),
      table,
      dated,
      layout,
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
  // Without `await`, progress would name a job after an inner function and not the user's call.
  return await withDatedHistory(await dateRows(source, columns), columns, { ahead }, work);
}
