import { Command } from 'commander';
import { withTime } from '../../table/blocks.js';
import { readTable } from '../../table/index.js';
import { addExamples } from '../examples.js';
import {
  addCommonFlags,
  addReadFlags,
  type CommonFlags,
  type ReadFlags,
  readOptionsOf,
  withContext,
} from '../flags.js';
import { printJson, printLine, printTable } from '../print.js';
import { parseList } from '../values.js';

const FIRST_ROWS = 5;

interface Flags extends CommonFlags, ReadFlags {
  json?: boolean;
  time?: string[];
}

async function describe(file: string, flags: Flags): Promise<void> {
  await withContext(flags, async (sc) => {
    let table = await readTable(sc, file, readOptionsOf(flags));
    if (flags.time) {
      const name = flags.time.map((part) => table.schema[table.indexOf(part)].name).join('+');
      table = await withTime(table, flags.time, name, { dateOrder: flags.dateOrder });
    }
    const { rows, columns } = await table.describe();
    if (flags.json) return printJson({ rows, columns });
    printLine(
      `${rows} ${rows === 1 ? 'row' : 'rows'}, ${columns.length} ${columns.length === 1 ? 'column' : 'columns'}\n`,
    );
    printTable(
      ['column', 'type', 'missing', 'mean', 'stddev', 'min', 'max'],
      columns.map((c) => [c.name, c.type, c.missing, c.mean, c.stddev, c.min, c.max]),
    );
    printLine();
    await table.show(FIRST_ROWS);
  });
}

/** `rdd describe FILE` */
export function command(): Command {
  const described = new Command('describe')
    .argument('<file>', 'a file, a folder or a quoted glob')
    .option('--json', 'print {rows, columns: [{name, type, missing, mean, ...}]}')
    .option('--time <columns>', 'also show the time made of these, such as date,hour', parseList)
    .action(describe);
  return addExamples(
    addReadFlags(addCommonFlags(described)),
    'rdd describe plants.csv',
    "rdd describe 'air/*.csv.gz' --missing -200 --time Date,Time",
  );
}
