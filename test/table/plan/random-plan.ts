// Seeded random plans, each built both as a table and in the row model.
import { Table } from 'rdd-ts/mllib';
import { Random } from '#mllib/linalg/random.js';
import { applyOperator, takesSnapshots } from '#rdd/internal/operators.js';
import { blockOf } from '#table/column/deferred.js';
import { encodeText } from '#table/column/encoded.js';
import { valuesToColumn } from '#table/column/rows.js';
import { mayPass } from '#table/column/source.js';
import { takeCells } from '#table/exec/blocks.js';
import * as model from './model.js';

const HOUR = 3_600_000;
const LONG = 'a text that is too long for a slot ';
const TEXTS = [
  '',
  'a',
  'a\0',
  'b',
  '5',
  '-5',
  'é',
  '\uffff',
  '😀',
  'twelve bytes',
  'thirteen byte',
  `${LONG}1`,
  `${LONG}2`,
];
const TYPES = {
  k: 'number',
  x: 'number',
  s: 'string',
  id: 'string',
  flag: 'boolean',
  time: 'time',
};
const FUNCTIONS = ['count', 'min', 'max', 'first', 'last', 'countDistinct'];

const typesOf = (table) => Object.fromEntries(table.schema.map(({ name, type }) => [name, type]));
const compile = (code) => new Function(`return ${code}`)();

function* readBlocks(defer, [partition]) {
  for (const blocks of partition) yield* defer ? blocks.map(defer()) : blocks;
}

/** Defers every column. Like a reader, it overwrites what was borrowed, and needs ascending rows. */
function deferring() {
  const lent = [];
  return ({ rows, columns }) =>
    blockOf(
      rows,
      columns.map((column, c) => ({
        type: 'deferred',
        read(picked = Int32Array.from({ length: rows }, (_, i) => i), isBorrowed = false) {
          const taken = takeCells(column, picked.toSorted());
          if (!isBorrowed) return taken;
          (lent[c]?.values ?? lent[c]?.codes)?.fill(0);
          lent[c] = taken;
          return taken;
        },
      })),
    );
}

/** A source that skips every row that it may, so that a wrong comparison loses rows. */
function sourceOf(sc, rows, { partitions, blockRows, bytes, defers }) {
  const schema = Object.entries(TYPES).map(([name, type]) => ({ name, type }));
  const rangeOf = (value) => {
    const min = typeof value === 'string' ? value : Number(value);
    return model.isMissing(value) ? { allMissing: true } : { min, max: min, someMissing: false };
  };
  const blocksOf = (part, { columns, filters }) => {
    const kept = part.filter((row) =>
      filters.every((filter) => mayPass(filter, rangeOf(row[schema[filter.column].name]))),
    );
    // Like a reader's, the blocks are cut by the columns that are read.
    const step = blockRows + columns.length;
    return Array.from({ length: Math.ceil(kept.length / step) }, (_, b) => {
      const own = kept.slice(b * step, (b + 1) * step);
      const plain = columns.map((c) =>
        valuesToColumn(
          schema[c],
          own.map((row) => row[schema[c].name]),
        ),
      );
      return {
        rows: own.length,
        columns: plain.map((column) =>
          column.type === 'string' && b % 2 === 0 ? encodeText(column.values) : column,
        ),
      };
    });
  };
  const cut = (p) => Math.floor((p * rows.length) / partitions);
  const scan = (request) => {
    const parts = Array.from({ length: partitions }, (_, p) =>
      blocksOf(rows.slice(cut(p), cut(p + 1)), request),
    );
    const inputs = [sc.parallelize(parts, partitions)];
    return applyOperator('scan', { operator: readBlocks, args: defers && deferring, inputs });
  };
  return Table.fromSource(sc, { schema, bytes, defers, scan });
}

/** Returns a table, its rows in the model, whether their order is defined, and the steps taken. */
export function randomPlan(sc, seed, { hasModel = true } = {}) {
  const random = new Random(seed);
  const below = (n) => Math.floor(random.next() * n);
  const any = (items) => items[below(items.length)];
  const some = (items, most) => [
    ...new Set(Array.from({ length: items.length && below(most + 1) }, () => any(items))),
  ];
  const maybe = (value, missing = null) => (below(8) === 0 ? missing : value);
  const steps = [];
  let made = 0;
  const named = ({ table }, ...types) =>
    table.schema
      .filter(({ type }) => types.length === 0 || types.includes(type))
      .map(({ name }) => name);
  const step = (text, from, table, rowsOf, isOrdered = from.isOrdered) => {
    steps.push(text);
    return { table, rows: hasModel ? rowsOf(from.rows, typesOf(table)) : [], isOrdered };
  };

  function source(most) {
    const rows = Array.from({ length: below(6) === 0 ? below(3) : below(most) }, () => ({
      k: maybe(any([-0, 0, 1, 2, 3, -7, 2 ** 32 + 1]), Number.NaN),
      x: maybe(below(400) / 4 - 30, Number.NaN),
      s: maybe(any(TEXTS)),
      id: maybe(`m${below(60)}`),
      flag: maybe(below(2) === 0),
      time: maybe(new Date(((below(150) - 50) * HOUR) / 2)),
    }));
    const layout = {
      partitions: 1 + below(5),
      blockRows: any([1, 10, 1000]),
      bytes: any([undefined, 1000, 1e8, 1e9]),
      defers: below(2) === 0 && !takesSnapshots(sc),
    };
    steps.push(`source of ${rows.length} rows, ${JSON.stringify(layout)}`);
    return { table: sourceOf(sc, rows, layout), rows, isOrdered: true };
  }

  const orderBy = (from, keys, isOrdered) =>
    step(
      `orderBy ${keys}`,
      from,
      from.table.orderBy(...keys),
      (rows) => model.orderBy(rows, keys),
      isOrdered,
    );
  const ordered = (from) =>
    from.isOrdered
      ? from
      : orderBy(
          from,
          named(from).map((name) => [name]),
          true,
        );
  const select = (from, names) =>
    step(`select ${names}`, from, from.table.select(names), (rows) =>
      rows.map((row) => model.only(row, names)),
    );
  function withColumn(from, name, code, type = 'number') {
    const fn = compile(code);
    return step(`withColumn ${name} ${code}`, from, from.table.withColumn(name, fn, type), (rows) =>
      rows.map((row) => ({ ...row, [name]: fn(row) })),
    );
  }

  function condition(from) {
    const { name, type } = any(from.table.schema);
    const operator = any(['===', '!==', '==', '<', '<=', '>', '>=']);
    const value = () =>
      ({
        number: any([0, 1, 2, -7, 20.5]),
        string: JSON.stringify(any([...TEXTS, 'm30'])),
        boolean: any([true, false]),
        time: `new Date(${any([-10, 0, 5]) * HOUR})`,
      })[type];
    return any([
      `row.${name} ${operator} ${value()}`,
      `${value()} ${operator} row['${name}']`,
      `Number(row.${name}) ${operator} 1`,
      `[${value()}, ${value()}].includes(row.${name})`,
      `(row.${name} === ${value()} || row.${name} ${any(['===', '>'])} ${value()})`,
      `row.${name}`,
      `!(row.${name} ${operator} ${value()})`,
    ]);
  }

  function aggregated(from, text, grouped, keys, rowsOf) {
    const aggregates = Object.fromEntries(
      Array.from({ length: 1 + below(3) }, () => {
        const { name, type } = any(from.table.schema);
        const fn = any(
          type === 'number'
            ? [...FUNCTIONS, 'sum', 'mean', 'stddev', 'median', 'quantile']
            : FUNCTIONS,
        );
        const isDefined = from.isOrdered || !/first|last/.test(fn);
        return [
          `a${made++}`,
          isDefined && below(8) > 0
            ? [fn, name, ...(fn === 'quantile' ? [any([0, 0.25, 1])] : [])]
            : ['count'],
        ];
      }),
    );
    const result = step(
      `${text} ${JSON.stringify(aggregates)}`,
      from,
      grouped.agg(aggregates),
      (rows, types) => rowsOf(rows, aggregates, types),
      keys.length === 0,
    );
    return rounded(result, aggregates);
  }

  /** Rounding hides the last digits, and keeps later sums exact. */
  function rounded(from, aggregates) {
    let result = from;
    for (const [name, [fn]] of Object.entries(aggregates)) {
      if (/mean|stddev/.test(fn))
        result = withColumn(
          result,
          name,
          `(row) => Math.round(row.${name} / 2 ** Math.max(-4, Math.floor(Math.log2(Math.abs(row.${name})) - 20.0123)) + 0.0123) / 16`,
        );
    }
    return result;
  }

  /** A second table with these columns of the first's types, and one of its own. */
  function partner(from, shared) {
    let other = source(40);
    if (below(2) === 0) other = VERBS.filter(other);
    const types = typesOf(from.table);
    const own = `r${made++}`;
    for (const [name, type] of [
      ...shared.map((name) => [name, types[name]]),
      [own, any(Object.values(TYPES))],
    ]) {
      const column = any(Object.keys(TYPES).filter((key) => TYPES[key] === type));
      if (!TYPES[name] || TYPES[name] !== type)
        other = withColumn(other, name, `(row) => row.${column}`, type);
    }
    return select(other, [own, ...shared]);
  }

  const VERBS = {
    filter(from) {
      const code = `(row) => ${condition(from)}${any(['', '', ` && ${condition(from)}`, ` || ${condition(from)}`])}`;
      return step(`filter ${code}`, from, from.table.filter(compile(code)), (rows) =>
        rows.filter(compile(code)),
      );
    },
    withColumn(from) {
      const name = any([`c${made++}`, ...named(from, 'number')]);
      return withColumn(
        from,
        name,
        any([`({ ${any(named(from))}: v }) => (v ? 2 : -7)`, '(row) => Object.keys(row).length']),
      );
    },
    select: (from) => select(from, [...new Set([any(named(from)), ...some(named(from), 8)])]),
    orderBy: (from) =>
      orderBy(
        from,
        [any(named(from)), ...some(named(from), 2)].map((name) => [name, any(['asc', 'desc'])]),
        from.isOrdered,
      ),
    limit(given) {
      const [from, count] = [ordered(given), any([0, 1, 7, 40, 1e6])];
      return step(`limit ${count}`, from, from.table.limit(count), (rows) => rows.slice(0, count));
    },
    distinct: (from) =>
      step(
        'distinct',
        from,
        from.table.distinct(),
        (rows) => model.groupBy(rows, named(from), {}),
        false,
      ),
    cache: (from) => step('cache', from, from.table.cache(), (rows) => rows),
    union(from) {
      const other = select(VERBS.filter(from), named(from).reverse());
      return step('union', from, from.table.union(other.table), (rows) => [...rows, ...other.rows]);
    },
    unpivot(from) {
      const stacked = named(from, any(from.table.schema).type).slice(0, 3);
      const [name, value] = [`n${made++}`, `v${made++}`];
      const kept = named(from).filter((column) => !stacked.includes(column));
      return step(
        `unpivot ${stacked}`,
        from,
        from.table.unpivot(stacked, { name, value }),
        (rows) =>
          rows.flatMap((row) =>
            stacked.map((column) => ({
              ...model.only(row, kept),
              [name]: column,
              [value]: row[column],
            })),
          ),
      );
    },
    groupBy(from) {
      const keys = some(named(from), 3);
      return aggregated(from, `groupBy ${keys}`, from.table.groupBy(keys), keys, (rows, ...rest) =>
        model.groupBy(rows, keys, ...rest),
      );
    },
    resample(from) {
      const [time] = named(from, 'time');
      if (!time) return from;
      const by = some(named(from, 'string', 'number'), 2);
      const [every, hours] = any([
        ['1h', 1],
        ['6h', 6],
        ['1d', 24],
      ]);
      const floor = (date) => date && new Date(Math.floor(date / hours / HOUR) * hours * HOUR);
      return aggregated(
        from,
        `resample ${every} ${by}`,
        from.table.resample(every, { time, by }),
        [time],
        (rows, aggregates, types) => {
          const bucketed = model
            .orderBy(rows, [[time]])
            .map((row) => ({ ...row, bucket: floor(row[time]) }));
          return model
            .groupBy(bucketed, [...by, 'bucket'], aggregates, types)
            .map(({ bucket, ...row }) => ({ ...row, [time]: bucket }));
        },
      );
    },
    join(from) {
      const on = [...new Set([any(named(from)), ...some(named(from), 1)])];
      const [other, how] = [
        partner(from, on),
        any(['inner', 'inner', 'left', 'right', 'full', 'semi', 'anti']),
      ];
      const [own, others] = [any(named(from)), named(other)[0]];
      const code = any([
        undefined,
        `(a, b) => String(a.${own}).length % 2 === String(b.${others}).length % 2`,
      ]);
      const where = code && compile(code);
      return step(
        `${how} join ${on} where ${code}`,
        from,
        from.table.join(other.table, { on, how, where }),
        (rows, types) => model.join(rows, other.rows, on, how, types, where),
        false,
      );
    },
    joinByOtherKeys(from) {
      const { name, type } = any(from.table.schema);
      const [key, column] = [`r${made++}`, Object.keys(TYPES).find((each) => TYPES[each] === type)];
      const other = select(withColumn(source(8), key, `(row) => row.${column}`, type), [key]);
      const how = any(['cross', 'inner', 'left', 'right', 'full', 'anti']);
      const isEqual = (a, b) =>
        !model.isMissing(a[name]) && model.compareValues(a[name], b[key]) === 0;
      const options = how === 'cross' ? { how } : { how, leftOn: name, rightOn: key };
      return step(
        `join ${JSON.stringify(options)}`,
        from,
        from.table.join(other.table, options),
        (rows, types) =>
          model.join(rows, other.rows, [], how, types, how === 'cross' ? undefined : isEqual),
        false,
      );
    },
    window(given) {
      const from = ordered(given);
      const by = some(named(from), 2);
      const keys = some(named(from), 2).map((name) => [name, any(['asc', 'desc'])]);
      const along = keys.length === 1 && typesOf(from.table)[keys[0][0]];
      const spans = { time: [{ span: 3 * HOUR }], number: [{ span: 2 }] }[along] ?? [];
      const spec = ({ name, type }) =>
        any([
          [any(['rowNumber', 'rank', 'denseRank'])],
          [any(['lag', 'lead']), name, any([0, 1, 3, 40])],
          ...Array(2).fill([
            any([
              ...FUNCTIONS.slice(0, 5),
              ...(type === 'number' ? ['sum', 'sum', 'mean', 'stddev'] : []),
            ]),
            name,
            any([
              undefined,
              { rows: 1 },
              { rows: 4 },
              { rows: 'all' },
              ...spans,
              ...spans,
              ...spans,
            ]),
          ]),
        ]);
      const functions = Object.fromEntries(
        Array.from({ length: 1 + below(4) }, () => [`w${made++}`, spec(any(from.table.schema))]),
      );
      const asGiven = Object.entries(functions).map(([name, own]) => [
        name,
        own[2]?.span && along === 'time' ? own.with(2, { span: '3h' }) : own,
      ]);
      const result = step(
        `window ${by} ${keys} ${JSON.stringify(functions)}`,
        from,
        from.table.window({ by, orderBy: keys }).with(Object.fromEntries(asGiven)),
        (rows, types) => model.window(rows, by, keys, functions, types),
        false,
      );
      return rounded(result, functions);
    },
    dropDuplicates(given) {
      const from = ordered(given);
      const keys = [any(named(from)), ...some(named(from), 1)];
      return step(
        `dropDuplicates ${keys}`,
        from,
        from.table.dropDuplicates(keys),
        (rows) => model.dropDuplicates(rows, keys),
        false,
      );
    },
    repartition: (from) =>
      step('repartition', from, from.table.repartition(1 + below(4)), (rows) => rows, false),
    pivot(from) {
      const [column] = named(from, 'boolean');
      const keys = some(named(from), 2);
      if (!column) return from;
      const spec = any([['count'], ['max', any(named(from))]]);
      const rowsOf = (rows, types) =>
        model.groupBy(rows, keys, {}).map((group) => {
          const own = rows.filter((row) =>
            keys.every((key) => model.compareValues(row[key], group[key]) === 0),
          );
          const cell = (value) =>
            model.aggregate(
              own.filter((row) => row[column] === value),
              spec,
              types[value],
            );
          return { ...group, true: cell(true), null: cell(null) };
        });
      const table = from.table.groupBy(keys).pivot(column, [true, null], spec);
      const [a, b] = [`p${made++}`, `p${made++}`];
      const renamed = table.withColumnRenamed('true', a).withColumnRenamed('null', b);
      return step(
        `pivot ${keys} ${column} ${spec}`,
        from,
        renamed,
        (rows) =>
          rowsOf(rows, typesOf(table)).map(({ true: yes, null: none, ...row }) => ({
            ...row,
            [a]: yes,
            [b]: none,
          })),
        false,
      );
    },
    listAndExplode(from) {
      const [column, key, name] = [
        any(named(from, 'number', 'string')),
        any(named(from)),
        `e${made++}`,
      ];
      if (!column) return from;
      const type = typesOf(from.table)[column];
      const table = from.table
        .groupBy(key)
        .agg({ [name]: ['list', column] })
        .explode(name);
      const rowsOf = (rows) =>
        rows
          .filter((row) => !model.isMissing(row[column]))
          .map((row) => ({ [key]: row[key], [name]: row[column] }));
      return step(
        `list and explode ${column} by ${key}`,
        from,
        table.withColumn(name, compile(`(row) => row.${name}`), type),
        rowsOf,
        false,
      );
    },
    joinAsOf(from) {
      const on = any(named(from, 'time', 'number'));
      if (!on) return from;
      const by = some(named(from, 'string', 'boolean'), 2);
      const other = partner(from, [on, ...by]);
      const count = any([undefined, 0, 3]);
      const [tolerance, most] =
        typesOf(from.table)[on] === 'time' && count !== undefined
          ? [`${count}h`, count * HOUR]
          : [count, count ?? Infinity];
      return step(
        `joinAsOf ${on} ${by} ${tolerance}`,
        from,
        from.table.joinAsOf(other.table, { on, by, tolerance }),
        (rows, types) => model.joinAsOf(rows, other.rows, on, by, most, types),
        false,
      );
    },
    withLag(given) {
      const [time] = named(given, 'time');
      if (!time) return given;
      const from = ordered(given);
      const [name, column, by] = [
        `l${made++}`,
        any(named(from)),
        some(named(from, 'boolean', 'string'), 1),
      ];
      const [lag, hours] = any([
        ['30m', 0.5],
        ['1d', 24],
      ]);
      return step(
        `withLag ${column} ${lag} ${by}`,
        from,
        from.table.withLag(name, column, lag, { time, by }),
        (rows, types) => model.withLag(rows, name, column, hours * HOUR, time, by, types),
        false,
      );
    },
  };

  let result = source(150);
  let growing = 0;
  for (let i = 1 + below(5); i > 0; i--) {
    const verb = any([
      ...Object.keys(VERBS),
      'filter',
      'filter',
      'join',
      'groupBy',
      'window',
      'window',
    ]);
    // The model takes quadratic time, so few steps may multiply the rows.
    if (!/^(join|joinByOtherKeys|union|unpivot)$/.test(verb) || growing++ < 2)
      result = VERBS[verb](result);
  }
  return { ...result, steps: steps.join('\n') };
}
