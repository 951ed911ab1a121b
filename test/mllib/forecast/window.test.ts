import test from 'ava';
import { Context } from 'rdd-ts';
import { simulatePlants, Table } from 'rdd-ts/mllib';
import { parseDay } from '#mllib/forecast/history/calendar.js';
import { withHistory } from '#mllib/forecast/history/history.js';
import { TrainingWindow } from '#mllib/forecast/window/window.js';
import { dealBySeriesAndDay, runWindowJobs } from '#mllib/forecast/window/window-jobs.js';
import { Random } from '#mllib/linalg/random.js';
import { decodeText, encodeDistinctText } from '#table/column/encoded.js';
import { rowMaker } from '#table/exec/row-function.js';
import { dateOf, groupBy, PLANT_COLUMNS, plantRows, tableOf } from './tables.js';

const JOB = { from: parseDay('2024-03-03'), to: parseDay('2024-03-08') };
const rows = new Random(1)
  .shuffle(await plantRows(5, 10))
  .map((row, i) => (i % 13 === 0 ? { ...row, sky: null } : row));

/** The result of `work` on a window that is spread over partitions. */
const onCluster = (table, job, work, columns = PLANT_COLUMNS) =>
  withHistory(table, columns, false, async (history) => {
    const [result] = await runWindowJobs(history, [job], work, 0);
    return result;
  });

const partitionsOf = async ({ blocks, schema }) =>
  (await blocks.glom().collect()).map((own) => own.map(rowMaker(schema)));

test("a large window keeps each series' day in one partition, in file order", async (t) => {
  const partitions = await onCluster(await tableOf(rows, undefined, 7), JOB, partitionsOf);
  const daysOf = (own) => groupBy(own, (row) => `${row.series} ${dateOf(row)}`);
  const byStart = (a, b) => a[0].time - b[0].time || a[0].series - b[0].series;
  const expected = rows
    .filter((row) => dateOf(row) >= '2024-03-03' && dateOf(row) <= '2024-03-08')
    .map(({ time, plant, power, irradiance, temperature, sky }) => ({
      time,
      series: String(plant),
      label: power,
      x0: irradiance,
      x1: temperature,
      x2: sky,
    }));
  t.is(partitions.length, 4);
  t.deepEqual(
    partitions.flatMap((blocks) => daysOf(blocks.flat())).sort(byStart),
    daysOf(expected).sort(byStart),
  );
});

test("a large window's blocks do not depend on the table's partitions", async (t) => {
  const from = async (count) => onCluster(await tableOf(rows, undefined, count), JOB, partitionsOf);
  t.deepEqual(await from(1), await from(11));
});

test('a whole day is one example, even if it lies in two blocks of its partition', async (t) => {
  const table = simulatePlants(Context.inThread(), { plants: 100, days: 30 });
  const job = { from: -Infinity, to: Infinity };
  const work = async (own) => {
    const { train } = await TrainingWindow.of(own, job.from, job.to, 'mt');
    return { blocks: await own.blocks.count(), examples: await train.count() };
  };
  const columns = { ...PLANT_COLUMNS, features: ['wind'] };
  t.deepEqual(await onCluster(table, job, work, columns), { blocks: 8, examples: 3000 });
});

test('small blocks are dealt out together, and evenly', async (t) => {
  const table = simulatePlants(Context.inThread(), { plants: 40, days: 10 });
  const columns = { ...PLANT_COLUMNS, features: ['wind'] };
  const blocks = await withHistory(table, columns, false, (all) => all.table.blocks.collect());
  t.deepEqual([blocks.length, [...dealBySeriesAndDay(blocks, 4, 2400)].length], [40, 16]);
  const sizes = [...dealBySeriesAndDay(blocks, 31, Infinity)].map(([, block]) => block.rows);
  t.is(sizes.length, 31);
  t.true(Math.max(...sizes) < (2 * 9600) / 31);
});

test('repeated text gets one entry for each distinct value', (t) => {
  const random = new Random(2);
  const values = Array.from({ length: 500 }, () => ['a', '', null, 'é\ud800'][random.int(4)]);
  const encoded = encodeDistinctText(values);
  t.deepEqual(decodeText(encoded).values, values);
  t.is(encoded.dictionary.offsets.length - 1, 3);
});

test('a history computes its source once', async (t) => {
  const sc = Context.inThread();
  const { blocks, schema } = simulatePlants(sc, { plants: 3, days: 10 });
  const computed = sc.accumulator(0);
  const counted = blocks.map((block) => {
    computed.add(block.rows);
    return block;
  });
  const columns = { target: 'power', series: 'plant', onNote() {} };
  await onCluster(Table.fromBlocks(counted, schema), JOB, (own) => own.count(), columns);
  t.is(computed.value, 720);
});

test('an infinite number is refused only in a column that is used', async (t) => {
  const table = await tableOf(rows.map((row, i) => (i === 9 ? { ...row, wind: Infinity } : row)));
  const run = (features) => withHistory(table, { ...PLANT_COLUMNS, features }, false, () => 1);
  await t.throwsAsync(run(['wind']), { message: /"wind" has an infinite value/ });
  t.is(await run(['cloud']), 1);
});
