// The flags that commands share, and what they turn into.
import { type Command, InvalidArgumentError, Option } from 'commander';
import { Context } from '../rdd/index.js';
import { SAVE_MODES } from '../rdd/internal/storage.js';
import { DATE_ORDERS } from '../table/blocks.js';
import { FORMATS } from '../table/formats/scan/options.js';
import type { CsvWriteOptions, ReadOptions, ScalarType, Schema } from '../table/index.js';
import { parseList, parseWhole } from './values.js';

/** The parsed flags of `addCommonFlags`. */
export interface CommonFlags {
  cluster?: string;
  seed?: number;
  ui?: boolean;
  /** Only `compare` and `forecast` have this flag. */
  resume?: string;
}

/** The parsed flags of `addColumnFlags`. */
export interface ColumnFlags {
  time?: string[];
  target?: string[];
  features?: string[];
  series?: string;
}

/** The parsed flags of `addReadFlags`. */
export interface ReadFlags extends Omit<ReadOptions, 'format' | 'onNote'> {
  inputFormat?: ReadOptions['format'];
}

/** Adds --cluster, --seed and --ui. */
export function addCommonFlags(command: Command): Command {
  return command
    .option('--cluster <file>', 'run on the hosts of this cluster.config.json')
    .option('--seed <n>', 'the seed of everything random', parseWhole)
    .option('--ui', 'serve a live job page on this machine');
}

/** Adds --time, --target, --features and --series. */
export function addColumnFlags(command: Command): Command {
  return command
    .option('--time <columns>', 'one timestamp column, or parts such as date,hour', parseList)
    .option('--target <columns>', 'the columns to predict', parseList)
    .option('--features <columns>', 'the columns to learn from', parseList)
    .option('--series <column>', 'the column that names the plant; a forecast may have several');
}

function parseSchema(text: string, before: Schema = []): Schema {
  const fields = parseList(text).map((item) => {
    const match = /^(.+)=\s*(number|string|boolean|time|json)$/.exec(item);
    if (!match)
      throw new InvalidArgumentError(
        'Write COLUMN=number, string, boolean or time, or json for nested values.',
      );
    return { name: match[1].trim(), type: match[2] as ScalarType };
  });
  return [...before, ...fields];
}

function parseTypes(text: string, before: ReadOptions['types']): ReadOptions['types'] {
  if (text === 'string') return text;
  const pairs = parseSchema(text).map(({ name, type }) => [name, type]);
  return { ...(typeof before === 'object' ? before : {}), ...Object.fromEntries(pairs) };
}

const DELIMITER_NAMES = new Map([
  ['tab', '\t'],
  ['\\t', '\t'],
  ['space', ' '],
]);

const parseDelimiter = (text: string): string => DELIMITER_NAMES.get(text) ?? text;

/** Adds the flags that say how a file is read. */
export function addReadFlags(command: Command): Command {
  const options = [
    new Option('--missing <values>', 'more values that mean "missing", such as -200').argParser<
      string[]
    >(parseList),
    new Option('--date-order <order>', 'how to read 01/02/2024').choices(DATE_ORDERS),
    new Option('--decimal <mark>', 'the decimal mark').choices(['.', ',']),
    new Option('--delimiter <character>', 'between cells: a character, tab or space').argParser(
      parseDelimiter,
    ),
    new Option('--encoding <name>', 'such as utf-8 or windows-1250'),
    new Option('--header', 'the first row names the columns'),
    new Option('--no-header', 'the first row is data; the columns are c1, c2, ...'),
    new Option('--skip-lines <n>', 'lines above the table').argParser(parseWhole),
    new Option('--skip-footer <n>', 'lines below the table').argParser(parseWhole),
    new Option('--sheet <name>', "a workbook's sheet, by name or number"),
    new Option('--table <which>', 'one of several tables in a file, by number or name').argParser(
      (text) => (/^\d+$/.test(text) ? Number(text) : text),
    ),
    new Option('--types <list>', 'such as zip=string,day=time').argParser(parseTypes),
    new Option('--input-format <name>', "the file's format").choices(FORMATS),
    new Option(
      '--strict',
      'the first row is the header, no row is left out and no text is trimmed; numbers and times are still interpreted',
    ),
    new Option('--schema <list>', 'just these columns, such as id=string,amount=number').argParser(
      parseSchema,
    ),
    new Option(
      '--bad-rows <what>',
      'fail, skip, or a folder for the skipped rows, such as rejects/',
    ),
    new Option('--merge-schema', 'read every column that any file has'),
    new Option('--file-column <name>', "add a column with the path of each row's file"),
    new Option('--nested', 'read objects and lists as JSON values'),
    new Option('--escape <character>', "what escapes a quote; \\ in Spark's files").choices([
      '"',
      '\\',
    ]),
    new Option('--no-escape-formulas', 'neither remove nor write the apostrophe before a formula'),
  ];
  for (const option of options) {
    command.addOption(option.helpGroup('Reading the file (found from its content by default):'));
  }
  return command;
}

/** The options of `readTable` that the flags stand for. */
export function readOptionsOf(flags: ReadFlags): ReadOptions {
  const { encoding, delimiter, decimal, header, skipLines, skipFooter } = flags;
  const { inputFormat: format, missing, dateOrder, types, sheet, table } = flags;
  const { strict, schema, badRows, mergeSchema, fileColumn, nested, escape: mark } = flags;
  return {
    ...{ strict, schema, badRows, mergeSchema, fileColumn, nested, escape: mark },
    escapeFormulas: flags.escapeFormulas === false ? false : undefined,
    format,
    encoding,
    delimiter,
    decimal,
    header,
    skipLines,
    skipFooter,
    missing,
    dateOrder,
    types,
    sheet,
    table,
  };
}

/** The parsed flags of `addWriteFlags`, and the one that reading and writing share. */
export interface WriteFlags
  extends Pick<CsvWriteOptions, 'mode' | 'partitionBy' | 'escapeFormulas'> {
  outDelimiter?: string;
  outHeader?: boolean;
  outEscape?: CsvWriteOptions['escape'];
}

/** Adds the flags that say how --out is written. */
export function addWriteFlags(command: Command): Command {
  const options = [
    new Option('--mode <mode>', 'what to do if --out exists').choices(SAVE_MODES),
    new Option('--partition-by <columns>', 'write key=value folders').argParser<string[]>(
      parseList,
    ),
    new Option('--out-delimiter <character>', 'between the cells of CSV').argParser(parseDelimiter),
    new Option('--no-out-header', 'write CSV without its names'),
    new Option('--out-escape <character>', 'what escapes a quote in CSV').choices(['"', '\\']),
  ];
  for (const option of options) command.addOption(option.helpGroup('Writing --out:'));
  return command;
}

/** Runs `work` on the context that the flags ask for, and stops it afterwards. */
export async function withContext<T>(
  flags: CommonFlags,
  work: (sc: Context) => Promise<T>,
): Promise<T> {
  const sc = await Context.start({
    ...(flags.cluster === undefined ? {} : { cluster: flags.cluster }),
    ...(flags.ui ? { ui: true } : {}),
    ...(flags.resume === undefined ? {} : { resume: flags.resume }),
  });
  try {
    return await work(sc);
  } finally {
    await sc.stop();
  }
}
