import type { Context, RDD } from '../rdd/index.js';
import { checkOptions, UsageError, warn } from '../rdd/internal/common.js';
import { collectHidden, markNotSerializable } from '../rdd/internal/operators.js';
import { type Block, type Column, setColumns } from './column/block.js';
import { rowsToBlocks, type Value, valuesPerRow } from './column/rows.js';
import {
  checkedSchema,
  columnIndex,
  type DeclaredType,
  declaredField,
  findColumn,
  isOpen,
  openSchema,
  type Schema,
} from './column/schema.js';
import type { Source } from './column/source.js';
import type { BatchFunction } from './formats/map-batches.js';
import { inferFields, mergeInferredFields } from './inference/row-schema.js';
import { aggregatePlan, bindAggregates, resamplePlanner } from './plan/aggregate.js';
import { setBlocks } from './plan/compile.js';
import { joinByExactKeys, withCommonKeys } from './plan/exact-keys.js';
import { filterPlan, withColumnPlan } from './plan/functions.js';
import { type JoinKind, joinAsOfPlan, joinPlan } from './plan/join.js';
import { rddPlan, scanPlan, selectPlan, unionPlan, unpivotPlan } from './plan/narrow.js';
import { limitPlan, orderPlan } from './plan/order.js';
import type { Plan } from './plan/plan.js';
import { explodePlan, mapBatchesPlan, pivotPlan, repartitionPlan } from './plan/reshape.js';
import { samplePlan, splitPlans } from './plan/sample.js';
import { dropDuplicatesPlan, lagPlan, windowPlanner } from './plan/window.js';
import type {
  Aggregate,
  Aggregated,
  AnyName,
  CheckNames,
  CheckNotAsync,
  CheckRecords,
  CheckResult,
  CheckSameTypes,
  ColumnName,
  ColumnNames,
  Computed,
  ElementOf,
  IfColumns,
  IfTyped,
  Joined,
  OrMissing,
  Pivoted,
  RowOf,
  SortColumn,
  Untyped,
  Windowed,
  WindowFunction,
  WithColumn,
} from './row-types.js';
import { TableActions } from './table-actions.js';
import {
  checkJoinOptions,
  type JoinAsOfOptions,
  type JoinOptions,
  type ResampleOptions,
  type SeriesOptions,
  type UnpivotOptions,
  VERB_RULES,
  type WindowOptions,
} from './verb-options.js';

/** The groups that `groupBy` or `resample` has made of a `Table<T>`, with the columns `Keys`. */
export interface GroupedTable<T = Untyped, Keys = string> {
  /**
   * Makes one row for each group: its keys, and a column for each aggregate. Missing values are
   * skipped, and a group with no values gives a missing result, or 0 for a count.
   */
  agg<const Aggregates extends Record<string, Aggregate<T>>>(
    aggregates: Aggregates,
  ): Table<Aggregated<T, Keys, Aggregates>>;
}

/** The groups that `groupBy` has made, which can also be pivoted. */
export interface PivotableTable<T = Untyped, Keys = string> extends GroupedTable<T, Keys> {
  /**
   * Makes one row for each group, with a column for each of `values`: the aggregate of the group's
   * rows in which `column` has that value. Other rows count for nothing.
   *
   * @example
   * ```ts
   * const events = await Table.fromRdd(sc.parallelize([{ user: 'a', kind: 'buy', amount: 3 }]));
   * const wide = events.groupBy('user').pivot('kind', ['view', 'buy'], ['sum', 'amount']);
   * await wide.collect(); // => [{ user: 'a', view: NaN, buy: 3 }]
   * ```
   */
  pivot<
    const Values extends string | number | boolean | Date | null,
    const Fn extends Aggregate<T>,
  >(
    column: ColumnName<T>,
    values: readonly Values[],
    aggregate: Fn,
  ): Table<Pivoted<T, Keys, Values, Fn>>;
}

/** The sorted series that `window` has made of a `Table<T>`. */
export interface WindowedTable<T = Untyped> {
  /** Adds or replaces a column for each function. They share one shuffle and one sort. */
  with<const Functions extends Record<string, WindowFunction<T>>>(
    functions: Functions,
  ): Table<Windowed<T, Functions>>;
}

/**
 * Named, typed columns over an RDD, like Spark's DataFrame. A table is an immutable, lazy plan: only
 * the methods that return a promise run a job, and they read only the columns that the plan uses.
 * Column names match whatever their letter case and spaces, in functions too.
 *
 * `T` is the type of a row, which each verb carries on. A bare `Table` has rows of any columns.
 *
 * @example
 * ```ts
 * const customers = await readTable(sc, 'customers.csv');
 * const adults = customers.filter((row: { age: number }) => row.age >= 18).select('id', 'age');
 * await adults.count(); // => 200
 * ```
 */
export class Table<T = Untyped> extends TableActions<T> {
  private constructor(plan: Plan) {
    super(plan);
  }

  /** @internal Wraps blocks whose columns match `schema`. The blocks are not checked. */
  static fromBlocks(blocks: RDD<Block>, schema: Schema): Table {
    const plan = rddPlan(blocks, schema);
    setBlocks(plan, blocks);
    return new Table(plan);
  }

  /** @internal */
  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return `Table { ${this.schema.map(({ name, type }) => `${name}: ${type}`).join(', ')} }`;
  }

  /** @internal Makes a table of a reader's rows. `columns` picks some by name, and gives them that spelling. */
  static fromSource(sc: Context, source: Source, columns?: string[]): Table {
    const plan = scanPlan(sc, source);
    return new Table(
      columns
        ? selectPlan(
            plan,
            columns.map((name) => columnIndex(plan.schema, name)),
            columns,
          )
        : plan,
    );
  }

  /**
   * Makes a table from an RDD of objects, whose values are numbers, strings, booleans, dates or
   * arrays of numbers. Without `schema` it costs one pass over the RDD to find the columns and
   * their types, which accumulators ignore. The result is a bare `Table`, unless it is assigned to
   * a `Table<Row>`.
   *
   * @example
   * ```ts
   * const table = await Table.fromRdd(sc.parallelize([{ plant: 'north', power: 2.5 }]));
   * table.schema.map((field) => field.type); // => ['string', 'number']
   * ```
   */
  static fromRdd<R extends object, T = Untyped>(
    // biome-ignore lint/suspicious/noConfusingVoidType: `this` is void in a call without `Table.`.
    this: CheckRecords<T, R> | void,
    rdd: RDD<R>,
  ): Promise<Table<T>>;
  /** With `schema`, it runs no job. A column that a record lacks is missing. */
  static fromRdd<R extends object, T = Untyped>(
    rdd: RDD<R>,
    schema: Schema | undefined,
  ): Promise<Table<T>>;
  static async fromRdd(rdd: RDD<object>, schema?: Schema): Promise<Table> {
    const parts = schema
      ? undefined
      : await collectHidden(
          'fromRdd',
          rdd.mapPartitions((rows) => [inferFields(rows)]),
        );
    const fields = checkedSchema(schema ?? mergeInferredFields(parts ?? []));
    for (const { name, stored } of fields)
      if (stored)
        warn(
          rdd.context,
          `The column "${name}" has no values, so its type is unknown. Give fromRdd a schema.`,
        );
    const count = parts?.reduce((sum, part) => sum + part.rows, 0);
    if (count === 0) return new Table(rddPlan(rdd.context.parallelize([], 1), openSchema(), 0));
    const blocks = rdd.mapPartitions((rows) => rowsToBlocks(rows, fields));
    return new Table(rddPlan(blocks, fields, count && 8 * count * valuesPerRow(fields)));
  }

  /**
   * Makes a table from the bytes of Arrow's IPC stream or file format. Lists of
   * one length become vectors, and integers past 2^53 text. The driver keeps a copy of the rows.
   *
   * @example
   * ```ts
   * const customers = await readTable(sc, 'customers.csv');
   * const copy = await Table.fromArrow(sc, await customers.toArrow());
   * await copy.count(); // => 200
   * ```
   */
  static async fromArrow<T = Untyped>(
    sc: Context,
    ipcBytes: Uint8Array | ArrayBuffer,
  ): Promise<Table<T>> {
    const { arrowSource } = await import('./formats/arrow/from-arrow.js');
    return Table.fromSource(sc, arrowSource(sc, ipcBytes));
  }

  /** @internal The position of a column in the schema and in every block; throws a UsageError. */
  indexOf(name: string): number {
    return columnIndex(this.plan.schema, name);
  }

  /** @internal Adds columns computed block by block, replacing any of exactly the same name. */
  withBlockColumns(fields: Schema, compute: (block: Block) => Column[]): Table {
    const schema = [...this.plan.schema];
    const columnIndices = checkedSchema(fields).map((field) => {
      const found = schema.findIndex(({ name }) => name === field.name);
      const index = found < 0 ? schema.length : found;
      schema[index] = field;
      return index;
    });
    return Table.fromBlocks(
      this.blocks.map((block) => setColumns(block, columnIndices, compute(block))),
      schema,
    );
  }

  /**
   * Keeps these columns, in this order. No values are copied. An unknown name is a UsageError.
   *
   * @example
   * ```ts
   * const customers = await readTable(sc, 'customers.csv');
   * customers.select('age', 'ID').schema.map((field) => field.name); // => ['age', 'id']
   * ```
   */
  select<Name extends AnyName<T>, Result = IfColumns<T, Name, Pick<T, Name & keyof T>>>(
    this: CheckNames<T, Name>,
    ...names: ColumnNames<Name>[]
  ): Table<Result>;
  select(...names: ColumnNames<string>[]): Table {
    return new Table(selectPlan(this.plan, this.#columns(...names)));
  }

  /**
   * Keeps every column but these. No values are copied. An unknown name is a UsageError.
   *
   * @example
   * ```ts
   * const points = await readTable(sc, 'points.csv');
   * points.drop('x').schema.map((field) => field.name); // => ['y']
   * ```
   */
  drop<Name extends AnyName<T>, Result = IfColumns<T, Name, Omit<T, Name>>>(
    this: CheckNames<T, Name>,
    ...names: ColumnNames<Name>[]
  ): Table<Result>;
  drop(...names: ColumnNames<string>[]): Table {
    const dropped = new Set(this.#columns(...names));
    return new Table(
      selectPlan(
        this.plan,
        [...this.schema.keys()].filter((c) => !dropped.has(c)),
      ),
    );
  }

  /**
   * Keeps the rows for which `keep` returns a truthy value. The function runs on the workers, with
   * an object for each row. A name in it that is no column is a UsageError. Its simple comparisons
   * let readers skip row groups and folders.
   *
   * @example
   * ```ts
   * const customers = await readTable(sc, 'customers.csv');
   * await customers.filter((row: { id: number }) => row.id <= 10).count(); // => 10
   * ```
   */
  filter<R = RowOf<T>, V = unknown>(this: CheckNotAsync<V>, keep: (row: R) => V): Table<T>;
  filter(keep: (row: never) => unknown): Table {
    return new Table(filterPlan(this.plan, keep));
  }

  /**
   * Adds a column computed from each row, or replaces the column of that name. `type` is
   * 'number' by default, and `{ vector: 3 }` means vectors of three numbers. A result of null or
   * undefined is a missing value; a result of another type fails the action.
   *
   * @example
   * ```ts
   * const table = await Table.fromRdd(sc.parallelize([{ kw: 2 }]));
   * const watts = table.withColumn('w', (row: { kw: number }) => row.kw * 1000);
   * await watts.collect(); // => [{ kw: 2, w: 2000 }]
   * ```
   */
  withColumn<
    R = RowOf<T>,
    Name extends string = string,
    V extends Value | object | undefined = Value | object | undefined,
    Type extends DeclaredType = string extends Name ? DeclaredType : 'number',
    Result = WithColumn<T, Name, Computed<Type, V>>,
  >(this: CheckResult<V, Type>, name: Name, compute: (row: R) => V, type?: Type): Table<Result>;
  withColumn(name: string, compute: (row: never) => unknown, type?: DeclaredType): Table {
    return new Table(withColumnPlan(this.plan, declaredField(name, type ?? 'number'), compute));
  }

  /** Renames a column in place. An unknown column, or a name that is taken, is a UsageError. */
  withColumnRenamed<
    Old extends AnyName<T>,
    Name extends string,
    Result = string extends Name
      ? Untyped
      : IfColumns<T, Old, Omit<T, Old> & Record<Name, T[Old & keyof T]>>,
  >(this: CheckNames<T, Old>, existing: Old, name: Name): Table<Result>;
  withColumnRenamed(existing: string, name: string): Table {
    const names = this.schema.map((field) => field.name).with(this.indexOf(existing), name);
    return new Table(selectPlan(this.plan, [...names.keys()], names));
  }

  /**
   * Groups the rows with equal values in these columns, for `agg`. Missing values form a group. With
   * no columns there is one group, even of no rows. Each partition is aggregated before the shuffle,
   * unless there is a `median`, `quantile`, `list` or `countDistinct`.
   *
   * @example
   * ```ts
   * const sales = await Table.fromRdd(sc.parallelize([{ site: 'a', kwh: 1 }, { site: 'a', kwh: 2 }]));
   * const totals = sales.groupBy('site').agg({ total: ['sum', 'kwh'], rows: ['count'] });
   * await totals.collect(); // => [{ site: 'a', total: 3, rows: 2 }]
   * ```
   */
  groupBy<Key extends ColumnName<T> = never>(...keys: ColumnNames<Key>[]): PivotableTable<T, Key> {
    const columns = this.#columns(...keys);
    return {
      agg: (given) =>
        new Table(aggregatePlan(this.plan, columns, bindAggregates(this.plan, given))),
      pivot: (column, values, aggregate) =>
        new Table(pivotPlan(this.plan, columns, this.indexOf(column), values, aggregate)),
    };
  }

  /**
   * Groups each series' rows into buckets of time, such as '15m', '1h', '1d', '1w' or '1mo', for
   * `agg`. The time column then holds each bucket's start, and a bucket with no rows is left out.
   * Buckets follow the local clock, so a day may have 23 or 25 hours. `first` and `last` go by time.
   *
   * @example
   * ```ts
   * const rows = ['10:05', '10:35'].map((clock) => ({ time: new Date(`2024-05-01T${clock}Z`), kwh: 2 }));
   * const readings = await Table.fromRdd(sc.parallelize(rows));
   * const hourly = readings.resample('1h', { time: 'time' }).agg({ kwh: ['sum', 'kwh'] });
   * await hourly.collect(); // => [{ time: new Date('2024-05-01T10:00Z'), kwh: 4 }]
   * ```
   */
  resample<Time extends ColumnName<T>, By extends ColumnName<T> = never>(
    every: string,
    options: ResampleOptions<Time, By>,
  ): GroupedTable<T, Time | By> {
    const { time, by, timeZone } = checkOptions('resample', options, VERB_RULES.resample);
    const planner = resamplePlanner(this.plan, every, {
      time: this.indexOf(time),
      by: this.#columns(by),
      timeZone,
    });
    return { agg: (given) => new Table(planner(bindAggregates(this.plan, given))) };
  }

  /**
   * Pairs each row with the rows of `other` whose keys are equal. A missing key matches nothing. The
   * result has this table's columns and then the other's, with each key of `on` once. A small side is
   * broadcast, and otherwise both are shuffled.
   *
   * @example
   * ```ts
   * const readings = await Table.fromRdd(sc.parallelize([{ meter: 'm1', kwh: 2 }]));
   * const meters = await Table.fromRdd(sc.parallelize([{ meter: 'm1', site: 'north' }]));
   * await readings.join(meters, { on: 'meter' }).collect(); // => [{ meter: 'm1', kwh: 2, site: 'north' }]
   * ```
   */
  join<
    U,
    Key extends ColumnName<T> & ColumnName<U> = never,
    How extends JoinKind = 'inner',
    Suffix extends string = '_right',
  >(
    this: CheckSameTypes<T, U, Key>,
    other: Table<U>,
    options: JoinOptions<Key, How, Suffix, T, U>,
  ): Table<Joined<T, U, Key, How, Suffix>>;
  join(other: Table, options: object): Table {
    return new Table(joinPlan(this.plan, planOf('join', other), checkJoinOptions(options)));
  }

  /**
   * Adds to each row the columns of the latest row of `other` that is not after it, or missing values
   * if there is none. Of several at that time, the last is taken. Neither table need be sorted.
   *
   * @example
   * ```ts
   * const readings = await Table.fromRdd(sc.parallelize([{ time: new Date('2024-05-01T10:20Z') }]));
   * const weather = await Table.fromRdd(sc.parallelize([{ time: new Date('2024-05-01T09:00Z'), wind: 4 }]));
   * const joined = readings.joinAsOf(weather, { on: 'time', tolerance: '3h' });
   * await joined.select('wind').collect(); // => [{ wind: 4 }]
   * ```
   */
  joinAsOf<
    U,
    On extends ColumnName<T> & ColumnName<U>,
    By extends ColumnName<T> & ColumnName<U> = never,
    Suffix extends string = '_right',
  >(
    other: Table<U>,
    options: JoinAsOfOptions<On, By, Suffix>,
  ): Table<Joined<T, U, On | By, 'left', Suffix>> {
    const { by, ...rest } = checkOptions('joinAsOf', options, VERB_RULES.joinAsOf);
    return new Table(
      joinByExactKeys(
        [this.plan, planOf('joinAsOf', other)],
        [by].flat(),
        [true],
        (left, right, keys) => joinAsOfPlan(left, right, { ...rest, by: keys }),
      ),
    );
  }

  /**
   * Adds the column `name`: the value that `column` had exactly `lag` earlier in the same series, or
   * a missing value if there is no such row. '24h' is elapsed time, and '1d' is the same time on
   * yesterday's clock. `lag` is a number if the time column holds numbers.
   *
   * @example
   * ```ts
   * const rows = [1, 2].map((day) => ({ time: new Date(Date.UTC(2024, 4, day)), kwh: 10 * day }));
   * const readings = await Table.fromRdd(sc.parallelize(rows));
   * const lagged = readings.withLag('yesterday', 'kwh', '24h', { time: 'time' }).orderBy('time');
   * await lagged.select('yesterday').collect(); // => [{ yesterday: NaN }, { yesterday: 10 }]
   * ```
   */
  withLag<Name extends string, Lagged extends ColumnName<T>>(
    name: Name,
    column: Lagged,
    lag: string | number,
    options: SeriesOptions<ColumnName<T>, ColumnName<T>>,
  ): Table<WithColumn<T, Name, OrMissing<RowOf<T>[Lagged]>>> {
    const { time, by } = checkOptions('withLag', options, VERB_RULES.withLag);
    const series = { time: this.indexOf(time), by: this.#columns(by) };
    return new Table(
      lagPlan(this.plan, name, { ...series, column: this.indexOf(column), distance: lag }),
    );
  }

  /**
   * Sorts each series, for `with` to add columns that look along it: row numbers, ranks, earlier and
   * later values, and running or moving aggregates. The rows come out in no particular order.
   *
   * @example
   * ```ts
   * const sales = await Table.fromRdd(sc.parallelize([{ day: 2, amount: 5 }, { day: 1, amount: 3 }]));
   * const running = sales.window({ orderBy: ['day'] }).with({ total: ['sum', 'amount'] });
   * await running.select('total').collect(); // => [{ total: 3 }, { total: 8 }]
   * ```
   */
  window(options: WindowOptions<T> = {}): WindowedTable<T> {
    const { by, orderBy } = checkOptions('window', options, VERB_RULES.window);
    const keys = [orderBy].flat();
    const isPair =
      keys.length === 2 &&
      /^(asc|desc)$/.test(`${keys[1]}`) &&
      findColumn(this.schema, `${keys[1]}`) < 0;
    const planner = windowPlanner(this.plan, this.#columns(by), isPair ? [keys] : keys);
    return { with: (functions) => new Table(planner(functions)) };
  }

  /**
   * Sorts the rows by these columns, each a name or a pair such as `['total', 'desc']`. Ties keep
   * their order, missing values come last, and text is in the order of its code points.
   *
   * @example
   * ```ts
   * const customers = await readTable(sc, 'customers.csv');
   * await customers.orderBy(['id', 'desc']).select('id').limit(1).collect(); // => [{ id: 200 }]
   * ```
   */
  orderBy(...keys: SortColumn<T>[]): Table<T> {
    return new Table(orderPlan(this.plan, keys));
  }

  /** Keeps the first rows, and reads little more than those. After `orderBy`, the others are not sorted. */
  limit(rows: number): Table<T> {
    return new Table(limitPlan(this.plan, rows));
  }

  /**
   * Keeps each row with the probability `fraction`, in order. The same rows, partitions and `seed`
   * give the same sample.
   */
  sample(fraction: number, seed = 0): Table<T> {
    return new Table(samplePlan(this.plan, fraction, seed));
  }

  /**
   * Deals each row at random to exactly one of several tables, whose expected sizes are proportional
   * to `weights`. Each of them computes this table again, unless it is cached.
   *
   * @example
   * ```ts
   * const customers = await readTable(sc, 'customers.csv');
   * const [train, test] = customers.randomSplit([0.8, 0.2], 1);
   * (await train.count()) + (await test.count()); // => 200
   * ```
   */
  randomSplit(weights: readonly number[], seed = 0): Table<T>[] {
    return splitPlans(this.plan, weights, seed).map((plan) => new Table<T>(plan));
  }

  /** Keeps one of each set of equal rows. Missing values count as equal. It shuffles, so the order changes. */
  distinct(...none: never[]): Table<T> {
    if (none.length > 0)
      throw new UsageError(
        'distinct compares whole rows, and takes no arguments. Use dropDuplicates, or select the columns first.',
      );
    if (this.schema.length === 0) return this.limit(1);
    return new Table(aggregatePlan(this.plan, [...this.schema.keys()], []));
  }

  /**
   * Keeps the first whole row of each distinct combination of these columns, by default all. Sort
   * first to choose which that is. It shuffles, so the order changes.
   *
   * @example
   * ```ts
   * const states = await Table.fromRdd(sc.parallelize([{ id: 1, day: 1 }, { id: 1, day: 2 }]));
   * await states.orderBy(['day', 'desc']).dropDuplicates('id').collect(); // => [{ id: 1, day: 2 }]
   * ```
   */
  dropDuplicates(...keys: ColumnNames<ColumnName<T>>[]): Table<T> {
    const columns = this.#columns(...keys);
    return columns.length > 0 ? new Table(dropDuplicatesPlan(this.plan, columns)) : this.distinct();
  }

  /** Deals the rows out evenly to this many partitions, with a shuffle. */
  repartition(partitions: number): Table<T> {
    return new Table(repartitionPlan(this.plan, partitions));
  }

  /**
   * Gives a row for each element of a column of 'json' lists or of vectors, with the element in place
   * of the list. An empty or missing list gives no row.
   *
   * @example
   * ```ts
   * const orders = await Table.fromRdd(sc.parallelize([{ items: ['a', 'b'] }]), [{ name: 'items', type: 'json' }]);
   * await orders.explode('items').collect(); // => [{ items: 'a' }, { items: 'b' }]
   * ```
   */
  explode<Name extends ColumnName<T>>(
    column: Name,
  ): Table<WithColumn<T, Name, ElementOf<RowOf<T>[Name]>>> {
    return new Table(explodePlan(this.plan, this.indexOf(column)));
  }

  /**
   * Calls `fn` in tasks, with each batch of up to 16 MB of a partition as an Arrow IPC stream. It may
   * be async, and returns Arrow IPC of any number of rows, from which the columns of `schema` are read.
   *
   * @example
   * ```ts
   * const customers = await readTable(sc, 'customers.csv');
   * await customers.mapBatches((ipcBytes) => ipcBytes, { id: 'number' }).count(); // => 200
   * ```
   */
  mapBatches<Result = Untyped>(
    fn: BatchFunction,
    schema: Schema | Record<string, DeclaredType>,
  ): Table<Result> {
    return new Table(mapBatchesPlan(this.plan, fn, schema));
  }

  /**
   * Appends the rows of other tables, duplicates included. Their columns are matched by name, and
   * must have the same types. Nothing is shuffled.
   */
  union<U = T>(
    this: CheckSameTypes<T, U, keyof T>,
    ...others: Table<U>[]
  ): Table<
    IfTyped<T, { [Name in keyof T]: T[Name] | (0 extends 1 & U ? never : U[Name & keyof U]) }>
  >;
  union(...others: Table[]): Table {
    const plans = [this.plan, ...others.map((other) => planOf('union', other))].filter(
      ({ schema }) => !isOpen(schema),
    );
    if (plans.length === 0) return new Table(this.plan);
    const [first, ...rest] = withCommonKeys(
      plans,
      plans[0].schema.map(({ name }) => name),
    );
    return new Table(unionPlan(first, rest));
  }

  /**
   * Turns these columns, which are of one type, into rows: each row gives one for each of them, with
   * the column's name and its value, missing or not. The other columns are repeated.
   *
   * @example
   * ```ts
   * const wide = await Table.fromRdd(sc.parallelize([{ hour: 0, m1: 5, m2: 7 }]));
   * const long = wide.unpivot(['m1', 'm2'], { name: 'meter', value: 'kwh' });
   * await long.collect(); // => [{ hour: 0, meter: 'm1', kwh: 5 }, { hour: 0, meter: 'm2', kwh: 7 }]
   * ```
   */
  unpivot<
    Stacked extends ColumnName<T>,
    Name extends string = 'name',
    ValueName extends string = 'value',
  >(
    columns: ColumnNames<Stacked>,
    options: UnpivotOptions<Name, ValueName> = {},
  ): Table<
    IfTyped<T, Omit<T, Stacked> & Record<Name, string> & Record<ValueName, RowOf<T>[Stacked]>>
  > {
    const { name, value } = checkOptions('unpivot', options, VERB_RULES.unpivot);
    return new Table(unpivotPlan(this.plan, this.#columns(columns), name, value));
  }

  #columns(...names: ColumnNames<string>[]): number[] {
    return names.flat().map((name) => this.indexOf(name));
  }
}

markNotSerializable(
  Table,
  'A table lives on the driver. Join with it, or collect it and broadcast the rows.',
);

function planOf(verb: string, table: unknown): Plan {
  if (table instanceof Table) return table.plan;
  throw new UsageError(
    `${verb} takes a table. If it comes from readTable or fromRdd, await it first.`,
  );
}
