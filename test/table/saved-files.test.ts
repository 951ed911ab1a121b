// One small table, saved in each of the ways that people and spreadsheets save it.
import { gzipSync } from 'node:zlib';
import test from 'ava';
import { Context } from 'rdd-ts';
import { readAll, saved, utc } from './support.js';

// Nothing below may depend on the machine's zone. This one has daylight saving, at half past.
process.env.TZ = 'Australia/Adelaide';
const sc = Context.inThread();
const read = (t, content, options, name) => readAll(sc, saved(t, content, name), options);

const HEADER = ['time', 'plant', 'temperature', 'power', 'ok'];
const CELLS = [
  ['2024-01-30 10:00', 'Zürich', '1.5', '1234.5', 'true'],
  ['2024-02-01 00:00', 'Café€', '-2.25', '', 'false'],
  ['2024-10-06 02:30', 'North', '3', '1234567', 'true'],
  ['2024-12-02 23:00', 'South', '4.125', '0.25', 'false'],
];
const CLEAN = [
  { time: utc('2024-01-30T10:00'), plant: 'Zürich', temperature: 1.5, power: 1234.5, ok: true },
  { time: utc('2024-02-01T00:00'), plant: 'Café€', temperature: -2.25, power: NaN, ok: false },
  { time: utc('2024-10-06T02:30'), plant: 'North', temperature: 3, power: 1234567, ok: true },
  { time: utc('2024-12-02T23:00'), plant: 'South', temperature: 4.125, power: 0.25, ok: false },
];

const spell = (delimiter = ',', cell = (text, _column) => text) =>
  [HEADER, ...CELLS].map((row) => `${row.map(cell).join(delimiter)}\n`).join('');
const csv = spell();
const lines = csv.trimEnd().split('\n');
const inserted = (index, line) => lines.toSpliced(index, 0, line).join('\n');
const dates = (form) => csv.replace(/(\d{4})-(\d\d)-(\d\d) (\d\d):(\d\d)/g, form);
const local = (locale) => (text, c) =>
  c === 2 || c === 3
    ? text && !Number.isNaN(+text)
      ? (+text).toLocaleString(locale)
      : text
    : text;
const utf16 = (text) => Buffer.from(text, 'utf16le');

/** name: [content, the note that must come with it, options] */
const VARIANTS = {
  clean: [csv],
  'a byte-order mark': [`\ufeff${csv}`],
  'UTF-16': [utf16(`\ufeff${csv}`)],
  'big-endian UTF-16': [utf16(`\ufeff${csv}`).swap16()],
  'UTF-16 with no mark': [utf16(csv)],
  "Excel's Unicode text": [utf16(`\ufeff${spell('\t').replaceAll('\n', '\r\n')}`)],
  'windows-1252': [Buffer.from(csv.replace('€', '\x80'), 'latin1'), /windows-1252.*"Zürich"/],
  gzip: [gzipSync(csv)],
  'two gzip members': [Buffer.concat([gzipSync(lines[0]), gzipSync(csv.slice(lines[0].length))])],
  'gzipped UTF-16': [gzipSync(utf16(`\ufeff${csv}`))],
  CRLF: [csv.replaceAll('\n', '\r\n')],
  CR: [csv.replaceAll('\n', '\r')],
  'mixed line ends': [csv.replace('\n', '\r').replace('\n', '\r\n')],
  'no last line end': [csv.trimEnd()],
  semicolons: [spell(';')],
  tabs: [spell('\t')],
  bars: [spell('|')],
  'runs of spaces': [
    spell(' \t ', (text) => (/ |^$/.test(text) ? `"${text}"` : text)),
    /^[^\n]*is in quotes/,
  ],
  'a sep= line': [`sep=;\n${spell(';')}`, /line 1: not read as data/],
  'quotes everywhere': [spell(',', (text) => `"${text}"`)],
  'stray spaces': [spell(',', (text) => ` ${text} `)],
  'decimal commas and thousands points': [spell(';', local('de'))],
  'thousands spaces': [spell(';', local('fr'))],
  'thousands apostrophes': [spell(';', local('de-CH'))],
  'thousands commas': [spell(',', (text, c) => `"${local('en')(text, c)}"`)],
  lakhs: [spell('\t', local('en-IN'))],
  'a typographic minus': [csv.replace('-2.25', '−2.25')],
  "an accountant's minus": [csv.replace('-2.25', '(2.25)')],
  exponents: [csv.replace('1234.5', '1.2345E+03')],
  'capital booleans': [csv.replaceAll('true', 'TRUE')],
  NA: [csv.replace(',,', ',NA,')],
  'a question mark': [csv.replace(',,', ',?,')],
  '-200 for missing': [csv.replace(',,', ',-200.0,'), undefined, { missing: [-200] }],
  'a word for missing': [csv.replace(',,', ',none,'), undefined, { missing: ['none'] }],
  'a title': [`Output, by plant\n\n${csv}`, /line 1: not read as data.*Output/],
  'padded details': [`Site:,Alps,,,\nHeight:,1200,,,\n,,,,\n${csv}`, /lines 1 to 2: not read/],
  comments: [`# exported, by, a, logger, today\n# v2\n${csv}`, /lines 1 to 2: not read/],
  'group names': [`,,weather,output,\n${csv}`, /line 1: not read/],
  'repeated group names': [`key,key,data,data,data\n${csv}`, /line 1: not read/],
  units: [inserted(1, ',,°C,kW,'), /line 2: .*units/],
  'an underlined header': [inserted(1, '----,-----,---,---,--'), /line 2: not read/],
  "NumPy's header": [`# ${csv}`],
  totals: [`${csv}Total,,6.375,1235801.75,\n`, /line 6: not read as data.*Total/],
  'totals in a column of text': [`${csv},Total,6.375,1235801.75,\n`, /line 6: not read/],
  'a legend': [`${csv}\npower: output, in kW\n(c) the operator\n`, /lines 7 to 8: not read/],
  'a code fence': [`\`\`\`csv\n${csv}\`\`\`\n`, /line 1: not read.*\n.*line 7: not read/],
  'stated titles and footers': [`1,2\n${csv}3,4\n\n`, undefined, { skipLines: 1, skipFooter: 1 }],
  'empty rows': [`\n${inserted(2, ',,,,\n  \n')}\n,,,,\n\n`, /line 4: this row is empty/],
  'empty columns': [spell(',', (text, c) => (c === 1 || c === 4 ? `${text},` : text))],
  'a delimiter after the rows only': [csv.replaceAll('e\n', 'e,\n')],
  'day first': [dates('$3/$2/$1 $4:$5')],
  'month first': [dates('$2/$3/$1 $4:$5')],
  'dotted dates': [dates('$3.$2.$1 $4.$5.00')],
  'short years': [dates((_, y, m, d, h, i) => `${d}/${m}/${y.slice(2)} ${h}:${i}`), /year last/],
  'compact dates': [dates('$1$2$3:$4$5')],
  'bare digits': [dates('$1$2$3$4$5'), undefined, { types: { Time: 'time' } }],
  'month names': [
    dates((text) => `"${utc(text.replace(' ', 'T')).toUTCString()}"`),
    /^[^\n]*is in quotes/,
  ],
  'AM and PM': [
    dates(
      (text) => `"${utc(text.replace(' ', 'T')).toLocaleString('en-US', { timeZone: 'UTC' })}"`,
    ),
    /^[^\n]*is in quotes/,
  ],
  'hour 24': [csv.replace('2024-02-01 00:00', '2024-01-31 24:00')],
  offsets: [csv.replace('30 10:00', '30T15:30+05:30').replace('02 23:00', '02T18:00:00.000-0500')],
};

for (const [name, [content, note, options]] of Object.entries(VARIANTS)) {
  test(`the same table with ${name}`, async (t) => {
    const { rows, notes } = await read(t, content, options);
    t.deepEqual(rows, CLEAN);
    t.regex(notes, note ?? /^$/);
  });
}

test('with no header the columns are numbered, and that is said', async (t) => {
  const { rows, notes } = await read(t, lines.slice(1).join('\n'));
  t.deepEqual(rows.map(Object.values), CLEAN.map(Object.values));
  t.deepEqual(Object.keys(rows[0]), ['c1', 'c2', 'c3', 'c4', 'c5']);
  t.regex(notes, /--header/);
});

test('names match in any case and spacing, and a wrong one gets the nearest', async (t) => {
  const { table } = await read(t, csv.replace('temperature', ' TEMPERATURE '));
  t.is((await table.select('temperature').collect())[0].TEMPERATURE, 1.5);
  t.throws(() => table.select('powr'), { name: 'UsageError', message: /Did you mean "power"/ });
});

/** name: [content, the header and rows, options] */
const SMALL = {
  'only a header': ['a,b\n', [['a', 'b']]],
  'one row of numbers': [
    '1,2\n',
    [
      ['c1', 'c2'],
      [1, 2],
    ],
  ],
  'only text': [
    'a,b\nx y,z\nu,v\n',
    [
      ['a', 'b'],
      ['x y', 'z'],
      ['u', 'v'],
    ],
  ],
  'one column of names': ['name\nAnn Lee\nBo Li\n', [['name'], ['Ann Lee'], ['Bo Li']]],
  'one column of addresses': ['at\n12 Main\n14 High\n', [['at'], ['12 Main'], ['14 High']]],
  'one column with decimal commas': ['x\n1,5\n2\n3,25\n4,5\n', [['x'], [1.5], [2], [3.25], [4.5]]],
  'decimal commas and no header': [
    '1,5;2,5\n3,5;4,5\n',
    [
      ['c1', 'c2'],
      [1.5, 2.5],
      [3.5, 4.5],
    ],
  ],
  'a mark settled by another column': [
    'a;b\n1.234;0,5\n',
    [
      ['a', 'b'],
      [1234, 0.5],
    ],
  ],
  'a stated mark': [
    'a;b\n1.234;5\n',
    [
      ['a', 'b'],
      [1.234, 5],
    ],
    { decimal: '.' },
  ],
  'a stated order': ['d\n01/02/2024\n', [['d'], [utc('2024-01-02T00:00')]], { dateOrder: 'mdy' }],
  'codes and long ids': [
    'z,id\n08123,9007199254740993\n',
    [
      ['z', 'id'],
      ['08123', '9007199254740993'],
    ],
  ],
  versions: [
    'v,n\n1.2.10,1\n1.3.11,2\n',
    [
      ['v', 'n'],
      ['1.2.10', 1],
      ['1.3.11', 2],
    ],
  ],
  "pandas's index": [
    ',a\n0,5\n1,6\n',
    [
      ['c1', 'a'],
      [0, 5],
      [1, 6],
    ],
  ],
  'years as names': [
    'id,2019,2020\n1,5,6\n2,7,8\n',
    [
      ['2019', '2020', 'id'],
      [5, 6, 1],
      [7, 8, 2],
    ],
  ],
  'the same name twice': [
    'a,a\n1,2\n',
    [
      ['a', 'a_2'],
      [1, 2],
    ],
  ],
  'an inch mark': [
    'a,b\n5" disk,1\n"x" y,2\n',
    [
      ['a', 'b'],
      ['5" disk', 1],
      ['"x" y', 2],
    ],
  ],
  'a first row of missing values': [
    'a,b\nNA,\n1,2\n3,4\n',
    [
      ['a', 'b'],
      [NaN, NaN],
      [1, 2],
      [3, 4],
    ],
  ],
  'a last row of missing values': [
    'a,b\nx,1\ny z,\n',
    [
      ['a', 'b'],
      ['x', 1],
      ['y z', NaN],
    ],
  ],
  'Total as a category': [
    'a,b\nTotal,1\nx,2\nTotal,3\n',
    [
      ['a', 'b'],
      ['Total', 1],
      ['x', 2],
      ['Total', 3],
    ],
  ],
  'details above two columns': [
    'Lat:,45\nLon:,8\na,b\nx,1\ny,2\n',
    [
      ['a', 'b'],
      ['x', 1],
      ['y', 2],
    ],
  ],
  Shift_JIS: [
    Buffer.from('612c620a835c2c310a', 'hex'),
    [
      ['a', 'b'],
      ['ソ', 1],
    ],
    { encoding: 'shift_jis' },
  ],
};

for (const [name, [content, expected, options]] of Object.entries(SMALL)) {
  test(`reads ${name}`, async (t) => {
    const { types, rows } = await read(t, content, options);
    t.deepEqual([Object.keys(types), ...rows.map(Object.values)], expected);
  });
}

const many = (row, count = 3000) => `${row}\n`.repeat(count);

/** name: [content, the message, options] */
const REFUSED = {
  'day or month': [
    'd,x\n01/02/2024,1\n',
    /line 2, column "d".*--date-order dmy or --date-order mdy/,
  ],
  'a year at either end': ['d,x\n24-01-31,1\n', /--date-order dmy or --date-order ymd/],
  'decimal or thousands comma': ['a,b\n"1,234",1\n', /line 2, column "a".*--decimal/],
  'decimal or thousands point': ['a;b\n1.234;1\n', /--decimal/],
  'a late thousands comma': [`a;b\n${many('1;2')}1,234;2\n`, /line 3002, column "a".*--decimal/],
  'an early bad cell': [csv.replace('1.5', 'ca. 1.5'), /line 2, column "temperature": "ca. 1.5"/],
  'a bad cell with no header': [
    `1,x,3\n${many('1,2,3', 9)}`,
    /line 1, column "c2"/,
    { header: false },
  ],
  'a late bad cell': [`a,b\r\n${many('1,2\r')}3,#DIV/0!\r\n`, /data\.csv, line 3002, column "b"/],
  'a late long id': [`a\n${many('1')}9007199254740993\n`, /line 3002.*more digits/],
  'a bad cell under quoted lines': [`a,b\n${many('"x\ny",2')}z,?!\n`, /line 6002, column "b"/],
  'a bad cell in a gzip file': [gzipSync(`a,b\n${many('1,2')}x,2\n1,2`), /line 3002, column "a"/],
  'a date that does not exist': [csv.replace('02-01', '02-30'), /line 3, column "time"/],
  'a short row': [inserted(2, '2024-01-31,x'), /line 3: the row has 2 cells, but the table has 5/],
  'a cut-off last row': [`${csv}2024-12-03 00:00,So`, /line 6: the row has 2 cells/],
  'a last row cut off in its text': ['a,b\nx,1\ny,2\nz', /line 4: the row has 1 cell/],
  'a long row': [csv.replace('North', 'North,East'), /line 4: the row has 6 cells/],
  'a header that lacks a name': ['a,b\nx,1,2\ny,3,4\n', /line 2: the row has 3 cells/],
  'a late value with no column': [`a,\n${many('1,')}1,2\n`, /line 3002: "2" stands in column 2/],
  'an open quote': [csv.replace('North', '"North'), /line 4: a quote opens/],
  'a quote that swallows rows': ['a,b\n"x,1\ny,2\n"z",3\n', /line 2: a quote opens/],
  'a stray byte': [Buffer.concat([Buffer.from(csv), Buffer.of(0xe9)]), /line 6: .*--encoding/],
  'a late code page': [
    Buffer.from(`a,b\n${many('xxxxxxxx,1', 1e5)}é,2\n`, 'latin1'),
    /line 100002: .*--encoding/,
  ],
  'a cut-off gzip file': [gzipSync(csv).subarray(0, -9), /incomplete gzip/],
  'a wrong checksum': [gzipSync(csv).fill(0, gzipSync(csv).length - 8), /damaged/],
  'a code page that too little text shows': [
    Buffer.from('610ab7d6bcaed6d0cec40a', 'hex'),
    /line 2: .*unclear.*--encoding/,
  ],
  'an .xls workbook': [Buffer.from('d0cf11e0a1b11ae1', 'hex'), /Save it as \.xlsx/],
  'an empty file': ['', /is empty/],
  'only empty lines': ['\n \n', /no rows/],
  'an endless line': [gzipSync(Buffer.alloc(17 * 2 ** 20, 'x')), /line 1: .*limit of 16 MiB/],
  'too many columns': [many('1,'.repeat(20_001), 2), /more than 20000 columns/],
  'an unknown option': [csv, /no option 'delimeter'. Did you mean delimiter/, { delimeter: ',' }],
  'a wrong option': [csv, /skipLines must be a whole number/, { skipLines: -1 }],
  'an unknown encoding': [csv, /encoding "klingon" is unknown/, { encoding: 'klingon' }],
  'a type for no column': [csv, /Did you mean "plant"/, { types: { plnt: 'string' } }],
};

for (const [name, [content, message, options]] of Object.entries(REFUSED)) {
  test(`refuses ${name}`, (t) => t.throwsAsync(read(t, content, options), { message }));
}

test('rows after the sample settle what it leaves open', async (t) => {
  const { rows, types } = await read(
    t,
    `d;x;late\n${many('01/02/2024;1.234;')}13/02/2024;1,5;word\n`,
  );
  t.deepEqual(types, { d: 'time', x: 'number', late: 'string' });
  t.deepEqual(rows[0], { d: utc('2024-02-01T00:00'), x: 1234, late: null });
});

test('a column with much text among its numbers is text, and that is said', async (t) => {
  const { types, notes } = await read(t, `x,class\n${many('1,0\n2,1\n3,noise', 10)}`);
  t.is(types.class, 'string');
  t.regex(notes, /line 4, column "class": "noise" is not a number/);
});

test('a code page is found where there is text enough', async (t) => {
  const words = (
    'Солнечная электростанция на севере области работает только днём и передаёт энергию ' +
    'в общую сеть города когда погода ясная а небо чистое от облаков поэтому прогноз ' +
    'выработки нужен диспетчеру каждое утро перед началом смены'
  ).split(' ');
  const letters = new TextDecoder('windows-1251').decode(Uint8Array.from(Array(256).keys()));
  const text = `word,n\n${words.map((word) => `${word},1\n`).join('')}`;
  const { rows, notes } = await read(
    t,
    Buffer.from([...text].map((char) => letters.indexOf(char))),
  );
  t.deepEqual(
    rows.map((row) => row.word),
    words,
  );
  t.regex(notes, /read as windows-1251/);
});
