import { Command, Option } from 'commander';
import { type MethodName, type ReadOptions, readTable, type Table } from '../../mllib/index.js';
import {
  forecastUnlabelledRows,
  getForecastMethod,
  METHOD_NAMES,
  withForecasts,
} from '../../mllib/internal/index.js';
import { addExamples } from '../examples.js';
import { writeRows } from '../fit/output.js';
import { readOptionsOf, withContext } from '../flags.js';
import {
  checkOutput,
  columnsOf,
  type ForecastFlags,
  forecastCommand,
  parseDays,
} from '../forecasting.js';
import { printNote } from '../print.js';

interface Flags extends ForecastFlags {
  out: string;
  method?: MethodName;
  window?: number;
  skipHistory?: boolean;
}

/** The file again with its times as text, so that the output joins with the input on them. */
function withTimesAsWritten(table: Table, file: string, reading: ReadOptions): Promise<Table> {
  const times = table.schema.filter(({ type }) => type === 'time');
  const types = {
    ...(typeof reading.types === 'object' ? reading.types : {}),
    ...Object.fromEntries(times.map(({ name }) => [name, 'string' as const])),
  };
  return readTable(table.context, file, { ...reading, types, onNote: () => {} });
}

async function run(file: string, flags: Flags): Promise<void> {
  const options = { ...columnsOf(flags), method: flags.method, window: flags.window };
  checkOutput(flags.out, file);
  await withContext(flags, async (sc) => {
    const reading = readOptionsOf(flags);
    const table = await readTable(sc, file, reading);
    const forecasts = await forecastUnlabelledRows(table, options, getForecastMethod);
    const unusual = forecasts.columns
      .find(({ name }) => name === 'unusual')
      ?.values.filter(Boolean);
    const flagged = unusual?.length ? `, of which ${unusual.length} are unusual` : '';
    printNote(`Forecast ${forecasts.rowIndices.length} rows${flagged}.`);
    const typed = /\.parquet$/i.test(flags.out);
    const rows = typed ? table : await withTimesAsWritten(table, file, reading);
    await writeRows(await withForecasts(rows, forecasts, flags.skipHistory), flags.out);
  });
}

/** `rdd forecast FILE --out OUT.csv` */
export function command(): Command {
  const forecast = forecastCommand(new Command('forecast'))
    .description('Forecast the rows whose target is empty.')
    .requiredOption(
      '--out <file>',
      'where to write the rows, with forecast, lower, upper and unusual',
    )
    .addOption(new Option('--method <name>', 'default: dencast-adaptive').choices(METHOD_NAMES))
    .option('--window <days>', 'the days of history to learn from (default: 90)', parseDays)
    .option('--skip-history', 'write only the rows that were forecast')
    .action(run);
  return addExamples(
    forecast,
    'rdd forecast plants.csv --time time --series plant --target power --out forecast.csv',
  );
}
