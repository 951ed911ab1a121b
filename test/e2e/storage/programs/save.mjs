// Saves one generation of rows in one mode. It prints a line before the job, the commit and the end.
import { writeSync } from 'node:fs';
import { Context } from 'rdd-ts';
import { Table } from 'rdd-ts/table';
import { storeFor } from '#rdd/storage/stores.js';

const [path, mode, generation, days] = process.argv.slice(2);
const say = (line) => writeSync(1, `${line}\n`);
const store = await storeFor(path);
const { openOutput } = store;
store.openOutput = async (...given) => {
  const output = await openOutput(...given);
  let isCommitting = false;
  for (const name of ['touch', 'commit']) {
    const step = output[name].bind(output);
    output[name] = (argument) => {
      if (!isCommitting) say('committing');
      isCommitting = true;
      return step(argument);
    };
  }
  return output;
};

const rows = days
  .split(',')
  .flatMap((day) => [0, 1, 2].map((n) => ({ day: `d${day}`, generation: Number(generation), n })));
const sc = await Context.start({ cores: 1, progress: false });
const table = await Table.fromRdd(sc.parallelize(rows, 2));
say('saving');
await table.writeCsv(path, { partitionBy: 'day', mode });
say('saved');
await sc.stop();
