import { Command, Option } from 'commander';
import { forecastOpenRows } from '../../mllib/forecast/daily/forecast.js';
import { withForecasts } from '../../mllib/forecast/daily/output.js';
import { METHOD_NAMES, type MethodName } from '../../mllib/forecast/methods.js';
import { readTable } from '../../mllib/table/index.js';
import { addExamples, readOptionsOf, withContext } from '../flags.js';
import { columnsOf, type ForecastFlags, forecastCommand, parseDays } from '../forecasting.js';
import { printNote } from '../print.js';

interface Flags extends ForecastFlags {
  out: string;
  method?: MethodName;
  window?: number;
  skipHistory?: boolean;
}

async function run(file: string, flags: Flags): Promise<void> {
  const options = { ...columnsOf(flags), method: flags.method, window: flags.window };
  await withContext(flags, async (sc) => {
    const reading = readOptionsOf(flags);
    const forecasts = await forecastOpenRows(await readTable(sc, file, reading), options);
    const asWritten = await readTable(sc, file, { ...reading, types: 'string', onNote: () => {} });
    await (await withForecasts(asWritten, forecasts, flags.skipHistory)).writeCsv(flags.out);
    const unusual = forecasts.columns
      .find(({ name }) => name === 'unusual')
      ?.values.filter(Boolean);
    const flagged = unusual?.length ? `, ${unusual.length} of them for unusual rows` : '';
    printNote(`Wrote ${flags.out} with ${forecasts.places.length} forecasts${flagged}`);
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
