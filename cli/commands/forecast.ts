import { resolve } from 'node:path';
import { Command, Option } from 'commander';
import type { ForecastOptions } from '../../mllib/index.js';
import { getForecastMethod, METHOD_NAMES, runForecast } from '../../mllib/internal/index.js';
import { UsageError } from '../../table/index.js';
import { addExamples } from '../examples.js';
import { writeRows } from '../fit/output.js';
import { addWriteFlags, type WriteFlags, withContext } from '../flags.js';
import { readInputs } from '../forecast-inputs.js';
import {
  checkOutput,
  columnsOf,
  type ForecastFlags,
  forecastCommand,
  parseDays,
} from '../forecasting.js';
import { printNote } from '../print.js';
import { parseList, parseNumber } from '../values.js';

type OwnOptions = Pick<
  ForecastOptions,
  'method' | 'window' | 'coverage' | 'quantiles' | 'min' | 'max' | 'faults' | 'plot' | 'skipHistory'
>;

interface Flags extends ForecastFlags, OwnOptions, WriteFlags {
  out: string;
  future?: string;
}

function optionsOf(flags: Flags): ForecastOptions {
  const { method, window, horizon, coverage, quantiles, min, max, faults, plot, skipHistory } =
    flags;
  return {
    ...columnsOf(flags),
    method,
    window,
    horizon,
    coverage,
    quantiles,
    min,
    max,
    faults,
    plot,
    skipHistory,
  };
}

async function run(file: string, flags: Flags): Promise<void> {
  const options = optionsOf(flags);
  const { out, plot, faults } = flags;
  const outputs = [out, plot ?? [], faults ?? []].flat();
  const shared = outputs.find(
    (path, i) => outputs.findIndex((other) => resolve(other) === resolve(path)) < i,
  );
  if (shared !== undefined)
    throw new UsageError(
      `Two of --out, --plot and --faults are both ${shared}. Give each its own file.`,
    );
  for (const input of [file, flags.future ?? file]) {
    for (const output of outputs) checkOutput(output, input);
  }
  await withContext(flags, async (sc) => {
    const { table, future, columns, asWritten } = await readInputs(sc, file, flags);
    const keepsTypes = /\.parquet\/?$/i.test(out);
    const rows = await runForecast(
      table,
      { ...options, ...columns, future },
      getForecastMethod,
      keepsTypes ? undefined : asWritten,
    );
    await writeRows(rows, out, flags);
    for (const path of outputs.slice(1)) printNote(`Wrote ${path}.`);
  });
}

const parseBound = (text: string): number | string =>
  text.trim() !== '' && Number.isFinite(Number(text)) ? Number(text) : text;

/** `rdd forecast FILE --out OUT.csv` */
export function command(): Command {
  const forecast = forecastCommand(new Command('forecast'))
    .requiredOption(
      '--out <file>',
      'where to write the rows, with forecast, lower, upper and unusual',
    )
    .option('--future <file>', "the rows to forecast, such as tomorrow's weather")
    .option(
      '--horizon <span>',
      'make the rows to forecast for each series: 48h, 7d, or 12 for steps',
    )
    .addOption(new Option('--method <name>', 'default: auto').choices(METHOD_NAMES))
    .option(
      '--window <days>',
      'the days of history to learn from (default: follows the step)',
      parseDays,
    )
    .option('--coverage <share>', 'of the interval from lower to upper (default: 0.9)', parseNumber)
    .option(
      '--quantiles <list>',
      'add a column for each, such as 0.1,0.5,0.9',
      (text, before: number[] = []) => [...before, ...parseList(text).map(parseNumber)],
    )
    .option('--min <bound>', 'the least output: a number or a column', parseBound)
    .option(
      '--max <bound>',
      "the greatest output, such as a column of plants' capacities",
      parseBound,
    )
    .option('--faults <file>', 'write every suspect reading, and whether it was repaired, as CSV')
    .option('--plot <file>', 'write the recent history and the forecast as one HTML page')
    .option('--skip-history', 'write only the rows that were forecast')
    .action(run);
  return addExamples(
    addWriteFlags(forecast),
    'rdd forecast history.csv --future weather.csv --series plant --target power --out out.csv',
    'rdd forecast load.csv --target mw --horizon 48h --quantiles 0.1,0.5,0.9 --holidays DE --out out.csv',
  );
}
