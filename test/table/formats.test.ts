// Tables on real workers: operations, every format in and out, and the public data sets.
import {
  chmodSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import test from 'ava';
import { parse } from 'csv-parse/sync';
import { Table } from 'rdd-ts/mllib';
import { withTime } from '#table/with-time.js';
import { sharedContext } from '../support/context.js';
import { sharedPath, testWithData } from '../support/data.js';
import { tempFolder } from '../support/folder.js';
import { readAll, saved, utc } from './support.js';

const sc = await sharedContext();
const read = (t, content, name, options) => readAll(sc, saved(t, content, name), options);
const vector = (...values) => Float64Array.from(values);
const tableOf = (rows) => Table.fromRdd(sc.parallelize(rows, 3));

test('select, filter, withColumn, rename, drop and describe', async (t) => {
  const table = (await tableOf([1, 2, 3, 4, 6].map((x) => ({ x, name: `n${x}`, spare: true }))))
    .filter((row) => row.x !== 3)
    .withColumn('half', (row) => (row.x === 1 ? null : row.x / 2))
    .withColumnRenamed('X', 'whole')
    .drop('spare');
  t.deepEqual(await table.select('name', 'half').collect(), [
    { name: 'n1', half: NaN },
    { name: 'n2', half: 1 },
    { name: 'n4', half: 2 },
    { name: 'n6', half: 3 },
  ]);
  const { rows, columns } = await table.describe();
  t.is(rows, 4);
  t.deepEqual(columns[2], {
    name: 'half',
    type: 'number',
    missing: 1,
    mean: 2,
    stddev: 1,
    min: 1,
    max: 3,
  });
  t.throws(() => table.withColumnRenamed('half', 'name'), { message: /Two columns/ });
  await t.throwsAsync(table.withColumn('y', () => 'text').count(), { message: /holds numbers/ });
});

const TEXTS = ['=1+1', "'=x", '@a', '-', 'NA', ' a ', 'a,"b"\r\nc', 'é😀', '#1', 'a;=b', null];
const NUMBERS = [0.1 + 0.2, -0, 1e21, 2 ** 60, 5e-324, Infinity, -Infinity, NaN, -1.5];
const AWKWARD = Array.from({ length: 33 }, (_, i) => ({
  '=text': TEXTS[i % TEXTS.length],
  number: NUMBERS[i % NUMBERS.length],
  flag: [true, false, null][i % 3],
  time: i % 5 === 0 ? null : new Date(Date.UTC(1960 + 3 * i, 1, i, i, 0, 0, i % 2)),
  vector: vector(i, i % 4 ? 0.5 : NaN),
}));

for (const [name, write] of [
  ['out.csv', 'writeCsv'],
  ['out.csv.gz', 'writeCsv'],
  ['out.jsonl', 'writeJsonl'],
  ['out.jsonl.gz', 'writeJsonl'],
  ['out.parquet', 'writeParquet'],
]) {
  test(`${name} reads back as it was written`, async (t) => {
    const path = join(tempFolder(t), name);
    await (await tableOf(AWKWARD))[write](path);
    const { rows, notes } = await readAll(sc, path, { partitions: 4 });
    t.deepEqual(rows, AWKWARD);
    t.is(notes, '');
  });
}

test('written CSV keeps its form, and no cell of text is a formula', async (t) => {
  const text = 'a,at,n\n"x,y",2024-03-01T13:00:00+02:00,-1\n"",,\n\'=1+1,2024-03-01T00:00:00,0.5\n';
  const path = saved(t, text.replace("'", ''));
  await (await readAll(sc, path)).table.writeCsv(path);
  t.is(readFileSync(path, 'utf8'), text);
  await (await tableOf(AWKWARD)).select('=text').writeCsv(path);
  const cells = parse(readFileSync(path)).flat();
  t.is(cells.length, AWKWARD.length + 1);
  t.deepEqual(
    cells.filter((cell) => /^\s*[-=+@]/.test(cell)),
    [],
  );
});

for (const write of ['writeCsv', 'writeJsonl', 'writeParquet']) {
  test(`a failed ${write} leaves the old file and nothing else`, async (t) => {
    const path = saved(t, 'old');
    const table = (await tableOf(AWKWARD)).withColumn('late', (row) =>
      row.vector[0] > 30 ? 'x' : 1,
    );
    await t.throwsAsync(table[write](path), { message: /holds numbers/ });
    await t.throwsAsync(
      table.drop('late')[write](path, { signal: AbortSignal.abort(new Error('no')) }),
    );
    t.is(readFileSync(path, 'utf8'), 'old');
    t.deepEqual(readdirSync(dirname(path)), ['data.csv']);
  });
}

test('writing follows a link, keeps the mode, and refuses a folder', async (t) => {
  const path = saved(t, 'old');
  chmodSync(path, 0o600);
  symlinkSync(path, `${path}.link`);
  const table = await tableOf([{ a: 1 }]);
  await table.writeCsv(`${path}.link`);
  t.is(readFileSync(path, 'utf8'), 'a\n1\n');
  t.is(statSync(path).mode & 0o777, 0o600);
  await t.throwsAsync(table.writeCsv(dirname(path)), { message: /is a folder/ });
  await t.throwsAsync(table.writeCsv(join(path, 'x.csv')), { message: /Cannot write/ });
});

test('a glob joins files that are saved differently, by column name', async (t) => {
  const folder = dirname(saved(t, 'x,y\n1,a\n', '1.csv'));
  writeFileSync(join(folder, '2.csv'), 'Title\n\nY;X\nb;2\n');
  writeFileSync(join(folder, '3.csv'), gzipSync('x,y\n3,c\n'));
  writeFileSync(join(folder, '4.csv'), 'x,y\n');
  const { rows } = await readAll(sc, join(folder, '*.csv'));
  t.deepEqual(rows.map(Object.values), [
    [1, 'a'],
    [2, 'b'],
    [3, 'c'],
  ]);
  writeFileSync(join(folder, '5.csv'), 'x,z\n4,d\n');
  await t.throwsAsync(readAll(sc, join(folder, '*.csv')), {
    name: 'DataError',
    message: /5\.csv lacks the column "y"/,
  });
});

test('JSON Lines: late keys, nesting, long ids and the NaN that Python writes', async (t) => {
  const first = '{"n":NaN,"s":"NaN 12345678901234567","id":9007199254740993,"o":{"a":[1]}}\n';
  const { rows } = await read(t, `${first}${'{"n":1}\n\n'.repeat(2000)}{"late":true}`, 'a.txt', {
    partitions: 3,
  });
  t.is(rows.length, 2002);
  t.deepEqual(rows[0], {
    n: NaN,
    s: 'NaN 12345678901234567',
    id: '9007199254740993',
    o: '{"a":[1]}',
    late: null,
  });
  t.true(rows[2001].late);
});

const ARFF = `% a comment
@RELATION 'a b'
@attribute 'the x' REAL
@attribute kind {plain, 'two words'}
@attribute class{0,1}
@attribute day date "dd/MM/yyyy"
@attribute note string
@data
1.5, plain, 1, 01/02/2024, 'it\\'s, ok' % why not
% another
?,'two words',0,?,'?'
{0 2, 4 x}
`;

test('ARFF: quotes, comments, dates, missing values and sparse rows', async (t) => {
  t.deepEqual((await read(t, gzipSync(ARFF), 'a.gz')).rows, [
    { 'the x': 1.5, kind: 'plain', class: 1, day: utc('2024-02-01T00:00'), note: "it's, ok" },
    { 'the x': NaN, kind: 'two words', class: 0, day: null, note: '?' },
    { 'the x': 2, kind: 'plain', class: 0, day: null, note: 'x' },
  ]);
});

test('LIBSVM counts from 1, or from 0 if an index is 0', async (t) => {
  const { rows } = await read(t, '+1 1:0.5 3:2 # note\n-1\n', 'a.txt', { partitions: 2 });
  t.deepEqual(rows, [
    { label: 1, features: vector(0.5, 0, 2) },
    { label: -1, features: vector(0, 0, 0) },
  ]);
  t.deepEqual((await read(t, '1 qid:7 0:4 1:5\n', 'a.txt')).rows, [
    { label: 1, features: vector(4, 5), qid: 7 },
  ]);
});

for (const [name, content, message] of [
  ['cut.jsonl', '{"a":1}\n{"a":', /line 2: .* is not valid JSON/],
  ['cell.jsonl', `${'{"a":1}\n'.repeat(9)}{"a":"x"}`, /line 10, column "a": "x" is not a number/],
  ['label.arff', `${ARFF}1,odd,1,?,x`, /line 13, column "kind": "odd" is not among/],
  ['short.arff', `${ARFF}1,plain`, /line 13: the row has 2 values/],
  ['cut.arff', ARFF.slice(0, ARFF.indexOf('@data')), /no @data/],
  ['pair.svm', '1 1:2\n1 x\n', /line 2: "x" is not INDEX:VALUE/],
  ['twice.svm', '1 1:2 1:3\n', /line 1: an index comes up twice/],
  ['wide.svm', '1 4000000000:1\n', /limit of 100000 features/],
  ['cut.parquet', 'PAR1\x15\x04 and no more', /damaged/],
]) {
  test(`refuses ${name}`, (t) => t.throwsAsync(read(t, content, name), { message }));
}

/** The rows, and the columns or the size of the vector. */
const PUBLIC = {
  'forecast/bike-hour.csv': [17_379, 17],
  'forecast/wind-zone1.csv': [16_800, 7],
  'forecast/solar-3-plants.csv': [28_440, 15],
  'clustering/phoneme.csv': [5404, 6],
  'clustering/kin8nm.arff': [8192, 9],
  'clustering/mozilla4.arff': [15_545, 6],
  'clustering/cluto-t4-8k.arff': [8000, 3],
  'clustering/aggregation.arff': [788, 3],
  'clustering/3-spiral.arff': [312, 3],
  'multi-target/edm.arff': [154, 18],
  'multi-target/enb.arff': [768, 10],
  'multi-target/wq.arff': [1060, 30],
  'mllib/gmm_data.txt': [2000, 2],
  'mllib/kmeans_data.txt': [6, 3],
  'mllib/sample_isotonic_regression_libsvm_data.txt': [100, 1],
  'mllib/sample_kmeans_data.txt': [6, 3],
  'mllib/sample_linear_regression_data.txt': [501, 10],
  'as-published/AirQualityUCI.csv': [9357, 15],
  'as-published/pvwatts_8760_rackmount.csv': [8760, 11],
  'as-published/pvgis-hourly.csv': [14, 8],
};
const readPublic = (name, options) => readAll(sc, sharedPath(`data/${name}`), options);

testWithData('every public data set has its rows and columns', async (t) => {
  for (const [name, shape] of Object.entries(PUBLIC)) {
    const { table, rows, types } = await readPublic(name);
    t.deepEqual([rows.length, table.schema[1].size ?? table.schema.length], shape, name);
    const texts = Object.keys(types).filter((column) => types[column] === 'string');
    t.deepEqual(texts, /Air/.test(name) ? ['Time'] : /cluto/.test(name) ? ['CLASS'] : [], name);
  }
});

testWithData('the public data sets hold the values that they should', async (t) => {
  const air = await readPublic('as-published/AirQualityUCI.csv', { missing: [-200] });
  const hours = await (await withTime(air.table, ['Date', 'Time'], 'at')).collect();
  t.like(hours[0], { at: utc('2004-03-10T18:00'), 'CO(GT)': 2.6, AH: 0.7578 });
  t.true(hours.every(({ at }, i) => at - hours[0].at === i * 3_600_000));
  t.true(hours.every((row) => !Object.values(row).includes(-200)));
  const watts = await readPublic('as-published/pvwatts_8760_rackmount.csv');
  t.is(
    watts.rows.reduce((sum, row) => sum + row['Beam Irradiance (W/m^2)'], 0),
    2_041_421,
  );
  t.regex(watts.notes, /lines 1 to 16.*\n.*line 8779.*Totals/);
  const wind = await readPublic('forecast/wind-zone1.csv');
  t.is(wind.rows.filter((row) => Number.isNaN(row.TARGETVAR)).length, 11);
  const expected = parse(readFileSync(sharedPath('data/forecast/wind-zone1.csv')), {
    columns: true,
  });
  t.true(wind.rows.every((row, i) => row.U10 === Number(expected[i].U10)));
  t.deepEqual(
    (await readPublic('as-published/pvgis-hourly.csv')).rows[0].time,
    utc('2016-01-01T00:10'),
  );
});

testWithData('the csv-spectrum cases equal their JSON', async (t) => {
  for (const name of readdirSync(sharedPath('data/csv-spectrum/csvs'))) {
    const json = readFileSync(
      sharedPath(`data/csv-spectrum/json/${name.replace('.csv', '.json')}`),
    );
    const expected = JSON.parse(json.toString());
    t.deepEqual(
      (await readPublic(`csv-spectrum/csvs/${name}`, { types: 'string' })).rows,
      expected,
      name,
    );
    const typed = (await readPublic(`csv-spectrum/csvs/${name}`)).rows;
    const spelled = (rows) =>
      rows.map((row) => Object.values(row).map((value) => String(value || '')));
    t.deepEqual(spelled(typed), spelled(expected), name);
  }
});
