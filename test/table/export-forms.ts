// Draws a simulated table of readings, and writes it in a random mixture of the forms of exports.
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { workbookOf, zipOf } from '../support/archives.js';

const reading = fc.option(
  fc.oneof(
    fc.integer({ min: 0, max: 3000 }),
    fc.integer({ min: -99_999, max: 999_999 }).map((n) => n / 100),
  ),
  { freq: 8 },
);

export const exportedTables = fc.record({
  start: fc.integer({ min: 0, max: 9000 }),
  stepHours: fc.constantFrom(1, 24),
  values: fc.array(fc.tuple(reading, reading), { minLength: 6, maxLength: 40 }),
  hasSite: fc.boolean(),
  format: fc.constantFrom(',', ';', '\t', '|', 'xlsx', 'array', 'columns'),
  packing: fc.constantFrom('', '.gz', '.zip'),
  times: fc.constantFrom('iso', 'dotted', 'spelled', 'interval', 'start/end'),
  isGerman: fc.boolean(),
  missing: fc.constantFrom('', '-', 'n/e', 'NA'),
  above: fc.constantFrom('nothing', 'title', 'details', 'metadata'),
  header: fc.constantFrom('one row', 'units', 'stack', 'groups', 'spare name'),
  repeatsAt: fc.option(fc.integer({ min: 2, max: 4 })),
  below: fc.constantFrom('nothing', 'totals', 'unlabelled totals', 'legend', 'table'),
  lineEnd: fc.constantFrom('\n', '\r\n'),
  isQuoted: fc.boolean(),
  epoch: fc.constantFrom(1900, 1904),
});

const iso = (date) => date.toISOString().slice(0, 16);
const dotted = (date) => iso(date).replace(/(.+)-(.+)-(.+)T/, '$3.$2.$1 ');
const TIMES = {
  iso,
  dotted,
  spelled: dotted,
  interval: (start, end) => `${dotted(start)} - ${dotted(end)}`,
  'start/end': (start, end) => `${iso(start)}/${iso(end)}`,
};
const ABOVE = {
  nothing: [],
  title: [['Readings of the month'], []],
  details: [['Station:', 'Hill'], ['Height:', 120], []],
  metadata: [
    ['Source', 'Id', 'City', 'Latitude', 'Longitude', 'Zone', 'Height'],
    ['Sim', 7, 'Town', 40.5, 8.25, 1, 120],
  ],
};

/** Lays the table out as the rows of a sheet, with what stands above, between and below its own. */
function layOut({ above, header, repeatsAt, below, hasSite, format, values }, names, data) {
  const fill = (cells) => (hasSite ? [...cells, ''] : cells);
  const top = {
    'one row': [names],
    units: [names, fill(['', 'kW', '°C'])],
    stack: [names, fill(['TS', 'Watts', 'Degrees']), fill(['', 'Avg', 'Avg'])],
    groups: [names.with(1, 'A').with(2, 'A'), fill(['', 'power', 'temp'])],
    'spare name': [format === 'xlsx' ? names : [...names, 'Area|XX']],
  }[header];
  const sums = [0, 1].map(
    (c) => Math.round(values.reduce((sum, row) => sum + row[c] * 100, 0)) / 100,
  );
  const bottom = {
    nothing: [],
    totals: [fill(['Total', ...sums])],
    'unlabelled totals': [fill(['', ...sums])],
    legend: [[], ['Source: a simulation']],
    table: [[], ['day', 'peak'], ['2024-01-01', 5], ['2024-01-02', 6]],
  }[below];
  const body = repeatsAt === null ? data : data.toSpliced(repeatsAt, 0, ...top);
  return [...ABOVE[above], ...top, ...body, ...bottom];
}

function delimited(rows, { format, isGerman, isQuoted, lineEnd }) {
  const locale = isGerman && format !== ',';
  const cell = (value) => {
    const text = typeof value === 'number' && locale ? value.toLocaleString('de') : String(value);
    return isQuoted || text.includes(format) ? `"${text}"` : text;
  };
  return rows.map((row) => row.map(cell).join(format) + lineEnd).join('');
}

/** Returns a file's name and content, its rows, and the refusals that its ambiguity would justify. */
export function exportedFile(drawn) {
  const { start, stepHours, values, hasSite, format, packing, times, missing, header } = drawn;
  const isJson = format === 'array' || format === 'columns';
  const group = header === 'groups' && !isJson ? 'A ' : '';
  const time = times === 'spelled' ? 'Time (DD.MM.YYYY)' : 'time';
  const names = [time, `${group}power`, `${group}temp`, ...(hasSite ? ['site'] : [])];
  const at = (i) => new Date(Date.UTC(2024, 0, 1, start + i * stepHours));
  const site = (i) => (hasSite ? [i % 2 ? 'Süd' : 'North'] : []);
  const timeCell = (i) =>
    format === 'xlsx' && times === 'iso' ? at(i) : TIMES[times](at(i), at(i + 1));
  const data = values.map((row, i) => [
    timeCell(i),
    ...row.map((value) => value ?? missing),
    ...site(i),
  ]);
  const record = (cells) => Object.fromEntries(names.map((name, c) => [name, cells[c]]));
  const write =
    {
      array: () => JSON.stringify(data.map(record), null, drawn.isQuoted ? 2 : 0),
      columns: () =>
        JSON.stringify({ id: 1, data: record(names.map((_, c) => data.map((row) => row[c]))) }),
      xlsx: () => workbookOf({ About: [['An export']], Data: layOut(drawn, names, data) }, drawn),
    }[format] ?? (() => delimited(layOut(drawn, names, data), drawn));
  const name = `data.${isJson ? 'json' : format === 'xlsx' ? format : 'txt'}`;
  const pack = {
    '': (bytes) => bytes,
    '.gz': gzipSync,
    '.zip': (bytes) => zipOf({ [name]: bytes }),
  };
  const causes = [
    /dotted|interval/.test(times) &&
      values.every((_, i) => at(i).getUTCDate() <= 12) &&
      '--date-order',
    drawn.isGerman && values.flat().every((value) => Number.isInteger(value ?? 0)) && '--decimal',
  ].filter(Boolean);
  return {
    name: name + packing,
    content: pack[packing](write()),
    expected: values.map((row, i) =>
      record([at(i), ...row.map((value) => value ?? Number.NaN), ...site(i)]),
    ),
    mayRefuse: causes.length > 0 ? new RegExp(causes.join('|')) : undefined,
  };
}
