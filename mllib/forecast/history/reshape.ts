// The option `every`: from rows as a logger writes them to a row for each series and step.
import { quoted } from '../../../rdd/internal/common.js';
import {
  type Block,
  findColumn,
  instantAt,
  isoTime,
  type TimeColumn,
  withTime,
} from '../../../table/blocks.js';
import { Table } from '../../../table/index.js';
import { HOUR } from '../../feature/encoding/calendar.js';
import { extent, indices, median, sumOf } from '../statistics/descriptive.js';
import { type ForecastColumns, namesOf, TIME_NAME, timeNameOf, timePartsOf } from './columns.js';
import { notesOf } from './history.js';
import { bySeries, numbersAt, seriesText } from './rows.js';
import { addSteps, stepOfEvery } from './step.js';

/** Hidden columns: the instant of a reading, and a step's number of readings, its first and its last. */
const [READ, COUNT, FIRST, LAST] = ['\0read', '\0count', '\0first', '\0last'];

/** A step is complete with this share of the usual readings. It allows for February's 28 days. */
const WHOLE = 0.9;

const has = (table: Table, name: string): boolean => findColumn(table.schema, name) >= 0;

/** Adds the column READ, which is empty where the target is. */
function withReadingTimes(dated: Table, target: string): Table {
  const [time, at] = [dated.indexOf(TIME_NAME), dated.indexOf(target)];
  const blocks = dated.blocks.map(({ rows, columns }): Block => {
    const values = Float64Array.from<unknown>(columns[at].values, (value, row) =>
      value === null || Number.isNaN(value) ? NaN : instantAt(columns[time] as TimeColumn, row),
    );
    return { rows, columns: [...columns, { type: 'number', values }] };
  });
  return Table.fromBlocks(blocks, [...dated.schema, { name: READ, type: 'number' }]);
}

/**
 * Leaves out the first and the last step if they have far fewer readings than any step between them,
 * or if their readings start later or stop earlier than in any. A change of clock may add `slack`.
 */
async function withoutPartialSteps(
  steps: Table,
  { step, slack }: Record<'step' | 'slack', number>,
  note: (text: string) => void,
): Promise<Table> {
  const totals = steps
    .groupBy(TIME_NAME)
    .agg({ count: ['sum', COUNT], first: ['min', FIRST], last: ['max', LAST] });
  const rows = (await totals.orderBy(TIME_NAME).collect<Record<string, number>>()).filter(
    (row) => row.count > 0,
  );
  const counts = rows.slice(1, -1).map((row) => row.count);
  const [[fewest], usual] = [extent(counts), median(counts)];
  const heads = rows.map((row) => row.first - row[TIME_NAME]);
  const tails = rows.map((row) => addSteps(+row[TIME_NAME], 1, step) - row.last);
  const isCut = (unread: number[], i: number): boolean =>
    unread[i] > extent(unread.slice(1, -1))[1] + step / usual / 2 + slack;
  const partial = rows.filter(({ count }, i) => {
    const isShort = (i === 0 && isCut(heads, i)) || (i === rows.length - 1 && isCut(tails, i));
    return rows.length > 2 && (count < WHOLE * fewest || (isShort && count < extent(counts)[1]));
  });
  const times = partial.map((row) => +row[TIME_NAME]);
  for (const time of times)
    note(`warning: the step from ${isoTime(time)} has too few readings to sum, and is left out.`);
  return steps.filter((row) => !times.includes(Number(row[TIME_NAME])));
}

/** Warns of steps with under half the usual readings, in series that mostly have a steady count. */
async function warnOfHoles(
  steps: Table,
  by: string[],
  note: (text: string) => void,
): Promise<void> {
  const { blocks } = steps.select(TIME_NAME, COUNT, ...by);
  const holes = await bySeries(blocks, indices(2, 2 + by.length))
    .flatMap(([name, block]) => {
      const counts = numbersAt(block, 1);
      const read = counts.filter((count) => count > 0);
      const usual = median(read);
      const whole = read.filter((count) => Math.min(count / usual, usual / count) >= WHOLE);
      const times = numbersAt(block, 0).filter((_, i) => counts[i] > 0 && counts[i] < usual / 2);
      const isRegular = 2 * whole.length > read.length;
      return isRegular && times.length > 0
        ? [{ name, count: times.length, last: extent(times)[1] }]
        : [];
    })
    .collect();
  if (holes.length === 0) return;
  const [{ name, last }] = holes.sort((a, b) => b.last - a.last || (a.name < b.name ? -1 : 1));
  note(
    `warning: most readings are missing from ${sumOf(holes, ({ count }) => count)} of the steps, ` +
      `last from ${isoTime(last)}${name && ` in ${quoted(seriesText(name))}`}, so their sums are too low. ` +
      'Fill in or remove the rows of those steps, or use --agg mean. If no reading means 0, add --gaps zero.',
  );
}

/** The mean of each number and the first of each text, by series and step, in order. */
async function resampled(table: Table, columns: ForecastColumns, name: string): Promise<Table> {
  const named = [columns.time ?? []].flat();
  const isNamed = named.length > 0 && named.every((part) => has(table, part));
  const parts = await timePartsOf(table, isNamed ? named : undefined);
  const dated = await withTime(table, parts, TIME_NAME, { dateOrder: columns.dateOrder });
  const present = (list: string | readonly string[] = []): string[] =>
    [list].flat().flatMap((column) => table.schema[findColumn(table.schema, column)]?.name ?? []);
  const [by, features] = [present(columns.series), present(columns.features)];
  const summed = columns.agg === 'sum' ? present(columns.target) : [];
  const dropped = [...by, name, ...present(parts).filter((part) => !features.includes(part))];
  const aggregates = table.schema
    .filter(({ name, type }) => type !== 'time' && type !== 'vector' && !dropped.includes(name))
    .map(({ name, type }) => {
      return [name, [summed.includes(name) ? 'sum' : type === 'number' ? 'mean' : 'first', name]];
    });
  if (summed.length > 0)
    aggregates.push([COUNT, ['count', summed[0]]], [FIRST, ['min', READ]], [LAST, ['max', READ]]);
  // `resample` takes a time with no offset for UTC, but here it is on the zone's clock already.
  const time = table.schema.length;
  const [isZoned] = await dated.blocks
    .flatMap(({ rows, columns }) =>
      rows > 0 ? [(columns[time] as TimeColumn).offsets !== undefined] : [],
    )
    .take(1);
  let steps: Table = (summed.length > 0 ? withReadingTimes(dated, summed[0]) : dated)
    .resample(columns.every as string, {
      time: TIME_NAME,
      ...(by.length > 0 && { by }),
      timeZone: isZoned ? columns.timeZone : undefined,
    })
    .agg(Object.fromEntries(aggregates));
  if (summed.length > 0) {
    const { note } = notesOf(columns);
    const step = stepOfEvery(columns.every as string);
    steps = await withoutPartialSteps(steps, { step, slack: isZoned ? HOUR : 0 }, note);
    if (!columns.gaps) await warnOfHoles(steps, by, note);
    steps = steps.drop(COUNT, FIRST, LAST);
  }
  return steps.withColumnRenamed(TIME_NAME, name).orderBy(...by, name);
}

/** Applies `every` to a history and its future, and gives the options that name their new time. */
export async function reshape<Options extends ForecastColumns & { future?: Table }>(
  table: Table,
  given: Options,
): Promise<[Table, Options]> {
  if (given.every === undefined) return [table, given];
  const parts = await timePartsOf(table, given.time);
  namesOf(table, [given.series ?? [], given.target].flat());
  const time = timeNameOf(namesOf(table, parts));
  const done = given.agg === 'sum' ? 'Targets are summed, and other numbers' : 'Numbers are';
  notesOf(given).note(`${done} averaged over steps of ${given.every}.`);
  const future = given.future && (await resampled(given.future, given, time));
  return [await resampled(table, given, time), { ...given, time, future }];
}
