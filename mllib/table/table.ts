import type { Context, RDD } from '../../rdd/index.js';
import { alignedText } from '../core/display.js';
import { UsageError } from '../core/errors.js';
import { type Block, type Column, setColumns, takeColumns } from './column/block.js';
import { decodeBlock } from './column/encoded.js';
import { previewRows } from './column/preview.js';
import {
  blockToRows,
  filterBlock,
  type Row,
  rowsToBlocks,
  type Value,
  valuesToColumn,
} from './column/rows.js';
import {
  checkedSchema,
  columnIndex,
  type Field,
  type ScalarType,
  type Schema,
} from './column/schema.js';
import { type Source, wholeScan } from './column/source.js';
import { finishSummary, summariseBlocks, type TableSummary } from './column/summary.js';
import { CSV } from './formats/csv/write-csv.js';
import { JSON_LINES } from './formats/jsonl/write-jsonl.js';
import { type WriteOptions, writeTable } from './formats/output/write-table.js';
import { inferFields, mergeInferredFields } from './inference/row-schema.js';

/** The options that every action of a table takes. */
export interface TableActionOptions {
  /** Cancels the action when it aborts, and the action's promise then rejects. */
  signal?: AbortSignal;
}

/**
 * Named, typed columns over an RDD, like Spark's DataFrame. A table is immutable and lazy: only the
 * methods that return a promise run a job. Methods that take a column's name ignore its letter case
 * and spaces; the keys of a row object are spelled exactly as in `schema`.
 *
 * @example
 * ```ts
 * const customers = await readTable(sc, 'customers.csv');
 * const adults = customers.filter((row: { age: number }) => row.age >= 18).select('id', 'age');
 * await adults.count(); // => 200
 * ```
 */
export class Table {
  /** The columns, in order. */
  readonly schema: Schema;
  /** @internal The rows in order, as blocks of columns. A block may have no rows. */
  readonly blocks: RDD<Block>;

  private constructor(blocks: RDD<Block>, schema: Schema) {
    this.blocks = blocks;
    this.schema = checkedSchema(schema);
  }

  /** @internal Wraps blocks whose columns match `schema`. The blocks are not checked. */
  static fromBlocks(blocks: RDD<Block>, schema: Schema): Table {
    return new Table(blocks, schema);
  }

  /** @internal Makes a table of a reader's rows. */
  static fromSource(_sc: Context, source: Source): Table {
    return new Table(source.scan(wholeScan(source.schema)).map(decodeBlock), source.schema);
  }

  /**
   * Makes a table from an RDD of objects, whose values are numbers, strings, booleans, dates or
   * arrays of numbers. Without `schema` it costs one pass over the RDD to find the columns and
   * their types.
   *
   * @example
   * ```ts
   * const table = await Table.fromRdd(sc.parallelize([{ plant: 'north', power: 2.5 }]));
   * table.schema.map((field) => field.type); // => ['string', 'number']
   * ```
   */
  static async fromRdd<R extends object>(rdd: RDD<R>, schema?: Schema): Promise<Table> {
    const fields = checkedSchema(
      schema ??
        mergeInferredFields(await rdd.mapPartitions((rows) => [inferFields(rows)]).collect()),
    );
    return new Table(
      rdd.mapPartitions((rows) => rowsToBlocks(rows, fields)),
      fields,
    );
  }

  /**
   * The rows as an RDD of objects, in order. It allocates an object for each row, which estimators
   * avoid by reading the columns directly.
   *
   * @example
   * ```ts
   * const customers = await readTable(sc, 'customers.csv');
   * await customers.rdd.map((row) => row.id).take(2); // => [1, 2]
   * ```
   */
  get rdd(): RDD<Row> {
    const { schema } = this;
    return this.blocks.flatMap((block) => blockToRows(block, schema));
  }

  /** @internal The context that runs this table's jobs. */
  get context(): Context {
    return this.blocks.context;
  }

  /** @internal The position of a column in the schema and in every block; throws a UsageError. */
  indexOf(name: string): number {
    return columnIndex(this.schema, name);
  }

  /** @internal Adds columns computed block by block, replacing any of exactly the same name. */
  withBlockColumns(fields: Schema, compute: (block: Block) => Column[]): Table {
    const schema = [...this.schema];
    const columnIndices = checkedSchema(fields).map((field) => {
      const found = schema.findIndex(({ name }) => name === field.name);
      const index = found < 0 ? schema.length : found;
      schema[index] = field;
      return index;
    });
    return new Table(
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
  select(...names: (string | readonly string[])[]): Table {
    return this.#project(names.flat().map((name) => this.indexOf(name)));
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
  drop(...names: (string | readonly string[])[]): Table {
    const dropped = new Set(names.flat().map((name) => this.indexOf(name)));
    return this.#project([...this.schema.keys()].filter((index) => !dropped.has(index)));
  }

  /**
   * Keeps the rows for which `keep` returns a truthy value. The function runs on the workers, with
   * an object for each row. Annotate its parameter to type the row.
   *
   * @example
   * ```ts
   * const customers = await readTable(sc, 'customers.csv');
   * await customers.filter((row: { id: number }) => row.id <= 10).count(); // => 10
   * ```
   */
  filter<R = Row>(keep: (row: R) => unknown): Table {
    const { schema } = this;
    return new Table(
      this.blocks.map((block) => filterBlock(block, schema, keep)),
      schema,
    );
  }

  /**
   * Adds a column computed from each row, or replaces the column of exactly that name. `type` is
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
  withColumn<R = Row>(
    name: string,
    compute: (row: R) => Value | readonly number[] | undefined,
    type: ScalarType | { vector: number } = 'number',
  ): Table {
    const { schema } = this;
    const field: Field =
      typeof type === 'string' ? { name, type } : { name, type: 'vector', size: type.vector };
    return this.withBlockColumns([field], (block) => [
      valuesToColumn(
        field,
        blockToRows<R>(block, schema).map((row) => compute(row)),
      ),
    ]);
  }

  /** Renames a column in place. An unknown column, or a name that is taken, is a UsageError. */
  withColumnRenamed(existing: string, name: string): Table {
    const index = this.indexOf(existing);
    return new Table(this.blocks, this.schema.with(index, { ...this.schema[index], name }));
  }

  /**
   * Keeps the table on the workers once an action has computed it: in memory, and on disk when
   * memory runs out. Without it, every action parses the files again.
   *
   * @example
   * ```ts
   * const points = (await readTable(sc, 'points.csv')).cache();
   * await points.count(); // => 600
   * points.unpersist();
   * ```
   */
  cache(): this {
    this.blocks.cache({ readOnly: true });
    return this;
  }

  /** Frees what `cache` kept. The table stays usable, and later actions compute it again. */
  unpersist(): this {
    this.blocks.unpersist();
    return this;
  }

  /** Counts the rows, in one pass over the table. */
  async count(options?: TableActionOptions): Promise<number> {
    return this.blocks.map((block) => block.rows).fold(0, (a, b) => a + b, options);
  }

  /**
   * Returns every row as an object, in order. The rows must fit in the driver's memory.
   *
   * @example
   * ```ts
   * const table = await Table.fromRdd(sc.parallelize([{ x: 1 }, { x: 2 }]));
   * await table.collect<{ x: number }>(); // => [{ x: 1 }, { x: 2 }]
   * ```
   */
  async collect<R = Row>(options?: TableActionOptions): Promise<R[]> {
    const blocks = await this.blocks.collect(options);
    return blocks.flatMap((block) => blockToRows<R>(block, this.schema));
  }

  /**
   * Computes the row count and each column's missing count, mean, standard deviation and range, in
   * one pass.
   *
   * @example
   * ```ts
   * const customers = await readTable(sc, 'customers.csv');
   * const { columns } = await customers.select('id').describe();
   * columns[0].max; // => 200
   * ```
   */
  async describe(options?: TableActionOptions): Promise<TableSummary> {
    const { schema } = this;
    const parts = this.blocks.mapPartitions((blocks) => [summariseBlocks(blocks, schema)]);
    return finishSummary(await parts.collect(options), schema);
  }

  /**
   * Prints the first rows to stdout as aligned text, 20 by default. Cells are cut to 40 characters.
   *
   * @example
   * ```ts
   * const customers = await readTable(sc, 'customers.csv');
   * await customers.show(3);
   * ```
   */
  async show(rows = 20, options?: TableActionOptions): Promise<void> {
    if (!Number.isInteger(rows) || rows < 0) {
      throw new UsageError(`show takes a whole number of rows, not ${rows}.`);
    }
    const { schema } = this;
    const first = await this.blocks
      .mapPartitions((blocks) => previewRows(blocks, schema, rows + 1))
      .take(rows + 1, options);
    const names = schema.map(({ name }) => name);
    const note = first.length > rows ? `(the first ${rows} rows)\n` : '';
    process.stdout.write(alignedText(names, first.slice(0, rows)) + note);
  }

  /**
   * Writes one CSV file on any store, rows in order, gzipped if the name ends in .gz. An existing
   * file is replaced only when the new one is complete. Text that a spreadsheet would run as a
   * formula gets an apostrophe in front, which `readTable` takes off again.
   *
   * A path that ends in a slash, or `partitionBy`, gives a new folder of parts, which the workers
   * write in parallel. It appears whole or not at all.
   *
   * @example
   * ```ts
   * const customers = await readTable(sc, 'customers.csv');
   * await customers.select('id', 'region').writeCsv('regions.csv');
   * await customers.writeCsv('by-region/', { partitionBy: ['region'] });
   * ```
   */
  async writeCsv(path: string, options?: WriteOptions): Promise<void> {
    await writeTable(this.blocks, this.#writableSchema(), CSV, path, options);
  }

  /** Like `writeCsv`, but writes JSON Lines: one object a line, with null for a missing value. */
  async writeJsonl(path: string, options?: WriteOptions): Promise<void> {
    await writeTable(this.blocks, this.#writableSchema(), JSON_LINES, path, options);
  }

  /**
   * Like `writeCsv`, but writes Parquet. The writer holds one row group at a time. Times with an
   * offset become instants in UTC.
   */
  async writeParquet(path: string, options?: WriteOptions): Promise<void> {
    const { PARQUET } = await import('./formats/parquet/write-parquet.js');
    await writeTable(this.blocks, this.#writableSchema(), PARQUET, path, options);
  }

  #writableSchema(): Schema {
    if (this.schema.length > 0) return this.schema;
    throw new UsageError('A table with no columns cannot be written. Select at least one.');
  }

  #project(indices: number[]): Table {
    return new Table(
      this.blocks.map((block) => takeColumns(block, indices)),
      indices.map((index) => this.schema[index]),
    );
  }
}
