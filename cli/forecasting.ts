// What `rdd compare` and `rdd forecast` share.
import { statSync } from 'node:fs';
import { type Command, InvalidArgumentError, Option } from 'commander';
import type { ForecastColumns } from '../mllib/index.js';
import { isUrl } from '../rdd/internal/index.js';
import { checkOutputPath } from '../rdd/internal/storage.js';
import { UsageError } from '../table/index.js';
import {
  addColumnFlags,
  addCommonFlags,
  addReadFlags,
  type ColumnFlags,
  type CommonFlags,
  type ReadFlags,
} from './flags.js';
import { parseList } from './values.js';

/** The parsed flags of `forecastCommand`. */
export interface ForecastFlags
  extends ColumnFlags,
    CommonFlags,
    ReadFlags,
    Pick<ForecastColumns, 'past' | 'gaps' | 'agg' | 'clean'> {
  timeZone?: string;
  holidays?: string;
  horizon?: string;
  every?: string;
  wide?: boolean;
}

/** Adds the file and the flags that both commands take. */
export function forecastCommand(command: Command): Command {
  command.argument('<file>', 'a table with a time and a target; a glob or a folder for several');
  addColumnFlags(command)
    .option('--resume <folder>', 'keep finished fits here, and reuse those of an earlier run')
    .option('--time-zone <zone>', 'whose clock defines hours and days, such as Europe/Rome')
    .option('--holidays <place>', 'whose public holidays count, such as DE or DE-BY')
    .option('--every <span>', 'first average the rows over steps such as 1h or 1d')
    .addOption(
      new Option('--agg <how>', 'how --every merges the targets (default: mean)').choices([
        'mean',
        'sum',
      ]),
    )
    .addOption(
      new Option('--gaps <meaning>', 'absent rows are zeros, as in a log of sales').choices([
        'zero',
      ]),
    )
    .option(
      '--past <columns>',
      'features known only up to the origin; their lags are used',
      parseList,
    )
    .option('--no-clean', 'take spikes, outages and other suspect readings as they are')
    .option('--wide', 'the file has a column for each series, or for each date');
  return addReadFlags(addCommonFlags(command));
}

/** The column options and the seed that the flags stand for. It requires --target or --wide. */
export function columnsOf(flags: ForecastFlags): ForecastColumns & { seed?: number } {
  const { time, target, features, series, dateOrder, timeZone, holidays, seed } = flags;
  if (!target && !flags.wide) {
    throw new UsageError(
      'Name the column to predict with --target. `rdd describe FILE` lists them.',
    );
  }
  const { past, gaps, every, agg, clean } = flags;
  const reading = { past, gaps, every, agg, clean, dateOrder, timeZone, holidays };
  return { time, target: target ?? 'value', features, series, ...reading, seed };
}

/** Refuses, before any work is done, an output that cannot be written or is the history itself. */
export function checkOutput(path: string, input: string): void {
  checkOutputPath(path);
  const [output, source] = [path, input].map((name) =>
    isUrl(name) ? undefined : statSync(name, { throwIfNoEntry: false }),
  );
  if (output?.isDirectory() && !path.endsWith('/'))
    throw new UsageError(`${path} is a folder. Give the name of a file.`);
  const isSameFile = output?.isFile() && output.ino === source?.ino && output.dev === source.dev;
  if (isSameFile || (isUrl(path) && path === input)) {
    throw new UsageError(`${path} is the input, and would be overwritten. Choose another path.`);
  }
}

/** Parses a window's length, a whole number of days from 1 up. */
export function parseDays(text: string): number {
  if (/^0*[1-9]\d{0,5}$/.test(text.trim())) return Number(text);
  throw new InvalidArgumentError('Give a whole number of days, such as 30.');
}
