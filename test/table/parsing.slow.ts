// The byte-level parser and the splits, against Number() and csv-parse.
import test from 'ava';
import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { Context } from 'rdd-ts';
import { readTable } from 'rdd-ts/mllib';
import { BlockBuilder } from '#table/column/block-builder.js';
import { decodeBlock } from '#table/column/encoded.js';
import { parseAsWritten } from '#table/column/json-values.js';
import { MissingValues } from '#table/column/missing-values.js';
import { collectCellStats } from '#table/formats/csv/sample.js';
import { CellScanner } from '#table/formats/csv/scanner.js';
import { searchSplit } from '#table/formats/csv/search.js';
import { collectKeyStats } from '#table/formats/jsonl/key-stats.js';
import { cellTextOf, countValue, parseRecord } from '#table/formats/jsonl/values.js';
import { BlockDecoder } from '#table/formats/text/block-decoder.js';
import { openText } from '#table/formats/text/source.js';
import { CellBatch } from '#table/kernels/cells.js';
import { withTime } from '#table/with-time.js';
import { readAll, saved, utc } from './support.js';

const sc = Context.inThread();

/** The kernel's value of a number, or undefined if it leaves the text to `Number()`. */
function scanned(text) {
  const out = new Float64Array(1);
  const batch = new CellBatch(Buffer.from(`${text},x\n`), 0, 2);
  batch.splitCsv(0, 1, 44, 2);
  return batch.numbers(0, [46, true, 16, true, true], out, 0).length === 0 ? out[0] : undefined;
}

test('numbers from bytes are rounded exactly as Number() rounds them', (t) => {
  let state = 1;
  const random = () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
  const wrong = [];
  let fast = 0;
  for (let i = 0; i < 10_000; i++) {
    const x = (random() - 0.5 + random() * 1e-9) * 10 ** Math.floor(random() * 16 - 4);
    for (const text of [String(x), x.toFixed(i % 12), x.toExponential(i % 21), x.toPrecision(17)]) {
      const value = scanned(text);
      if (value !== undefined) fast++;
      if (value !== undefined && !Object.is(value, Number(text))) wrong.push(text);
    }
  }
  t.deepEqual(wrong, []);
  t.true(fast > 33_000, `only ${fast} took the fast path`);
});

test('ties and edge cases are right or left to Number()', (t) => {
  const ties = Array.from({ length: 2000 }, (_, i) => [
    `${2 ** 52 + i}.5`,
    `${2 ** 50 + i}.125`,
    `${2 ** 50 + i}.125001`,
  ]);
  const edges = ['-0', '0e0', '1e22', '1e23', '1e-400', '1e99999', '9007199254740993', '5.', '0.1'];
  for (const text of [...ties.flat(), ...edges]) t.is(scanned(text) ?? Number(text), Number(text));
  for (const text of ['-', '1e', '1e+', '1.2.3', '--1', '0x10']) t.is(scanned(text), undefined);
});

const joined = (...pieces) =>
  fc.array(fc.constantFrom(...pieces), { maxLength: 6 }).map((chosen) => chosen.join(''));
const inOrder = (...choices) =>
  fc.tuple(...choices.map((pieces) => fc.constantFrom(...pieces))).map((chosen) => chosen.join(''));
const CLOCK = [
  ['', ' 09:30', 'T23:59:59', ' 9:05', 'T24:00', ' 10:61', 'T01:02:03.4', 'T01:02:03.45678', ' 10'],
  ['', '', '', 'Z', '+01:00', '-0330', '-00:00', '+19', '+05', ' PM', '-', '.'],
];
const CELLS = {
  number: joined(...'-.,e+ 0179', '00', '12345678', '999999999', 'NA'),
  boolean: joined('true', 'FALSE', 'True', '1', ' ', 'e', 'null'),
  string: joined(
    ...'na/N?-\'" =\t\\#<>é\u0301\u00a0\u3000ж表😀',
    'null',
    'nan',
    'T',
    'a long piece of text',
  ),
  time: fc.oneof(
    inOrder(
      ['2024', '1900', '2000', '0001', '0000'],
      '-/.',
      ['02', '12', '13', '4'],
      '-/',
      ['29', '31', '01', '00', '5'],
      ...CLOCK,
    ),
    inOrder(
      ['1', '02', '29', '31'],
      '-/.',
      ['2', '12', '29'],
      '/.',
      ['2024', '1969', '24'],
      ...CLOCK,
    ),
  ),
};

for (const [type, cell] of Object.entries(CELLS)) {
  test(`the kernel decodes a ${type} as BlockBuilder does`, (t) => {
    const quote = (text) => `"${text.replaceAll('"', '""')}"`;
    const texts = fc.sample(cell, { seed: 3, numRuns: 4000 });
    const raw = texts.map((text, i) => (i % 3 === 0 || /^ *"/.test(text) ? quote(text) : text));
    const chunk = { bytes: Buffer.from(raw.map((text) => `x;${text}\n`).join('')), offset: 0 };
    const scanner = new CellScanner({ source: { encoding: 'utf-8' }, delimiter: 59 });
    for (const [rules, missing] of [
      [{}, []],
      [{ decimal: ',', order: 'dmy', verbatim: true }, ['T', '2024-12-31', 17, 'True']],
      [{ decimal: '.', order: 'mdy' }, ['é']],
    ]) {
      const specs = [{ field: { name: 'a', type }, ...rules }];
      const put = (builder, at) => {
        scanner.at = at;
        if (!builder.put(0, scanner.cell(chunk), scanner.inQuotes)) builder.putMissing(0);
        return true;
      };
      const naive = new BlockBuilder(specs, new MissingValues(missing));
      for (scanner.at = 0; naive.row < raw.length; naive.endRow()) put(naive, scanner.at + 2);
      const decoder = new BlockDecoder(specs, [...specs.keys()], { missing });
      const batch = new CellBatch(chunk.bytes, 0, 2);
      let odd = 0;
      const putOdd = (_, row) => ++odd && put(decoder.builder, batch.cellStart(row, 1));
      while (batch.next < chunk.bytes.length) {
        t.false(batch.splitCsv(batch.next, Infinity, 59, 2));
        decoder.add(batch, { cells: [1], json: false, asciiOnly: false, putOdd });
      }
      const [ours, theirs] = [decodeBlock(decoder.take()), naive.take()].map(
        ({ columns }) => columns[0],
      );
      const differs = (_, i) =>
        !Object.is(ours.values[i], theirs.values[i]) ||
        !Object.is(ours.offsets?.[i], theirs.offsets?.[i]);
      t.deepEqual(raw.filter(differs), []);
      t.true(odd < raw.length - 30, 'the kernel took next to nothing');
    }
  });
}

test('JSON Lines: the kernel takes and counts lines as JSON.parse does, valid or not', async (t) => {
  const scalar = fc.constantFrom(
    ...'0 -1.5 01 1. 1e5 2E-3 - 1.2.3 9007199254740993 0.30000000000000004 true false null tru NaN -Infinity'.split(
      ' ',
    ),
    ...[
      '',
      'a',
      'NA',
      '12',
      '007',
      '2024-01-31',
      'k.A.',
      'n.a',
      '-',
      '–',
      '\\u2013',
      'S\\u00fcd',
      'May 1, 2024',
      'é',
      '\\u00e9\\n',
      '\\x',
      '\\u12',
      '\t',
      'longer than sixteen \\" bytes',
    ].map((text) => `"${text}"`),
    ...[
      '[1,2]',
      '[1.5, -2e3]',
      '["a",1]',
      '[]',
      '[1,9007199254740993]',
      '"550e8400-e29b-41d4-a716-446655440000"',
      '[ ]',
      '[1,]',
      '{"a": [{"b":null}]}',
      '{"a"}',
      '[1}',
    ],
  );
  const key = fc.constantFrom(
    '"a"',
    '"ab"',
    ' "é" ',
    '"\\u00e9"',
    '"\\u0061"',
    '"a key of over sixteen bytes"',
    '"a key of over sixteen bytez"',
  );
  const line = fc
    .tuple(
      key,
      fc.constantFrom(':', ': ', ' :\t', ''),
      scalar,
      fc.constantFrom('', '', ',"z":1', ' , "z":2 ', ','),
      fc.constantFrom('}', '}', '} ', '}}', '}\r'),
    )
    .map((pieces) => `{${pieces.join('')}`);
  const [input] = await sc.files(saved(t, '{}'));
  const opened = openText(input, {});
  const sourceOf = (text) => {
    const bytes = Buffer.from(text);
    return {
      ...opened,
      file: { path: 'a', size: bytes.length, readAhead: (from, to) => bytes.subarray(from, to) },
    };
  };
  const statsOf = (lines) =>
    collectKeyStats({ source: sourceOf(lines.join('\n')), file: 0, start: 0, end: Infinity }, {})
      .columns;
  const parsed = (text) => parseRecord(sourceOf(text), { text: text.trim(), offset: 0 });
  const keys =
    '{"a":1,"ab":1,"é":1,"a key of over sixteen bytes":1,"a key of over sixteen bytez":1,"z":1}';
  const valid = [keys];
  const expected = new Map();
  for (const text of fc.sample(line, { seed: 4, numRuns: 1500 })) {
    try {
      parsed(text);
      valid.push(text);
    } catch {
      t.throws(() => statsOf([keys, text]), { message: /line 2: .* is not valid JSON/ }, text);
    }
  }
  for (const [name, value] of valid.flatMap(parsed)) {
    if (!expected.has(name)) expected.set(name, {});
    if (value !== null) countValue(expected.get(name), value, new MissingValues(), {});
  }
  const counts = (columns) =>
    [...columns].map(([name, stats]) => [
      name,
      Object.entries(stats)
        .map(([kind, { count, text }]) => [kind, count, text])
        .sort(),
    ]);
  t.deepEqual(counts(statsOf(valid)), counts(expected));
  const { rows } = await readAll(sc, saved(t, valid.join('\n'), 'a.jsonl'), { types: 'string' });
  const asText = (value) => (value === null ? null : cellTextOf(value));
  const blank = Object.fromEntries(parsed(keys).map(([name]) => [name, null]));
  t.deepEqual(
    rows,
    valid.map((text) => ({
      ...blank,
      ...Object.fromEntries(
        Object.entries(parseAsWritten(text)).map(([name, value]) => [name, asText(value)]),
      ),
    })),
  );
});

test('JSON Lines past the limits of depth and sparseness are refused, and up to them read', async (t) => {
  const nested = (depth) => `{"a":1}\n{"a":${'['.repeat(depth - 1)}"]["${']'.repeat(depth - 1)}}\n`;
  t.is((await readAll(sc, saved(t, nested(256), 'a.jsonl'))).rows.length, 2);
  for (const depth of [257, 5000]) {
    await t.throwsAsync(readAll(sc, saved(t, nested(depth), 'a.jsonl')), {
      name: 'DataError',
      message: /line 2: .* nested more than 256 deep/,
    });
  }
  const sparse = (keys) => Array.from({ length: keys }, (_, i) => `{"k${i}":${i}}\n`).join('');
  await t.throwsAsync(readTable(sc, saved(t, sparse(4000), 'a.jsonl')), {
    name: 'DataError',
    message: /too sparse .* 4000 records have 4000 different keys/,
  });
  const table = await readTable(sc, saved(t, sparse(1100), 'a.jsonl'));
  t.deepEqual((await table.select('k1099').collect()).slice(-2), [{ k1099: NaN }, { k1099: 1099 }]);
});

test.serial('readTable reads only the two ends of a large CSV file', async (t) => {
  const path = saved(t, `a,b\n${`${'x'.repeat(200)},1\n`.repeat(150_000)}`);
  const files = Object.getPrototypeOf((await sc.files(path))[0]);
  const { readAhead } = files;
  let furthest = 0;
  files.readAhead = function (start, end, until) {
    if (end < this.size - 2 ** 20) furthest = Math.max(furthest, end);
    return readAhead.call(this, start, end, until);
  };
  t.teardown(() => Object.assign(files, { readAhead }));
  const table = await readTable(sc, path, { partitions: 2 });
  t.true(furthest > 0 && furthest <= 2 ** 22, `it read up to byte ${furthest}`);
  t.is(await table.count(), 150_000);
});

test('the search for undecided columns counts what a cell-by-cell search counts', async (t) => {
  const cell = fc.oneof(
    CELLS.number,
    CELLS.time,
    fc.constantFrom('', '1.020', '1,5', '007', '-0.50', '"1;5"', '"a"b', 'k.A.'),
  );
  const rows = fc.sample(fc.tuple(cell, cell), { seed: 7, numRuns: 1500 });
  const [file] = await sc.files(saved(t, rows.map((cells) => `${cells.join(';')}\n`).join('')));
  const data = { start: 0, end: Infinity };
  const split = {
    ...data,
    data,
    source: openText(file, {}),
    file: 0,
    delimiter: 59,
    columnIndices: [0, 1],
    skips: { ranges: [] },
  };
  const counts = ({ columnStats }) =>
    columnStats.map((stats) =>
      Object.entries(stats)
        .map(([kind, { count }]) => [kind, count])
        .sort(),
    );
  t.deepEqual(counts(searchSplit(split, {})), counts(collectCellStats(split, {}, Infinity)));
});

test('the order of dates is settled by rows far into a large file, however few', async (t) => {
  const days = (day, count) => `${day}.03.2024 10:00;"${'x'.repeat(200)}";1,5\n`.repeat(count);
  for (const count of [4000, 1]) {
    const text = `time;note;kwh\n${days('01', 30_000)}${days('13', count)}${days('02', 12_000)}`;
    const table = await readTable(sc, saved(t, text));
    t.deepEqual(await table.select('time').limit(1).collect(), [{ time: utc('2024-03-01T10:00') }]);
  }
});

test('a quoted cell that holds megabytes of what look like rows stays one cell', async (t) => {
  const inner = '7,seven\n'.repeat(400_000);
  const plain = '1,one\n'.repeat(30_000);
  const path = saved(t, `id,note\n${plain}2,"${inner}"\n${plain}`);
  for (const partitions of [2, 5]) {
    const { rows } = await readAll(sc, path, { partitions });
    t.is(rows.length, 60_001);
    t.true(rows[30_000].note === inner);
  }
});

test('any number of splits gives the rows that csv-parse gives', async (t) => {
  const piece = fc.constantFrom(
    'a',
    'é',
    ',',
    '"',
    '\n',
    '\r\n',
    '\n"x",1\n',
    ' ',
    '""',
    'seven 7',
  );
  const text = fc.array(piece, { maxLength: 8 }).map((pieces) => pieces.join(''));
  const cell = fc.oneof(
    text.map((value) => `"${value.replaceAll('"', '""')}"`),
    fc.constantFrom('x', '5"', 'a"b"c', '12', 'y'.repeat(15), 'z'.repeat(61)),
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
    { seed: 5, numRuns: 80 },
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
  'a year and a quarter': ['year,quarter\n2024,3', 'year,quarter', '2024-07-01T00:00'],
  'a year and a named quarter': ['year,qtr\n2024,Q2', 'year,qtr', '2024-04-01T00:00'],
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
