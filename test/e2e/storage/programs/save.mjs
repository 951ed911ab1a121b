// Saves one generation of rows in one mode. It prints a line before the job, the commit and the end.
import { writeSync } from 'node:fs';
import { partName, saveFolder } from '#rdd/storage/output-commit.js';
import { writePart } from '#rdd/storage/part-writer.js';
import { storeFor } from '#rdd/storage/stores.js';

const [path, mode, generation, days, withWorker] = process.argv.slice(2);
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
if (withWorker === 'true') {
  const [{ Context }, { Table }] = await Promise.all([import('rdd-ts'), import('rdd-ts/table')]);
  const sc = await Context.start({ cores: 1, progress: false });
  const table = await Table.fromRdd(sc.parallelize(rows, 2));
  say('saving');
  await table.writeCsv(path, { partitionBy: 'day', mode });
  say('saved');
  await sc.stop();
} else {
  // Starting a worker takes most of a run, so the driver writes these parts itself.
  const write = (target) =>
    Promise.all(
      rows.map(({ day, n }) =>
        writePart(target, `day=${day}/${partName(target, n)}.csv`, [
          Buffer.from(`generation,n\n${generation},${n}\n`),
        ]),
      ),
    );
  say('saving');
  await saveFolder(path, write, undefined, mode);
  say('saved');
}
