// Reads the files of `rdd compare` and `rdd forecast`.
import type { Context } from '../rdd/index.js';
import { findColumn } from '../table/blocks.js';
import { type ReadOptions, readTable, type Table } from '../table/index.js';
import { readOptionsOf } from './flags.js';
import { columnsOf, type ForecastFlags } from './forecasting.js';
import { parseList } from './values.js';
import { dateColumns, type ForecastInputs, stackDates, stackSeries } from './wide.js';

/** The tables that the flags stand for. */
export interface Inputs extends ForecastInputs {
  /**
   * Reads a table again with its times as text, so that the output spells them as the input did.
   */
  asWritten(rows: Table): Promise<Table>;
}

interface InputTable {
  table: Table;
  path: string;
  reading: ReadOptions;
}

async function open(sc: Context, path: string, reading: ReadOptions): Promise<InputTable> {
  return { table: await readTable(sc, path, reading), path, reading };
}

/** Reads a file again, without its notes, with these of its columns in other types. */
async function retyped(input: InputTable, wanted: ReadOptions['types']): Promise<InputTable> {
  const { table, path, reading } = input;
  const changes = Object.entries(typeof wanted === 'object' ? wanted : {}).flatMap(
    ([name, type]) => {
      const field = table.schema[findColumn(table.schema, name)];
      return field && field.type !== type ? [[field.name, type]] : [];
    },
  );
  if (changes.length === 0) return input;
  const types = {
    ...(typeof reading.types === 'object' && reading.types),
    ...Object.fromEntries(changes),
  };
  return open(table.context, path, { ...reading, types, onNote: () => {} });
}

const typeOf = ({ table: { schema } }: InputTable, name: string): string | undefined =>
  schema[findColumn(schema, name)]?.type;

/** Reads the history, and the future if there is one. The future's layout is found by itself. */
export async function readInputs(
  sc: Context,
  file: string,
  flags: ForecastFlags & { future?: string; min?: unknown; max?: unknown },
): Promise<Inputs> {
  const { missing, dateOrder, header, types, wide } = flags;
  const reading = readOptionsOf(flags);
  // The reader would take a header of dates for data, so --wide first tries it as a header.
  const across =
    wide && (await open(sc, file, { ...reading, header: header ?? true, onNote() {} }));
  const hasDatesAcross =
    across && 2 * dateColumns(across.table).length > across.table.schema.length;
  let history = await open(sc, file, hasDatesAcross ? { ...reading, header: true } : reading);
  const isOneKey = flags.series === undefined || typeOf(history, flags.series) !== undefined;
  const series = isOneKey ? flags.series : parseList(flags.series as string);
  let future: InputTable | undefined;
  if (flags.future !== undefined) {
    future = await retyped(await open(sc, flags.future, { missing, dateOrder, header }), types);
    // Names such as 17 are numbers in one file, and text in another that also has a 17b.
    for (const key of [series ?? []].flat()) {
      if (![history, future].some((input) => typeOf(input, key) === 'string')) continue;
      history = await retyped(history, { [key]: 'string' });
      future = await retyped(future, { [key]: 'string' });
    }
  }
  const asWritten = async (rows: Table): Promise<Table> => {
    const input = [history, future].find((candidate) => candidate?.table === rows);
    if (!input) return rows;
    const times = rows.schema.filter(({ type }) => type === 'time');
    return (await retyped(input, Object.fromEntries(times.map(({ name }) => [name, 'string']))))
      .table;
  };
  const bounds = [flags.min, flags.max].filter((bound) => typeof bound === 'string');
  const given = {
    table: history.table,
    future: future?.table,
    columns: { ...columnsOf(flags), series },
  };
  if (!wide) return { ...given, asWritten };
  return { ...(hasDatesAcross ? stackDates(given) : await stackSeries(given, bounds)), asWritten };
}
