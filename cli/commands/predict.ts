import { Command } from 'commander';
import { loadModel, type Model } from '../../mllib/index.js';
import { checkOutputPath } from '../../rdd/internal/storage.js';
import { readTable, type Table, UsageError } from '../../table/index.js';
import { addExamples } from '../examples.js';
import { checkNames, TIME, withTimeFlag, writeRows } from '../fit/output.js';
import {
  addCommonFlags,
  addReadFlags,
  addWriteFlags,
  type CommonFlags,
  type ReadFlags,
  readOptionsOf,
  type WriteFlags,
  withContext,
} from '../flags.js';
import { parseList } from '../values.js';

type Flags = CommonFlags & ReadFlags & WriteFlags & { out: string; time?: string[] };

function apply(model: Model, table: Table): Table {
  try {
    return model.transform(table);
  } catch (error) {
    if (!(error instanceof UsageError && error.message.includes(`no column "${TIME}"`)))
      throw error;
    throw new UsageError('This model was fitted with --time. Give --time here too.');
  }
}

/** `rdd predict MODEL FILE --out OUT` */
export function command(): Command {
  const predict = new Command('predict')
    .argument('<model>', 'the folder that rdd fit --model or model.save() wrote')
    .argument('<file>', 'a data file or a glob')
    .requiredOption('--out <file>', 'write the rows with the new columns: .csv, .jsonl or .parquet')
    .option('--time <columns>', 'as given to rdd fit, if the time is in several columns', parseList)
    .action(async (folder: string, file: string, flags: Flags) => {
      checkOutputPath(flags.out);
      // A model on the hosts' own disks can be loaded only once they have workers.
      const loaded = /^hosts:/i.test(folder) ? undefined : await loadModel(folder);
      await withContext(flags, async (sc) => {
        const model = loaded ?? (await loadModel(folder));
        const input = await readTable(sc, file, readOptionsOf(flags));
        checkNames(input);
        await writeRows(apply(model, await withTimeFlag(input, flags)), flags.out, flags);
      });
    });
  addWriteFlags(addReadFlags(addCommonFlags(predict)));
  return addExamples(predict, 'rdd predict segments new-customers.csv --out segments.csv');
}
