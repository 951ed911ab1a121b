// The byte-level parser and the splits, against Number() and csv-parse.
import test from 'ava';
import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { Context } from 'rdd-ts';
import { scanNumber } from '#mllib/table/formats/csv/fast-number.js';
import { withTime } from '#mllib/table/with-time.js';
import { readAll, saved, utc } from './support.js';

const sc = Context.inThread();

function scanned(text) {
  const out = new Float64Array(1);
  return scanNumber(Buffer.from(`${text}\n`), 0, 46, out, 0) === text.length ? out[0] : undefined;
}

test('numbers from bytes are rounded exactly as Number() rounds them', (t) => {
  let state = 1;
  const random = () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
  const wrong = [];
  let fast = 0;
  for (let i = 0; i < 40_000; i++) {
    const x = (random() - 0.5 + random() * 1e-9) * 10 ** Math.floor(random() * 16 - 4);
    for (const text of [String(x), x.toFixed(i % 12), x.toExponential(i % 21), x.toPrecision(17)]) {
      const value = scanned(text);
      if (value !== undefined) fast++;
      if (value !== undefined && !Object.is(value, Number(text))) wrong.push(text);
    }
  }
  t.deepEqual(wrong, []);
  t.true(fast > 140_000, `only ${fast} took the fast path`);
});

test('ties and edge cases are right or left to Number()', (t) => {
  const ties = Array.from({ length: 2000 }, (_, i) => [
    `${2 ** 52 + i}.5`,
    `${2 ** 50 + i}.125`,
    `${2 ** 50 + i}.125001`,
  ]);
  const edges = ['-0', '0e0', '1e22', '1e23', '1e-400', '1e99999', '9007199254740993', '5.', '0.1'];
  for (const text of [...ties.flat(), ...edges]) t.is(scanned(text) ?? Number(text), Number(text));
  for (const text of ['', '-', '1e', '1e+', '1.2.3', '--1', '0x10']) t.is(scanned(text), undefined);
});

test('any number of splits gives the rows that csv-parse gives', async (t) => {
  const piece = fc.constantFrom('a', 'é', ',', '"', '\n', '\r\n', '\n"x",1\n', ' ', '""');
  const text = fc.array(piece, { maxLength: 8 }).map((pieces) => pieces.join(''));
  const cell = fc.oneof(
    text.map((value) => `"${value.replaceAll('"', '""')}"`),
    fc.constantFrom('x', '5"', 'a"b"c', '12'),
  );
  const rows = fc.array(fc.tuple(cell, cell, cell), { minLength: 1, maxLength: 25 });
  const end = fc.constantFrom('\n', '\r\n', '\r');
  await fc.assert(
    fc.asyncProperty(rows, end, fc.integer({ min: 1, max: 60 }), async (body, eol, partitions) => {
      const content = [['a', 'b', 'c'], ...body].map((cells) => cells.join() + eol).join('');
      const layout = { types: 'string', delimiter: ',', header: true, skipLines: 0, skipFooter: 0 };
      const read = await readAll(sc, saved(t, content), { ...layout, partitions });
      t.deepEqual(
        read.rows,
        parse(content, { columns: true, relax_quotes: true, record_delimiter: eol }),
      );
    }),
    { seed: 5, numRuns: 120 },
  );
});

test('rows with quoted line breaks cross chunks and splits, above a footer', async (t) => {
  const note = (i) => `line\r\n${i},"x"\r\n`.repeat(i % 40) + i;
  const rows = Array.from({ length: 9000 }, (_, id) => ({ id, note: `n${note(id)}` }));
  const body = rows.map(({ id, note }) => `${id},"${note.replaceAll('"', '""')}"\r\n`).join('');
  const path = saved(t, `id,note\r\n${body}\r\nSource: a test\r\n`);
  for (const partitions of [1, 2, 7]) {
    const read = await readAll(sc, path, { partitions });
    t.is(read.table.blocks.getNumPartitions(), partitions);
    t.is(JSON.stringify(read.rows), JSON.stringify(rows));
    t.regex(read.notes, /Source: a test/);
  }
});

async function timesOf(t, content, columns, options = {}) {
  const { table } = await readAll(sc, saved(t, content));
  const timed = await withTime(table, columns.split(','), 'when', { onNote() {}, ...options });
  return (await timed.collect()).map((row) => row.when);
}

const TIMES = {
  'a date and an hour': ['d,hr\n2024-03-01,13', 'd,hr'],
  'an hour and a date': ['d,x\n2024-03-01,13', 'x,d'],
  'a date and a clock': ['d;t\n2024-03-01;13.00.00', 'd,t'],
  'a date and HHMM': ['d,t\n20240301,1300', 'd,t'],
  'a clock with an offset': ['d,t\n2024-03-01,2:00 PM +01:00', 'd,t'],
  'hour 24': ['d,t\n2024-02-29,24', 'd,t', '2024-03-01T00:00'],
  'parts by position': ['a,b,c,e,f\n2024,3,1,13,30', 'a,b,c,e,f', '2024-03-01T13:30'],
  'parts by name': ['Hour,Day,Month,Year\n13,1,3,2024', 'hour,day,month,year'],
  'a day of the year': ['year,doy,hour\n2024,61,13', 'year,doy,hour'],
  'no year': ['Month,Day,Hour\n3,1,13', 'Month,Day,Hour', '2001-03-01T13:00'],
  'no year, on a leap day': ['Month,Day\n2,29', 'Month,Day', '2000-02-29T00:00'],
  'compact digits': ['t,x\n2024030113,1', 't'],
  'seconds since 1970': ['t,x\n1709298000,1', 't'],
  "a spreadsheet's day number": ['t,x\n45352.5416666667,1', 't'],
};

for (const [name, [content, columns, expected = '2024-03-01T13:00']] of Object.entries(TIMES)) {
  test(`a time is made of ${name}`, async (t) => {
    t.deepEqual(await timesOf(t, content, columns), [utc(expected)]);
  });
}

test('a missing part gives a missing time, and a wrong part is refused', async (t) => {
  t.deepEqual(await timesOf(t, 'd,h\n2024-03-01,\n,5', 'd,h'), [null, null]);
  await t.throwsAsync(timesOf(t, 'd,h\n2024-03-01,25', 'd,h'), { message: /no time.*"25"/ });
  await t.throwsAsync(timesOf(t, 'year,month,day\n2023,2,29', 'year,month,day'), {
    message: /no time/,
  });
  await t.throwsAsync(timesOf(t, 'yr,mnth\n0,1', 'yr,mnth'), { message: /four digits/ });
  await t.throwsAsync(timesOf(t, 'a,b\nsoon,1', 'a'), { name: 'UsageError', message: /"soon"/ });
});
