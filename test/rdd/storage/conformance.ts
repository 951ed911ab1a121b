// What every store that can be written must do. `root` is a folder on it that does not exist yet.
import ava from 'ava';
import { loadModel, MinMaxScaler, readTable, Table } from 'rdd-ts/mllib';
import { writeAtomically } from '#rdd/internal/storage.js';

const test = ava.serial;
export const PLANTS = ['north', 'a b+c', 'Süd/West=1%', 'x:y?*#&;', 'NULL', '..', '_', null];
export const ROWS = Array.from({ length: 48 }, (_, id) => ({
  id,
  note: `row ${id}`,
  year: 2020 + (id % 2),
  plant: PLANTS[Math.floor(id / 6)],
}));
export const byId = (rows) => rows.toSorted((a, b) => a.id - b.id);

export function testStore(label, sc, root) {
  const namesAt = async (pattern) =>
    (await sc.files(`${root}/${pattern}`)).map(({ path }) => path.split(/\/names\//)[1]);

  test(`${label}: odd names, folders, globs and lists are read`, async (t) => {
    const names = [
      'a b.txt',
      'a+b.txt',
      'b [1].txt',
      'y=1/a/deep.log',
      'y=1/é%20&<;.log',
      'y=2/x.txt',
    ];
    for (const name of [...names, '_hidden', 'y=2/.hidden'])
      await writeAtomically(`${root}/names/${name}`, [name]);
    t.deepEqual(await sc.textFile(`${root}/names`).collect(), names);
    t.deepEqual(await namesAt('names/*.txt'), names.slice(0, 3));
    t.deepEqual(await namesAt('names/y=*'), names.slice(3));
    t.deepEqual(await namesAt('names/y=*/**.log'), names.slice(3, 5));
    t.deepEqual(await namesAt('names/{a b,a+b}.tx?'), names.slice(0, 2));
    t.deepEqual(await namesAt(`names/b [1].txt,${root}/names/y=2/`), [names[2], names[5]]);
    await t.throwsAsync(sc.files(`${root}/name`), { message: /No file matches/ });
  });

  test(`${label}: text, objects and checkpoints are saved once, and never overwritten`, async (t) => {
    const numbers = sc.parallelize([1, 2, 3], 4);
    await numbers.saveAsTextFile(`${root}/text`);
    t.deepEqual(await sc.textFile(`${root}/text`).collect(), ['1', '2', '3']);
    await t.throwsAsync(numbers.saveAsTextFile(`${root}/text/`), { message: /already exists/ });
    await numbers.saveAsObjectFile(`${root}/objects`);
    t.deepEqual(await sc.objectFile(`${root}/objects`).collect(), [1, 2, 3]);
    sc.setCheckpointDir(`${root}/checkpoints/`);
    const doubled = numbers.map((n) => 2 * n).checkpoint();
    t.deepEqual(await doubled.glom().collect(), [[], [2], [4], [6]]);
    t.is((await sc.files(`${root}/checkpoints`)).length, 4);
  });

  test(`${label}: a failed job leaves nothing to read`, async (t) => {
    const failing = sc.range(0, 6, 1, 6).map((n) => (n < 5 ? n : JSON.parse('')));
    await t.throwsAsync(failing.saveAsTextFile(`${root}/failed`), { message: /JSON/ });
    await t.throwsAsync(sc.files(`${root}/failed`), { message: /No file matches/ });
  });

  test(`${label}: tables go to files, folders and key=value folders, and back`, async (t) => {
    const table = await Table.fromRdd(sc.parallelize(ROWS, 3));
    const read = async (path) => (await readTable(sc, `${root}/${path}`)).collect();
    await table.writeCsv(`${root}/csv/`, { partitionBy: 'plant', compression: 'gzip' });
    t.deepEqual(byId(await read('csv')), ROWS);
    await table.writeParquet(`${root}/parquet`, { partitionBy: ['year', 'plant'] });
    t.deepEqual(byId(await read('parquet/year=*/**.parquet')), ROWS);
    await table.writeJsonl(`${root}/jsonl/`);
    t.deepEqual(await read('jsonl/'), ROWS);
    await table.filter(() => false).writeParquet(`${root}/one.parquet`);
    await table.writeParquet(`${root}/one.parquet`);
    t.deepEqual(await read('one.parquet'), ROWS);
    await table.filter(() => false).writeParquet(`${root}/empty/`, { partitionBy: 'year' });
    t.deepEqual((await readTable(sc, `${root}/empty`)).schema, table.schema);
  });

  testSaveModes(label, sc, root);

  test(`${label}: a model is saved, replaced and loaded`, async (t) => {
    const tableOf = (values) => Table.fromRdd(sc.parallelize(values.map((x) => ({ x: [x] }))));
    const scaler = new MinMaxScaler({ inputCol: 'x', outputCol: 'y' });
    for (const top of [2, 4])
      await (await scaler.fit(await tableOf([0, top]))).save(`${root}/model`);
    const [{ y }] = await (await loadModel(`${root}/model`))
      .transform(await tableOf([1]))
      .collect();
    t.deepEqual([...y], [0.25]);
    t.is((await sc.files(`${root}/model`)).length, 2);
  });

  test(`${label}: a file that is replaced after its listing fails the job`, async (t) => {
    await writeAtomically(`${root}/replaced`, ['old\n']);
    const lines = sc.textFile(`${root}/replaced`);
    t.deepEqual(await lines.collect(), ['old']);
    await writeAtomically(`${root}/replaced`, ['new\n']);
    await t.throwsAsync(lines.collect(), { message: /replaced has changed since/ });
  });
}

export function testSaveModes(label, sc, root) {
  test(`${label}: a folder is added to and replaced, also by a job that reads it`, async (t) => {
    const path = `${root}/modes/`;
    const read = () => readTable(sc, path);
    const values = async () =>
      (await (await read()).collect())
        .map(({ day, v }) => day + v)
        .sort()
        .join();
    const write = (table, mode) => table.writeParquet(path, { partitionBy: 'day', mode });
    const save = async (mode, v, ...days) =>
      write(await Table.fromRdd(sc.parallelize(days.map((day) => ({ day, v })))), mode);
    await save('ignore', 1, 'mon', 'tue');
    await save('ignore', 0, 'mon');
    await t.throwsAsync(save('error', 0, 'mon'), { message: /already exists/ });
    await Promise.all([save('append', 2, 'tue'), save('append', 2, 'wed')]);
    t.is(await values(), 'mon1,tue1,tue2,wed2');
    await save('overwrite-partitions', 3, 'tue');
    t.is(await values(), 'mon1,tue3,wed2');
    const failing = (await read()).withColumn('v', ({ v }) => (v < 3 ? v : JSON.parse('')));
    for (const mode of ['append', 'overwrite', 'overwrite-partitions'])
      await t.throwsAsync(write(failing, mode), { message: /JSON/ });
    await write(
      (await read()).filter(() => false),
      'append',
    );
    t.is(await values(), 'mon1,tue3,wed2');
    await write(
      (await read()).filter(({ v }) => v > 1),
      'overwrite',
    );
    t.is(await values(), 'tue3,wed2');
    await write(
      (await read()).filter(() => false),
      'overwrite',
    );
    await save('append', 4, 'thu');
    t.is(await values(), 'thu4');
    const one = await Table.fromRdd(sc.parallelize([{ v: 1 }]));
    for (const mode of ['append', 'append', 'ignore'])
      await one.writeCsv(`${root}/log.csv`, { mode });
    t.deepEqual(await sc.textFile(`${root}/log.csv`).collect(), ['v', '1', '1']);
  });
}
