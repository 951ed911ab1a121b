import type { Context, RDD } from '../../rdd/index.js';
import { type Block, type Column, placeColumns, takeColumns } from './block.js';
import { alignedText, previewRows } from './display.js';
import { UsageError } from './errors.js';
import { schemaOf, seeRows } from './row-schema.js';
import { blocksOf, columnOf, filterBlock, type Row, rowsOf, type Value } from './rows.js';
import { checkedSchema, columnIndex, type Field, type ScalarType, type Schema } from './schema.js';
import { finishSummary, summariseBlocks, type TableSummary } from './summary.js';
import { writeText } from './write/text.js';

/** An action stops when `signal` aborts. */
export interface TableActionOptions {
  signal?: AbortSignal;
}

/**
 * Named, typed columns over an RDD. A table is immutable and lazy: only the methods that return a
 * promise run a job. Column names are matched whatever their letter case and spaces.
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

  /** @internal */
  static fromBlocks(blocks: RDD<Block>, schema: Schema): Table {
    return new Table(blocks, schema);
  }

  /**
   * A table of an RDD's objects, whose values are numbers, strings, booleans, dates or arrays of
   * numbers. Without `schema` it costs one pass over the RDD to find the columns and their types.
   */
  static async fromRdd<R extends object>(rdd: RDD<R>, schema?: Schema): Promise<Table> {
    const fields = checkedSchema(
      schema ?? schemaOf(await rdd.mapPartitions((rows) => [seeRows(rows)]).collect()),
    );
    return new Table(
      rdd.mapPartitions((rows) => blocksOf(rows, fields)),
      fields,
    );
  }

  /** The rows as objects, in order. It costs an object a row, which estimators never pay. */
  get rdd(): RDD<Row> {
    const { schema } = this;
    return this.blocks.flatMap((block) => rowsOf(block, schema));
  }

  /** @internal */
  get context(): Context {
    return this.blocks.context;
  }

  /** @internal The position of a column in the schema and in every block; throws a UsageError. */
  indexOf(name: string): number {
    return columnIndex(this.schema, name);
  }

  /** @internal Adds columns computed block by block. One of the very same name is replaced. */
  withBlockColumns(fields: Schema, compute: (block: Block) => Column[]): Table {
    const schema = [...this.schema];
    const places = checkedSchema(fields).map((field) => {
      const found = schema.findIndex(({ name }) => name === field.name);
      const place = found < 0 ? schema.length : found;
      schema[place] = field;
      return place;
    });
    return new Table(
      this.blocks.map((block) => placeColumns(block, places, compute(block))),
      schema,
    );
  }

  /** Keeps these columns, in this order. */
  select(...names: (string | readonly string[])[]): Table {
    return this.#keep(names.flat().map((name) => this.indexOf(name)));
  }

  /** Leaves out these columns. */
  drop(...names: (string | readonly string[])[]): Table {
    const dropped = new Set(names.flat().map((name) => this.indexOf(name)));
    return this.#keep([...this.schema.keys()].filter((index) => !dropped.has(index)));
  }

  /** Keeps the rows that pass a test. Annotate the row to type it: `(row: { age: number }) =>`. */
  filter<R = Row>(keep: (row: R) => unknown): Table {
    const { schema } = this;
    return new Table(
      this.blocks.map((block) => filterBlock(block, schema, keep)),
      schema,
    );
  }

  /**
   * Adds a column computed from each row, or replaces the one of that name.
   * `type` is 'number' by default; `{ vector: 3 }` stands for vectors of three numbers.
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
      columnOf(
        field,
        rowsOf<R>(block, schema).map((row) => compute(row)),
      ),
    ]);
  }

  /** Gives a column another name. */
  withColumnRenamed(existing: string, name: string): Table {
    const index = this.indexOf(existing);
    return new Table(this.blocks, this.schema.with(index, { ...this.schema[index], name }));
  }

  /** Keeps the table on the workers once it is computed: in memory, and on disk past that. */
  cache(): this {
    this.blocks.cache({ readOnly: true });
    return this;
  }

  /** Frees what `cache` kept. */
  unpersist(): this {
    this.blocks.unpersist();
    return this;
  }

  /** The number of rows. */
  async count(options?: TableActionOptions): Promise<number> {
    return this.blocks.map((block) => block.rows).fold(0, (a, b) => a + b, options);
  }

  /** Every row, in order. They must fit in the driver's memory. */
  async collect<R = Row>(options?: TableActionOptions): Promise<R[]> {
    const blocks = await this.blocks.collect(options);
    return blocks.flatMap((block) => rowsOf<R>(block, this.schema));
  }

  /** The row count, and each column's missing values, mean, spread and range, in one pass. */
  async describe(options?: TableActionOptions): Promise<TableSummary> {
    const { schema } = this;
    const parts = this.blocks.mapPartitions((blocks) => [summariseBlocks(blocks, schema)]);
    return finishSummary(await parts.collect(options), schema);
  }

  /** Prints the first rows, 20 by default, to stdout. */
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
   * Writes one CSV file on the driver, rows in order, gzipped if the name ends in .gz. An existing
   * file is replaced only when the new one is whole. Text that a spreadsheet would run as a formula
   * gets an apostrophe in front, which `readTable` takes off again.
   */
  async writeCsv(path: string, options?: TableActionOptions): Promise<void> {
    await writeText('csv', this.blocks, this.#writable(), path, options?.signal);
  }

  /** Like `writeCsv`, with one JSON object a line. */
  async writeJsonl(path: string, options?: TableActionOptions): Promise<void> {
    await writeText('jsonl', this.blocks, this.#writable(), path, options?.signal);
  }

  /** Like `writeCsv`, as Parquet. Times with an offset become instants in UTC. */
  async writeParquet(path: string, options?: TableActionOptions): Promise<void> {
    const { writeParquet } = await import('./write/parquet.js');
    await writeParquet(this.blocks, this.#writable(), path, options?.signal);
  }

  #writable(): Schema {
    if (this.schema.length > 0) return this.schema;
    throw new UsageError('A table with no columns cannot be written. Select at least one.');
  }

  #keep(indices: number[]): Table {
    return new Table(
      this.blocks.map((block) => takeColumns(block, indices)),
      indices.map((index) => this.schema[index]),
    );
  }
}
