import { getHeapStatistics } from 'node:v8';
import type { Context, RDD } from '../rdd/index.js';
import { alignedText, checkOptions, UsageError, warn } from '../rdd/internal/common.js';
import { RddError } from '../rdd/internal/index.js';
import type { Block } from './column/block.js';
import { previewRows } from './column/preview.js';
import { heapBytesOf } from './column/rows.js';
import { publicSchema, type Schema, typeWarnings } from './column/schema.js';
import { wholeScan } from './column/source.js';
import { finishSummary, summariseBlocks, type TableSummary } from './column/summary.js';
import { compactBlocks, countRows, decodeBlocks, limitRows } from './exec/narrow.js';
import { rowMaker } from './exec/row-function.js';
import { CSV } from './formats/csv/write-csv.js';
import { JSON_LINES } from './formats/jsonl/write-jsonl.js';
import type { OpenFile } from './formats/output/appending.js';
import type { FileFormat } from './formats/output/file-format.js';
import {
  type CsvWriteOptions,
  type WriteOptions,
  writeTable,
} from './formats/output/write-table.js';
import { blocksOf, cache, compile, explain, unpersist } from './plan/compile.js';
import { checkSpelling } from './plan/functions.js';
import { apply, type Plan } from './plan/plan.js';
import type { RowOf } from './row-types.js';
import { VERB_RULES } from './verb-options.js';

/** The options that every action of a table takes. */
export interface TableActionOptions {
  /** Cancels the action when it aborts, and the action's promise then rejects. */
  signal?: AbortSignal;
}

/** The methods of a table that run, cache or describe its plan. `Table` adds the verbs, which extend it. */
export class TableActions<T> {
  /** @internal */
  readonly plan: Plan;
  #schema: Schema | undefined;

  /** @internal */
  constructor(plan: Plan) {
    this.plan = plan;
  }

  /** The columns, in order. */
  get schema(): Schema {
    this.#schema ??= publicSchema(this.plan.schema);
    return this.#schema;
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
  get rdd(): RDD<RowOf<T>> {
    const { schema } = this.plan;
    const rdd = this.blocks.flatMap((block) => rowMaker<RowOf<T>>(schema)(block));
    for (const name of ROW_OPERATORS) {
      const value = (fn: unknown, ...rest: unknown[]): unknown => {
        checkSpelling(this.plan, fn);
        return Reflect.apply(Object.getPrototypeOf(rdd)[name], rdd, [fn, ...rest]);
      };
      // Call sites take a method's name from the stack.
      Object.defineProperty(value, 'name', { value: name });
      Object.defineProperty(rdd, name, { value, writable: true, configurable: true });
    }
    return rdd;
  }

  /** @internal The rows in order, as blocks of columns. A block may have no rows. */
  get blocks(): RDD<Block> {
    return blocksOf(this.plan);
  }

  /** @internal The context that runs this table's jobs. */
  get context(): Context {
    return this.plan.context;
  }

  /**
   * Describes the plan, a step a line, down to the columns that each source reads and the
   * comparisons by which it may skip rows. It runs no job.
   *
   * @example
   * ```ts
   * const customers = await readTable(sc, 'customers.csv');
   * console.log(customers.filter((row) => row.id === 7).select('age').explain());
   * ```
   */
  explain(): string {
    return explain(this.plan);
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
    cache(this.plan);
    return this;
  }

  /** Frees what `cache` kept. The table stays usable, and later actions compute it again. */
  unpersist(): this {
    unpersist(this.plan);
    return this;
  }

  /** Counts the rows. It reads only the columns that the plan needs for that. */
  async count(options?: TableActionOptions): Promise<number> {
    const blocks = compile(this.plan, { columns: [], filters: [] });
    return apply('count', blocks, countRows, null).fold(
      0,
      (a, b) => a + b,
      actionOptions('count', options),
    );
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
  async collect<R = RowOf<T>>(options?: TableActionOptions): Promise<R[]> {
    const all = compile(this.plan, wholeScan(this.schema));
    const blocks = await apply('collect', all, compactBlocks, null).collect(options);
    const { heap_size_limit: limit, used_heap_size: used } = getHeapStatistics();
    const needed = blocks.reduce((sum, block) => sum + heapBytesOf(block), 0);
    // Past this share, V8 ends the process in place of throwing.
    if (needed > 0.8 * limit - used) {
      throw new RddError(
        `The rows of collect would take about ${Math.ceil(needed / 2 ** 20)} MB, which is more of the driver's memory than is free, whatever maxResultSize allows. ` +
          'Use limit, a writer or rdd.toLocalIterator, or raise --max-old-space-size.',
      );
    }
    const rowsOf = rowMaker<R>(this.plan.schema);
    const rows: R[] = [];
    for (const block of blocks) for (const row of rowsOf(block)) rows.push(row);
    return rows;
  }

  /**
   * Returns the rows in Arrow's IPC stream format, which DuckDB, Polars and pandas read. They must fit
   * in the driver's memory. Missing values become nulls, and times with an offset instants in UTC.
   */
  async toArrow(options?: TableActionOptions): Promise<Uint8Array> {
    const { blocksToArrow } = await import('./formats/arrow/to-arrow.js');
    const [blocks, schema] = [
      await this.blocks.collect(actionOptions('toArrow', options)),
      this.#writableSchema(),
    ];
    for (const warning of typeWarnings(schema)) warn(this.context, warning);
    return blocksToArrow(blocks, schema);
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
    return finishSummary(await parts.collect(actionOptions('describe', options)), schema);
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
    const head = compile(this.plan, { ...wholeScan(schema), limit: rows + 1 });
    const first = await apply('show', apply('limit', head, limitRows, rows + 1), decodeBlocks, null)
      .flatMap(previewRows)
      .take(rows + 1, actionOptions('show', options));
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
   * write in parallel. It appears whole or not at all, and so do the rows that `mode` adds to one.
   *
   * @example
   * ```ts
   * const customers = await readTable(sc, 'customers.csv');
   * await customers.select('id', 'region').writeCsv('regions.csv');
   * await customers.writeCsv('by-region/', { partitionBy: ['region'] });
   * ```
   */
  async writeCsv(path: string, options?: CsvWriteOptions): Promise<void> {
    await this.#write(CSV, path, options);
  }

  /** Like `writeCsv`, but writes JSON Lines: one object a line, with null for a missing value. */
  async writeJsonl(path: string, options?: WriteOptions): Promise<void> {
    await this.#write(JSON_LINES, path, options);
  }

  /**
   * Like `writeCsv`, but writes Parquet. A column that was read from Parquet or Arrow keeps its
   * type, unless a function has replaced it. The writer holds one row group at a time.
   */
  async writeParquet(path: string, options?: WriteOptions): Promise<void> {
    const { PARQUET } = await import('./formats/parquet/write-parquet.js');
    await this.#write(PARQUET, path, options);
  }

  #write(format: FileFormat, path: string, options: CsvWriteOptions | undefined): Promise<void> {
    const open: OpenFile = async (file) =>
      (await import('./formats/open-source.js')).openFile(this.context, file);
    return writeTable(this.blocks, this.#writableSchema(), format, path, open, options);
  }

  #writableSchema(): Schema {
    if (this.schema.length > 0) return this.plan.schema;
    throw new UsageError('A table with no columns cannot be written. Select at least one.');
  }
}

/** The operators of an RDD whose function takes one record. */
const ROW_OPERATORS = [
  'map',
  'mapAsync',
  'filter',
  'flatMap',
  'keyBy',
  'groupBy',
  'sortBy',
  'foreach',
];

const actionOptions = (action: string, options: TableActionOptions = {}): TableActionOptions =>
  checkOptions(action, options, VERB_RULES.action);
