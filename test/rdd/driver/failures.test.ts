import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { gzipSync } from 'node:zlib';
import test from 'ava';
import { Context, TaskError } from 'rdd-ts';
import { KMeans, Table } from 'rdd-ts/mllib';
import { previewRecord } from '#rdd/task/preview-value.js';
import { sharedContext } from '../../support/context.js';
import { tempFolder } from '../../support/folder.js';

const sc = await sharedContext({ env: { TOKEN: 'secret-value' } });

const SOURCE = readFileSync(new URL(import.meta.url), 'utf8').split('\n');

function fail() {
  throw new RangeError('refused');
}
const not3 = (x) => (x === 3 ? fail() : x);
const addNot3 = (sum, x) => sum + not3(x);
const notBad = (text) => (text === 'bad' ? fail() : text);

async function messageOf(run) {
  try {
    await run();
  } catch (error) {
    if (error instanceof TaskError) return error.message;
    throw error;
  }
  throw new Error('The job did not fail.');
}

/** The message's last line, less its call site, which must be a line that calls the named method. */
async function lastLine(run) {
  const line = (await messageOf(run)).split('\n').at(-1);
  return line.replace(/(\w+) at failures\.test\.ts:(\d+)/, (site, method, number) =>
    SOURCE[number - 1].includes(`.${method}(`) ? method : site,
  );
}

test('an error shows the record, with the method that was given the function', async (t) => {
  const numbers = sc.range(1, 6, 1, 1);
  const pairs = numbers.keyBy(() => 'k');
  function* lazily(x) {
    yield not3(x);
  }
  const cases = [
    ['map', '3', () => numbers.map(not3).count()],
    ['filter', '3', () => numbers.map(Math.abs).filter(not3).map(not3).count()],
    ['flatMap', '3', () => numbers.flatMap(lazily).count()],
    ['mapValues', "[ 'k', 3 ]", () => pairs.partitionBy(2).mapValues(not3).count()],
    ['mapAsync', '3', () => numbers.mapAsync(async (x) => (x >= 3 ? fail() : x)).count()],
    ['foreach', '3', () => numbers.foreach(async (x) => not3(x))],
    ['groupBy', '3', () => numbers.groupBy(not3).count()],
    ['sortBy', '3', () => numbers.sortBy(not3, true, 2).count()],
    ['top', '3', () => numbers.top(2, not3)],
    ['reduce', '3 and the state 3', () => numbers.reduce(addNot3)],
    ['fold', '3 and the state 13', () => numbers.fold(10, addNot3)],
    ['reduceByKey', "[ 'k', 3 ] and the state 3", () => pairs.reduceByKey(addNot3).count()],
    ['combineByKey', "[ 'k', 1 ]", () => pairs.combineByKey(fail, addNot3, addNot3).count()],
  ];
  for (const [method, record, run] of cases)
    t.is(await lastLine(run), `${method} failed on the record ${record}`);
});

test('the error gives the line of a text file, whichever partition has it', async (t) => {
  const folder = tempFolder(t);
  const lines = Array.from({ length: 30_000 }, (_, i) => (i === 28_999 ? 'é bad' : `é ${i}`));
  const files = {
    'a.txt': lines.join('\r\n'),
    'b.gz': gzipSync(lines.join('\n')),
    'c.txt': lines.join(';'),
    'd1.log': 'one\ntwo\n',
    'd2.log': 'three\nbad\n',
    'e.txt': Buffer.from('\xff\n12345\n\nok\nbad\n', 'latin1'),
  };
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  const origin = async (run) => (await lastLine(run)).split(', from ')[1];
  const check = (rdd) => {
    const words = rdd.flatMap((line) => line.split(' '));
    return origin(() => words.map(notBad).count());
  };
  for (const partitions of [1, 3])
    t.is(await check(sc.textFile(`${folder}/a.txt`, partitions)), `line 29000 of ${folder}/a.txt`);
  t.is(await check(sc.textFile(`${folder}/b.gz`)), `line 29000 of ${folder}/b.gz`);
  const records = sc.textFile(`${folder}/c.txt`, 3, { delimiter: ';' });
  t.is(await check(records), `record 29000 of ${folder}/c.txt`);
  const logs = sc.textFile(`${folder}/*.log`, 1);
  for (const run of [
    () => logs.foreach(notBad),
    () => logs.mapAsync(notBad).count(),
    () => logs.reduce((_, line) => notBad(line)),
    () => logs.max(notBad),
  ])
    t.is(await origin(run), `line 2 of ${folder}/d2.log`);
  // The text before the second partition cannot be decoded, so its lines cannot be counted.
  const second = sc
    .textFile(`${folder}/e.txt`, 2)
    .map(notBad)
    .mapPartitionsWithIndex((index, own) => (index === 1 ? own : []));
  t.is(await origin(() => second.count()), `line 3 after the first 8 bytes of ${folder}/e.txt`);
});

test("a table's functions show their row", async (t) => {
  const table = await Table.fromRdd(sc.range(1, 6, 1, 1).map((x) => ({ id: 1, x })));
  const other = await Table.fromRdd(sc.parallelize([{ id: 1, y: 7 }], 1));
  const filtered = table.filter((row) => not3(row.x));
  const widened = table.withColumn('y', (row) => not3(row.x));
  const compiled = table.filter((row) => (row.x === 3 ? null : 'a').length > 0);
  const joined = table.join(other, { on: 'id', where: (a, b) => not3(a.x) < b.y });
  const changing = table.filter((row) => {
    row.x += 10;
    return not3(row.x - 10);
  });
  t.is(await lastLine(() => changing.count()), 'Table.filter failed on the record { id: 1, x: 3 }');
  const rows = table.rdd.map((row) => not3(row.x));
  t.is(await lastLine(() => filtered.count()), 'Table.filter failed on the record { x: 3 }');
  t.is(await lastLine(() => compiled.count()), 'Table.filter failed on the record { x: 3 }');
  t.is(await lastLine(() => widened.collect()), 'Table.withColumn failed on the record { x: 3 }');
  t.is(
    await lastLine(() => joined.count()),
    "A join's where failed on the record [ { x: 3 }, { y: 7 } ]",
  );
  t.is(await lastLine(() => rows.count()), 'map failed on the record { id: 1, x: 3 }');
});

test('the stage is named after a call of the user', async (t) => {
  const broken = sc.range(1, 6, 1, 2).map((x) => [not3(x), x]);
  const table = await Table.fromRdd(sc.range(1, 6, 1, 2).map((x) => ({ x, features: [x] })));
  const filtered = table.filter((row) => not3(row.x));
  const cases = [
    ['countByKey', async () => await broken.countByKey()],
    ['distinct', async () => await broken.distinct().collect()],
    ['sortBy', async () => await broken.sortBy(String).collect()],
    ['fold', async () => await broken.fold([], (a) => a)],
    ['Table.count', async () => await filtered.count()],
    ['Table.collect', async () => await filtered.distinct().collect()],
    ['Table.collect', async () => await filtered.orderBy('x').collect()],
    ['KMeans.fit', async () => await new KMeans({ k: 2 }).fit(filtered)],
  ];
  for (const [method, run] of cases)
    t.is(
      /of stage \d+ \((\S+) at failures\.test\.ts:\d+\)/.exec(await messageOf(run))?.[1],
      method,
    );
});

test('the thrown value is left as it is, and a forwarded value is hidden', async (t) => {
  const secrets = sc.parallelize(['a secret-value'], 1).map(fail);
  const { message, cause } = await t.throwsAsync(secrets.count());
  t.regex(message, /failed on the record 'a \[TOKEN\]'$/);
  for (const cut of [
    `${'.'.repeat(190)}secret-value`,
    ['.'.repeat(190), `${'.'.repeat(93)}secret-value`],
  ])
    t.regex(
      await messageOf(() => sc.parallelize([cut], 1).map(fail).count()),
      /\.\[TOKEN\]('\.\.\.|…)/,
    );
  t.true(cause instanceof RangeError);
  t.deepEqual([cause.message, Object.keys(cause)], ['refused', []]);
  const local = Context.withLocal((own) => own.range(5).map(not3).count());
  await t.throwsAsync(local, { instanceOf: RangeError, message: 'refused' });
});

test('any record can be previewed briefly', (t) => {
  const wide = (length) => Object.fromEntries(Array.from({ length }, (_, i) => [`k${i}`, i]));
  t.is(previewRecord(wide(100)).length, 301);
  t.is(previewRecord(wide(20_000)), '(which cannot be shown)');
  t.is(previewRecord(Object.create({ [inspect.custom]: fail })), '{}');
  const tagged = Object.defineProperty({}, Symbol.toStringTag, { get: fail });
  // Later releases of Node catch the getter's error themselves.
  t.true(['(which cannot be shown)', '{}'].includes(previewRecord(tagged)));
  t.false(previewRecord({ error: new Error('two\nlines') }).includes('\n'));
});
