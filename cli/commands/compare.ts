import { Command, InvalidArgumentError } from 'commander';
import { type BacktestOptions, backtest, type MethodName } from '../../mllib/index.js';
import { METHOD_NAMES, SETTINGS } from '../../mllib/internal/index.js';
import { addExamples } from '../examples.js';
import { withContext } from '../flags.js';
import { readInputs } from '../forecast-inputs.js';
import {
  checkOutput,
  columnsOf,
  type ForecastFlags,
  forecastCommand,
  parseDays,
} from '../forecasting.js';
import { printJson, printLine, printNote } from '../print.js';
import { parseList } from '../values.js';

interface Flags extends ForecastFlags {
  methods?: (MethodName | 'all')[];
  window?: number[];
  setting?: BacktestOptions['settings'];
  testDays?: string[];
  tune: boolean;
  report?: string;
  json?: boolean;
}

function listFrom(names: readonly string[]): (text: string, before?: string[]) => string[] {
  return (text, before) => {
    const items = parseList(text.toLowerCase(), before);
    if (items.every((item) => names.includes(item))) return items;
    throw new InvalidArgumentError(`Choose from ${names.join(', ')}.`);
  };
}

function optionsOf(flags: Flags): BacktestOptions {
  const { methods, window: windows, setting: settings, testDays, tune, horizon } = flags;
  const chosen = methods?.includes('all') ? 'all' : (methods as MethodName[] | undefined);
  return { ...columnsOf(flags), methods: chosen, windows, settings, testDays, tune, horizon };
}

/** `rdd compare FILE` */
export function command(): Command {
  const compare = forecastCommand(new Command('compare'))
    .option(
      '--methods <list>',
      `all, or some of ${METHOD_NAMES.join(', ')} (default: all but arima and lstm)`,
      listFrom([...METHOD_NAMES, 'all']),
    )
    .option(
      '--window <days>',
      'the days of history for each model (default: 30, 60 and 90 days or longer steps)',
      (text, before: number[] = []) => [...before, ...parseList(text).map(parseDays)],
    )
    .option(
      '--setting <list>',
      'st: row by row; mt: a whole day at once (default: st,mt)',
      listFrom(SETTINGS),
    )
    .option(
      '--test-days <dates>',
      'such as 2012-03-01,2012-03-09 (default: five random splits)',
      parseList,
    )
    .option(
      '--horizon <span>',
      'test `rdd forecast` itself, such as 5d or 12 steps ahead, with errors by day',
    )
    .option('--no-tune', "skip the grid search, and use each method's defaults")
    .option('--report <file>', 'write the tables and charts as one HTML page')
    .option('--json', 'print JSON')
    .action(async (file: string, flags: Flags) => {
      const options = optionsOf(flags);
      if (flags.report !== undefined) checkOutput(flags.report, file);
      const comparison = await withContext(flags, async (sc) => {
        const { table, columns } = await readInputs(sc, file, flags);
        return backtest(table, { ...options, ...columns });
      });
      if (flags.json) printJson(comparison);
      else printLine(String(comparison));
      if (flags.report === undefined) return;
      await comparison.writeReport(flags.report);
      printNote(`Wrote ${flags.report}.`);
    });
  return addExamples(
    compare,
    'rdd compare plants.csv --time time --series plant --target power --report report.html',
    'rdd compare hour.csv --time dteday,hr --target cnt --features hr,temp,hum --window 30',
  );
}
