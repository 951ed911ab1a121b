import test from 'ava';
import { Context } from 'rdd-ts';
import { readTable, Table } from 'rdd-ts/table';
import { Random } from '#mllib/linalg/random.js';
import { redirectWarnings } from '#rdd/common/warnings.js';
import { encodeDistinctText } from '#table/column/encoded.js';
import { valuesToColumn } from '#table/column/rows.js';
import { mayPass } from '#table/column/source.js';
import { compiledLoop } from '#table/exec/compiled-loop.js';
import { analyze } from '#table/expression/analyze.js';
import { comparisonsOf } from '#table/expression/comparisons.js';
import { FunctionSource } from '#table/expression/function-source.js';
import { saved } from '../support.js';

/** Set FUNCTIONS to try more. */
const FUNCTIONS = Number(process.env.FUNCTIONS ?? 1500);
const TYPES = {
  x: 'number',
  y: 'number',
  s: 'string',
  w: 'string',
  b: 'boolean',
  t: 'time',
  u: 'time',
};
const SCHEMA = Object.entries(TYPES).map(([name, type]) => ({ name, type }));
const CELLS = {
  number: [Number.NaN, 0, -0, 1, 2, -7, 0.5, 1e21, Infinity, 86_400_000],
  string: [
    null,
    '',
    'a',
    'ab',
    ' B ',
    '1',
    '-7',
    'é',
    '😀',
    '1970-01-02',
    'a text of many more letters',
  ],
  boolean: [null, true, false],
  time: [null, new Date(0), new Date(1), new Date(-5e11), new Date(86_400_000)],
};
const CAPTURED = {
  limit: 1,
  word: 'ab',
  day: new Date(86_400_000),
  nothing: null,
  list: [1, 'a', Number.NaN, null],
  numbers: [1, 2],
  words: new Set(['a', 'é']),
  rates: new Map([
    ['a', 2],
    [1, 'one'],
  ]),
  pattern: /^A/i,
  options: { least: 0.5, names: ['x', 's'] },
  twice: (value) => value + value,
  firstOf: ({ s }, other) => s ?? other,
};

function generator(seed) {
  const random = new Random(seed);
  const any = (items) => items[Math.floor(random.next() * items.length)];
  const column = () => `row.${any(Object.keys(TYPES))}`;
  const literal = () =>
    any([
      ...['0', '1', '-7', '0.5', "'a'", "''", "'1'", 'null', 'undefined', 'true', 'NaN', '2 - 1'],
      ...['limit', 'word', 'day', 'nothing', 'options.least', 'day.getTime()', '+day', 'Math.PI'],
      ...["new Date('1970-01-02')", 'Date.UTC(1970, 0, 2)', "Date.parse('1970-01-01T00:00Z')"],
    ]);
  const comparison = () => any(['<', '<=', '>', '>=', '===', '!==', '==', '!=']);
  const code = (depth, leaves = []) => {
    if (depth === 0) return any([column, column, literal, ...leaves])();
    const e = () => `(${code(Math.floor(random.next() * depth), leaves)})`;
    const dot = () => any(['.', '?.', '?.']);
    return any([
      () => `${column()} ${comparison()} ${literal()}`,
      () => `${literal()} ${comparison()} ${any(['+', 'Number'])}(${column()})`,
      () => `${e()} ${comparison()} ${e()}`,
      () => `${e()} ${any(['&&', '||', '??', '&&'])} ${e()}`,
      () => `${e()} ${any(['+', '-', '*', '/', '%', '**', '&', '>>>'])} ${e()}`,
      () => `${any(['!', '-', '+', '~', 'typeof '])}${e()}`,
      () => `${e()} ? ${e()} : ${e()}`,
      () => `\`<\${${e()}}>\``,
      () =>
        `${any(['Math.abs', 'Number', 'String', 'Boolean', 'isNaN', 'Number.isNaN', 'new Date', 'twice'])}(${e()})`,
      () => `Math.max(${e()}, ${e()})`,
      () =>
        `row.${any(['s', 'w'])}${dot()}${any(['length', 'trim().length', `includes(${e()})`, `trim().startsWith(${e()})`, "replace(/a/g, 'b')"])}`,
      () =>
        `row.${any(['t', 'u'])}${dot()}${any(['getTime', 'getUTCFullYear', 'toISOString', 'valueOf'])}()`,
      () => `${e()}${dot()}${any(['toString()', 'length', 'valueOf()'])}`,
      () =>
        `${any(['list.includes', 'numbers.includes', 'words.has', 'rates.get', 'pattern.test', '[1, -7].includes', "['a', 'b'].indexOf"])}(${e()})`,
      () => `row[options.names[${any([0, 1])}]]`,
      () => `firstOf(row, ${e()})`,
    ])();
  };
  const body = () =>
    any([
      () => code(3),
      () => code(1),
      () => `(${code(1)}) && (${code(1)})`,
      () =>
        `{ const v = ${code(1)}, { t } = row; if (${code(1, [() => 'v'])}) return t; return ${code(2, [() => 'v', () => 't'])}; }`,
    ])();
  const rows = Array.from({ length: 40 }, () =>
    Object.fromEntries(SCHEMA.map(({ name, type }) => [name, any(CELLS[type])])),
  );
  const text = `(row) => ${body()}`;
  const fn = new Function(...Object.keys(CAPTURED), `return ${text}`)(...Object.values(CAPTURED));
  return { text, fn, rows };
}

/** Each row gets Dates of its own, as it does from a table. */
const call = (fn, row) => fn({ ...row, t: row.t && new Date(row.t), u: row.u && new Date(row.u) });
const attempt = (run) => {
  try {
    return run();
  } catch {
    return 'throws';
  }
};
const shown = (value) =>
  value instanceof Date
    ? `Date ${+value}`
    : `${typeof value} ${Object.is(value, -0) ? '-0' : value}`;

function blockOf(rows, isEncoded) {
  const columns = SCHEMA.map((field) =>
    valuesToColumn(
      field,
      rows.map((row) => row[field.name]),
    ),
  );
  return {
    rows: rows.length,
    columns: columns.map((c) =>
      isEncoded && c.type === 'string' ? encodeDistinctText(c.values) : c,
    ),
  };
}

test('random functions give the same compiled as called, and skip no row that they keep', (t) => {
  const counts = { compared: 0, skipping: 0 };
  for (let seed = 0; seed < FUNCTIONS; seed++) {
    const { text, fn, rows: all } = generator(seed);
    const { expression, reason } = analyze(FunctionSource.of(fn, true), [SCHEMA]);
    if (!expression) return t.fail(`${text} ${reason}`);
    const rows = all.filter((row) => attempt(() => call(fn, row)) !== 'throws');
    const expected = rows.map((row) => call(fn, row));
    for (const isTest of [false, true]) {
      const loop = compiledLoop(expression, {
        isTest,
        code: (value) => `out[i] = ${value};`,
        helpers: {},
      });
      const run = (own) => {
        const out = [];
        loop(blockOf(own, seed % 3 > 0), out);
        return out.map(shown).join('\n');
      };
      const actual = attempt(() => run(rows));
      if (rows.length < all.length && attempt(() => run(all)) !== 'throws')
        t.fail(`${text} hides an error`);
      if (actual === 'throws') continue;
      counts.compared++;
      const wanted = expected
        .map((value) => shown(isTest ? Number(Boolean(value)) : value))
        .join('\n');
      if (actual !== wanted) t.is(actual, wanted, text);
    }
    const filters = comparisonsOf(expression);
    if (filters.length > 0) counts.skipping++;
    for (const filter of filters) {
      for (const row of rows.filter((_, i) => expected[i])) {
        const value = row[SCHEMA[filter.column].name];
        const min = typeof value === 'string' ? value : Number(value);
        const isMissing = value === null || Number.isNaN(value);
        if (
          !mayPass(filter, isMissing ? { allMissing: true } : { min, max: min, someMissing: false })
        )
          t.fail(`${text} skips ${value}`);
      }
    }
  }
  t.true(
    counts.compared > 1.8 * FUNCTIONS && counts.skipping > FUNCTIONS / 50,
    JSON.stringify(counts),
  );
});

test.serial('random functions give the same through Parquet, workers and joins', async (t) => {
  await using sc = await Context.start({ cores: 2, retries: 0, progress: false });
  redirectWarnings(sc, () => {});
  const rows = generator(-1).rows.map((row, id) => ({ ...row, id }));
  const path = saved(t, '', 'cells.parquet');
  const schema = [...SCHEMA, { name: 'id', type: 'number' }];
  await (await Table.fromRdd(sc.parallelize(rows, 2), schema)).writeParquet(path);
  const table = await readTable(sc, path);
  const ids = (made) =>
    made.collect().then(
      (all) => all.map(({ id }) => id).sort((a, b) => a - b),
      () => 'throws',
    );
  for (let seed = 0; seed < FUNCTIONS / 30; seed++) {
    const { text, fn } = generator(1e6 + seed);
    const expected = attempt(() => rows.filter((row) => call(fn, row)).map(({ id }) => id));
    if (expected === 'throws') continue;
    t.deepEqual(await ids(table.filter(fn)), expected, text);
    const flagged = table.withColumn('kept', (row) => !!fn(row), 'boolean');
    t.deepEqual(await ids(flagged.filter((row) => row.kept)), expected, text);
    const where = (_, right) => fn(right);
    t.deepEqual(await ids(table.select('id').join(table, { on: 'id', where })), expected, text);
  }
});

test.serial('a method of the user is called, whatever its name, and explain says so', async (t) => {
  await using sc = await Context.start({ cores: 1, retries: 0, progress: false });
  const path = saved(t, '', 'one.parquet');
  await (
    await Table.fromRdd(
      sc.parallelize([
        { a: 60, t: new Date(5), s: null },
        { a: 61, t: new Date(5), s: 'a' },
      ]),
    )
  ).writeParquet(path);
  const table = await readTable(sc, path);
  const list = Object.assign([1, 2], { includes: (x) => x > 50 });
  const cut = new (class extends Date {
    valueOf() {
      return 10;
    }
  })(0);
  const set = new (class extends Set {
    has() {
      return true;
    }
  })([1]);
  const moving = {
    calls: 0,
    get least() {
      return this.calls++;
    },
  };
  const math = { abs: () => 1 };
  for (const keep of [
    (row) => list.includes(row.a),
    (row) => row.t < cut,
    (row) => set.has(row.a),
    (row) => row.a > moving.least,
    (row) => math.abs(row.a) === 1,
  ])
    t.is(await table.filter(keep).count(), 2, String(keep));
  const line = (made) => made.explain().split('\n')[0];
  t.is(
    line(table.filter((row) => set.has(row.a))),
    'filter by a (called: it calls `set.has`, which is not known to be pure)',
  );
  t.is(line(table.withColumn('b', (row) => row.a * 2)), 'withColumn b from a (compiled)');
  const sticky = /a/g;
  for (const keep of [
    (row) => sticky.test(row.s),
    (row) => row.t < Date.now(),
    (row) => row.t < new Date(),
  ])
    t.regex(line(table.filter(keep)), /called/, String(keep));
  await t.throwsAsync(table.filter((row) => row.s.startsWith('a')).count(), {
    message: /null.*startsWith/,
  });
  await t.throwsAsync(table.withColumn('n', (row) => row.s).count(), {
    message: /holds numbers, but got 'a'/,
  });
});
