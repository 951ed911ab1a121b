import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import test from 'ava';
import { parse } from 'csv-parse/sync';
import { Context } from 'rdd-ts';
import { backtest, readTable } from 'rdd-ts/mllib';
import { dateOf, mean, near, plantRows } from '../../mllib/forecast/tables.js';
import { sharedPath, testWithData } from '../../support/data.js';
import { tempFolder } from '../../support/folder.js';

const rdd = (...args) => promisify(execFile)(process.execPath, ['dist/cli/main.js', ...args]);

const references = () => JSON.parse(readFileSync(sharedPath('reference.json'), 'utf8')).forecast;

testWithData("avg and same-hour equal NumPy's on the wind and solar data", async (t) => {
  for (const { file, rmse, ...columns } of references().slice(1)) {
    const table = await readTable(Context.inThread(), sharedPath(file));
    const options = { methods: ['avg', 'same-hour'], settings: ['st'], windows: [30, 90] };
    const { results } = await backtest(table, { ...columns, ...options });
    t.deepEqual(
      results.map((result) => Number(result.rmse.toPrecision(6))),
      [30, 90].flatMap((window) => [rmse[window].avg, rmse[window].sameHourMean]),
    );
  }
});

testWithData(
  'rdd compare and the example agree on the bike data, where DENCAST beats avg',
  async (t) => {
    const [{ file, time, target, features, testDays, rmse }] = references();
    const flags = Object.entries({
      time,
      target,
      features,
      'test-days': testDays,
      window: 30,
      setting: 'st',
      methods: 'dencast,avg,same-hour',
    })
      .flatMap(([name, value]) => [`--${name}`, String(value)])
      .concat('--json');
    const errorsOf = ({ stdout }) => JSON.parse(stdout).results.map((result) => result.rmse);
    const [dencast, avg, sameHour] = errorsOf(await rdd('compare', sharedPath(file), ...flags));
    near(t, avg, rmse[30].avg, 5e-6);
    near(t, sameHour, rmse[30].sameHourMean, 5e-6);
    t.true(dencast < 0.95 * avg);
    const example = await rdd('run', 'examples/dencast.ts', '--data', sharedPath(file), ...flags);
    t.deepEqual(errorsOf(example), [dencast, avg, sameHour]);
  },
);

test.serial(
  'rdd forecast keeps the rows and the spelling of their dates, and adds a forecast and interval',
  async (t) => {
    const rows = await plantRows(2, 21);
    const isOpen = (row) => dateOf(row) === '2024-03-21';
    const cells = rows.map((row) => [
      dateOf(row).split('-').reverse().join('.'),
      String(row.time.getUTCHours()),
      `00${row.plant}`,
      String(row.irradiance),
      row.sky,
      isOpen(row) ? '' : String(row.power),
    ]);
    const header = ['Date', 'Hour', 'Plant', 'Sun', 'Sky', 'Power'];
    const [file, out] = ['in.csv', 'out.csv'].map((name) => join(tempFolder(t), name));
    writeFileSync(file, [header, ...cells].map((line) => `${line.join(';')}\r\n`).join(''));
    const { stdout, stderr } = await rdd(
      'forecast',
      file,
      '--out',
      out,
      '--time',
      'date,hour',
      '--series',
      'plant',
      '--target',
      'power',
    );
    t.is(stdout, '');
    t.regex(stderr, /Features: Hour, Sun, Sky\n/);

    const [names, ...written] = parse(readFileSync(out), { bom: true });
    t.deepEqual(names, [...header, 'forecast', 'lower', 'upper', 'unusual']);
    t.deepEqual(
      written.map((line) => line.slice(0, 6)),
      cells,
    );
    t.deepEqual(
      written.map((line) => line[6] !== ''),
      rows.map(isOpen),
    );
    const made = written.flatMap((line, i) =>
      isOpen(rows[i]) ? [[...line.slice(6, 9).map(Number), rows[i].power]] : [],
    );
    t.true(made.every(([forecast, lower, upper]) => lower <= forecast && forecast <= upper));
    const error = mean(made.map(([forecast, , , actual]) => Math.abs(forecast - actual)));
    t.true(error < mean(made.map(([, , , actual]) => actual)) / 3);
  },
);

test.serial('wrong usage exits with 2 and says what to give', async (t) => {
  const file = join(tempFolder(t), 'history.csv');
  writeFileSync(file, 'time,y\n');
  for (const [args, remedy] of [
    [['compare', 'a.csv'], /--target/],
    [['forecast', file, '--target', 'y', '--out', file], /is the input/],
    [['compare', 'a.csv', '--target', 'y', '--methods', 'magic'], /Choose from .*dencast/],
    [['forecast', 'a.csv', '--target', 'y'], /--out/],
  ]) {
    const { code, stderr } = await t.throwsAsync(rdd(...args));
    t.is(code, 2);
    t.regex(stderr, remedy);
  }
});

test.serial('rdd forecast reads wide files both ways, and several series keys', async (t) => {
  const [wide, out] = ['wide.csv', 'out.csv'].map((name) => join(tempFolder(t), name));
  const lines = async (...args) => {
    await rdd('forecast', ...args, '--out', out);
    return parse(readFileSync(out), { bom: true }).map((cells) => cells.slice(0, 3).join(' '));
  };
  const cases = 'test/mllib/forecast/fixtures/cases';
  const across = await lines(`${cases}/dates-across.csv`, '--wide', '--horizon', '3mo');
  t.deepEqual(
    [across.length, across[0], across[1].slice(0, 22)],
    [16, 'time part forecast', '2024-01-01T00:00:00 P0'],
  );
  const keys = ['--target', 'y', '--series', 'store,item', '--horizon', '7'];
  t.is((await lines(`${cases}/two-keys.csv`, ...keys)).length, 29);
  const quarters = Array.from(
    { length: 8 },
    (_, i) => `2024-05-01 0${i >> 2}:${(i % 4) * 15 || '00'},${i},10\n`,
  );
  writeFileSync(wide, `at,a,b\n${quarters.join('')}`);
  t.deepEqual(
    await lines(wide, '--wide', '--method', 'seasonal-naive', '--every', '1h', '--horizon', '1'),
    ['at series forecast', '2024-05-01T02:00:00 a 5.5', '2024-05-01T02:00:00 b 10'],
  );
});
