import { printable } from '../../core/display.js';
import { DataError, UsageError } from '../../core/errors.js';
import { option } from '../../core/options.js';
import type { Block, Column } from '../../table/column/block.js';
import type { Field, Schema } from '../../table/column/schema.js';
import { columnLike, fieldLike } from '../../table/numeric-columns.js';
import { Table } from '../../table/table.js';
import { DATE_ORDERS, type DateOrder } from '../../table/time/parse.js';
import { withTime } from '../../table/with-time.js';
import { clockHourOf } from './calendar.js';
import { type ColumnRoles, chooseFeatures } from './features.js';
import { findLeaks } from './leaks.js';
import { numbersAt } from './rows.js';
import { sampleRows } from './sample.js';
import { findSentinels } from './sentinels.js';
import { countRows, type HistorySummary, rowsPerTimestamp, summarizeHistory } from './summary.js';

/** What the columns of a table mean to a forecaster. */
export interface ForecastColumns {
  /** One timestamp, or parts such as a date and an hour. Default: the only column of times. */
  time?: string | readonly string[];
  /** The column or columns to predict. */
  target: string | readonly string[];
  /** The columns to learn from: numbers, booleans or text. Default: every suitable column. */
  features?: readonly string[];
  /** The column that names the plant or station. Default: the table is one series. */
  series?: string;
  /** Settles text dates such as 01/02/2024 among the parts of `time`. */
  dateOrder?: DateOrder;
  /** Receives the list of chosen features, and each warning. Default: print them to stderr. */
  onNote?: (note: string) => void;
}

const oneOrMore = option.custom<string | readonly string[]>(
  'a column name, or a list of them',
  (value) => option.column().accepts(value) || option.columns().accepts(value),
);

/** The rules that check `ForecastColumns`. */
export const COLUMN_RULES = {
  time: oneOrMore,
  target: oneOrMore.required(),
  features: option.columns(),
  series: option.column(),
  dateOrder: option.choice(DATE_ORDERS),
  onNote: option.custom<(note: string) => void>('a function', (f) => typeof f === 'function'),
};

/** A user's table, cached in the layout of rows.ts with the same rows and partitions. */
export interface History {
  table: Table;
  survey: HistorySummary;
  targets: string[];
  features: string[];
  /** Every note so far. */
  notes: string[];
  /** Records a message for the user, and passes it to `onNote`. */
  note(text: string): void;
}

const TIME_NAME = '\0time';

function timePartsOf(table: Table, time: ForecastColumns['time']): string[] {
  if (time !== undefined) return [time].flat();
  const times = table.schema.filter(({ type }) => type === 'time').map(({ name }) => name);
  if (times.length === 1) return times;
  const found = times.length ? `${times.join(' and ')} hold times` : 'No column was read as a time';
  throw new UsageError(`${found}. Name the time: one timestamp, or parts such as date,hour.`);
}

function targetIndex(table: Table, name: string): number {
  const index = table.indexOf(name);
  const { type } = table.schema[index];
  if (type === 'number' || type === 'boolean') return index;
  const remedy = type === 'string' ? ' If some text in it means "missing", name that text.' : '';
  throw new UsageError(`The target "${name}" holds ${type}s, and numbers are needed.${remedy}`);
}

/** Rearranges a block into the layout of rows.ts. It refuses infinite targets and features. */
export function toHistoryBlock(
  block: Block,
  schema: Schema,
  roles: ColumnRoles,
  features: number[],
): Block {
  const { rows, columns } = block;
  for (const index of [...roles.targets, ...features]) {
    const { type, values } = columns[index];
    if (type === 'string' || !(values.includes(Infinity) || values.includes(-Infinity))) continue;
    throw new DataError(
      `The column "${schema[index].name}" has an infinite value. Leave it empty.`,
    );
  }
  const width = roles.targets.length;
  const labels = new Float64Array(rows * width);
  for (const [t, target] of roles.targets.entries()) {
    const values = numbersAt(block, target);
    for (let row = 0; row < rows; row++) labels[row * width + t] = values[row];
  }
  const names = roles.series === undefined ? undefined : columns[roles.series].values;
  const series = Array.from({ length: rows }, (_, row) =>
    Number.isNaN(names?.[row]) ? '' : String(names?.[row] ?? ''),
  );
  const times = numbersAt(block, roles.time);
  const inputs: Column[] = features.map((index) => columns[index]);
  if (inputs.length === 0) inputs.push({ type: 'number', values: times.map(clockHourOf) });
  const label = columnLike({ vector: width > 1, width }, labels);
  return {
    rows,
    columns: [
      { type: 'time', values: times },
      { type: 'string', values: series },
      label,
      ...inputs,
    ],
  };
}

function toHistoryTable(table: Table, roles: ColumnRoles, features: number[]): Table {
  const { schema } = table;
  const width = roles.targets.length;
  const inputs: Field[] = features.map((index, i) => ({ ...schema[index], name: `x${i}` }));
  return Table.fromBlocks(
    table.blocks.map((block) => toHistoryBlock(block, schema, roles, features)),
    [
      { name: 'time', type: 'time' },
      { name: 'series', type: 'string' },
      fieldLike({ vector: width > 1, width }, 'label'),
      ...(inputs.length > 0 ? inputs : [{ name: 'x0', type: 'number' } as const]),
    ],
  );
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
  for (const leak of await findLeaks(sample, history)) {
    note(
      `warning: the features give the target away: ${leak}. ` +
        'Unless they are known in advance, name the features without them.',
    );
  }
}

/**
 * Runs `work` on the table's history. With `ahead`, features that the rows with no target lack are
 * left out. The table is read twice.
 */
export async function withHistory<Result>(
  source: Table,
  columns: ForecastColumns,
  ahead: boolean,
  work: (history: History) => Promise<Result>,
): Promise<Result> {
  const notes: string[] = [];
  const { onNote = (text) => process.stderr.write(`${printable(text)}\n`) } = columns;
  const note = (text: string): void => {
    notes.push(text);
    onNote(text);
  };
  const parts = timePartsOf(source, columns.time);
  const roles: ColumnRoles = {
    time: source.schema.length,
    timeParts: parts.map((name) => source.indexOf(name)),
    targets: [...new Set([columns.target].flat().map((name) => targetIndex(source, name)))],
    series: columns.series === undefined ? undefined : source.indexOf(columns.series),
  };
  if (roles.series !== undefined && source.schema[roles.series].type === 'vector') {
    throw new UsageError(`The series "${columns.series}" holds vectors. Use a name or a number.`);
  }
  const dated = await withTime(source, parts, TIME_NAME, { dateOrder: columns.dateOrder });
  const chosen = await chooseFeatures(dated, roles, columns.features, ahead, note);
  const table = toHistoryTable(dated, roles, chosen).cache();
  try {
    const nameOf = (index: number): string => source.schema[index].name;
    const history = {
      table,
      survey: await summarizeHistory(table, roles.targets.length),
      targets: roles.targets.map(nameOf),
      features: chosen.length > 0 ? chosen.map(nameOf) : ['hour'],
      notes,
      note,
    };
    await warnOfSuspectData(history);
    return await work(history);
  } finally {
    table.unpersist();
  }
}
