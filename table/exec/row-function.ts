// Evaluates a user's function on each row: by its compiled expression if it has one, and otherwise by
// calling it with an object. The calling loop is generated for each function too, so that V8 can
// inline the function and need not allocate the object.
import { types } from 'node:util';
import { UsageError } from '../../rdd/internal/common.js';
import {
  compileOnce,
  type NoteFailure,
  type OperatorContext,
} from '../../rdd/internal/operators.js';
import { BLOCK_TEXT_BYTES, type Column } from '../column/block.js';
import {
  decodeColumn,
  type EncodedBlock,
  type EncodedColumn,
  entryReader,
} from '../column/encoded.js';
import { parseValue } from '../column/json-values.js';
import { numberOf, valueAt, valuesToColumn } from '../column/rows.js';
import { columnIndex, type Field, holdsText, isParsed, type Schema } from '../column/schema.js';
import type { Expression } from '../expression/expression.js';
import { selectRows, slice, takeColumns } from './blocks.js';
import { type BlockLoop, compiledLoop, type Statement } from './compiled-loop.js';

/** A user's function, and how its rows are made from the columns that it reads. */
export interface RowFunction {
  fn: (row: never) => unknown;
  /** The row's properties, each with the index of its column among those read. */
  properties: [name: string, column: number][];
  /** Other spellings of names, which are not enumerable. */
  aliases: [name: string, column: number][];
  /** Whether the function computes names, which are then matched or refused as it runs. */
  checksNames: boolean;
  /** The columns, among those read, for which `isParsed` is true. */
  parsed: number[];
  /** What the function computes, if that is known. Its columns count among those read. */
  expression?: Expression | undefined;
}

/** Generated code hands on the values of a column of strings as they are, so they can be anything. */
function parsedColumn(given: EncodedColumn): EncodedColumn {
  const values = Array.from(decodeColumn(given).values as ArrayLike<unknown>, (text) =>
    typeof text === 'string' ? (parseValue(text, '') as string) : null,
  );
  return { type: 'string', values };
}

/** The error for a function that returns a promise, which is always truthy and is no cell. */
export const asyncError = (): UsageError =>
  new UsageError(
    "A table's function cannot be async or return a promise. Use table.rdd.mapAsync, or mapBatches.",
  );

/** Returns 1 for a truthy value, and else 0. */
function truthOf(value: unknown): number {
  if (typeof value === 'object' && types.isPromise(value)) throw asyncError();
  return value ? 1 : 0;
}

/** Where a block has the columns that the function reads, and those that are passed on. */
interface RowFunctionLayout {
  inputs: number[];
  outputs: number[];
}

type Loop = (
  fn: unknown,
  columns: unknown[],
  rows: number,
  out: unknown,
  base: object,
  failed: (error: unknown, i: number) => unknown,
) => number;

/** Past this many columns, generated code grows too large for V8 to optimise. */
const MOST_GENERATED_COLUMNS = 200;

function cellCode({ type }: EncodedColumn, c: number): string {
  if (type === 'text') return `(c${c}.codes[i] < 0 ? null : read${c}(c${c}.codes[i]))`;
  return type === 'number' || type === 'string' ? `values${c}[i]` : `valueAt(c${c}, i)`;
}

/** A literal "__proto__" key would set the prototype, and a computed one does not. */
const keyCode = (name: string): string =>
  name === '__proto__' ? '["__proto__"]' : JSON.stringify(name);

function loopCode(row: RowFunction, columns: EncodedColumn[], statement: string): string {
  const locals = columns.map(({ type }, c) => {
    const rest =
      type === 'text' ? `read${c} = entryReader(c${c}.dictionary)` : `values${c} = c${c}.values`;
    return `const c${c} = columns[${c}], ${rest};`;
  });
  const cells = row.properties.map(([name, c]) => `${keyCode(name)}: ${cellCode(columns[c], c)}`);
  const aliases = row.aliases.map(
    ([name, c]) =>
      `Object.defineProperty(row, ${JSON.stringify(name)}, { value: ${cellCode(columns[c], c)}, writable: true });`,
  );
  return `function (fn, columns, rows, out, base, failed) {
    ${locals.join('\n')}
    let count = 0;
    for (let i = 0; i < rows; i++) {
      const row = { ${row.checksNames ? '__proto__: base, ' : ''}${cells.join(', ')} };
      ${aliases.join('\n')}
      ${statement}
    }
    return count;
  }`;
}

/** Makes the prototype that answers for names which a row lacks. */
function nameChecker({ properties }: RowFunction): object {
  const columns = properties.map(([name]) => ({ name }));
  const spellings = new Map<string, string>();
  return new Proxy(
    {},
    {
      get(target, name, row) {
        if (typeof name === 'symbol' || name in target) return Reflect.get(target, name, row);
        const spelling = spellings.get(name) ?? columns[columnIndex(columns, name)].name;
        spellings.set(name, spelling);
        return row[spelling];
      },
    },
  );
}

/** Makes rows without generated code, as a very wide table needs. */
function wideRows(row: RowFunction, given: EncodedColumn[], base: object): (i: number) => object {
  const columns: Column[] = given.map(decodeColumn);
  const template = Object.fromEntries(row.properties.map(([name]) => [name, null as unknown]));
  return (i) => {
    const made = { ...template };
    for (const [name, c] of row.properties) made[name] = valueAt(columns[c], i);
    for (const [name, c] of row.aliases)
      Object.defineProperty(made, name, { value: valueAt(columns[c], i), writable: true });
    return row.checksNames ? Object.setPrototypeOf(made, base) : made;
  };
}

/** Returns a function that runs `statement` for each `row` of a block, with its number `i`. */
function rowLoop(
  row: RowFunction,
  statement: string,
  helpers: object = {},
  note?: NoteFailure,
): BlockLoop {
  const { fn, expression: _, ...shape } = row;
  const base = nameChecker(row);
  const key = `${statement}\0${JSON.stringify(shape)}\0${Function.prototype.toString.call(fn)}`;
  const loops = new Map<string, Loop>();
  return ({ rows, columns: given }, out) => {
    const columns = row.parsed.length > 0 ? [...given] : given;
    for (const c of row.parsed) columns[c] = parsedColumn(given[c]);
    // The row is made again for the error, since the function may have changed its own.
    const failed = (error: unknown, i: number): unknown =>
      note ? note(error, { record: wideRows(row, columns, base)(i) }) : error;
    if (columns.length > MOST_GENERATED_COLUMNS) {
      const code = (): string => `function (fn, [rowAt], rows, out, base, failed) {
        let count = 0;
        for (let i = 0; i < rows; i++) { const row = rowAt(i); ${statement} }
        return count;
      }`;
      return compileOnce<Loop>(statement, code, helpers)(
        fn,
        [wideRows(row, columns, base)],
        rows,
        out,
        base,
        failed,
      );
    }
    const types = columns.map(({ type }) => type).join();
    const loop =
      loops.get(types) ??
      compileOnce<Loop>(`${types}\0${key}`, () => loopCode(row, columns, statement), {
        valueAt,
        entryReader,
        ...helpers,
      });
    loops.set(types, loop);
    return loop(fn, columns, rows, out, base, failed);
  };
}

/** Lists the rows that pass, in `out`. */
const SELECT: Statement = {
  isTest: true,
  code: (value) => `out[count] = i; count += ${value};`,
  helpers: { truthOf },
};

const STORE: Statement = { isTest: false, code: (value) => `out[i] = ${value};`, helpers: {} };

/** Anything but a value of this type is converted by `out.convert`, which may throw. */
const storeNumber = (type: string): Statement => ({
  isTest: false,
  code: (value) =>
    `const value = ${value}; out.values[i] = typeof value === '${type}' ? +value : out.convert(value);`,
  helpers: {},
});

/** Runs the expression's loop, and `called` on a block where there is none or where it throws. */
function compiledOr(
  called: BlockLoop,
  expression: Expression | undefined,
  statement: Statement,
): BlockLoop {
  if (!expression) return called;
  const compiled = compiledLoop(expression, statement);
  return (block, out) => {
    try {
      return compiled(block, out);
    } catch {
      // The function changes nothing, so it can be run again. Its own error names the user's line.
      return called(block, out);
    }
  };
}

function evaluator(row: RowFunction, statement: Statement, note: NoteFailure): BlockLoop {
  const call = statement.code(statement.isTest ? 'truthOf(fn(row))' : 'fn(row)');
  const code = `try { ${call} } catch (error) { throw failed(error, i); }`;
  return compiledOr(rowLoop(row, code, statement.helpers, note), row.expression, statement);
}

/** A function of two rows, and the shape of each. Its expression reads the first's columns first. */
export interface PairFunction {
  fn: (left: never, right: never) => unknown;
  rows: Omit<RowFunction, 'fn'>[];
  expression: Expression | undefined;
}

/** Returns a function that lists the rows at which two blocks pass the test together. */
export function pairSelector(
  { fn, rows: shapes, expression }: PairFunction,
  note: NoteFailure,
): (sides: EncodedBlock[]) => Int32Array {
  const makers = shapes.map((shape) => objectsOf<never>({ ...shape, fn: fn as RowFunction['fn'] }));
  let given: EncodedBlock[] = [];
  const called: BlockLoop = ({ rows }, out) => {
    const [left, right] = makers.map((make, side) => make(given[side]));
    let count = 0;
    for (let i = 0; i < rows; i++) {
      try {
        if (truthOf(fn(left[i], right[i]))) (out as Int32Array)[count++] = i;
      } catch (error) {
        const record = makers.map((make, side) => make(given[side])[i]);
        throw note(error, { record, operator: "A join's where" });
      }
    }
    return count;
  };
  const select = compiledOr(called, expression, SELECT);
  return (sides) => {
    given = sides;
    const both = { rows: sides[0].rows, columns: sides.flatMap(({ columns }) => columns) };
    const kept = new Int32Array(both.rows);
    return kept.subarray(0, select(both, kept));
  };
}

/** Keeps the rows for which the function is truthy. */
export function* filterRows(
  row: RowFunction,
  [[layout], blocks]: [Iterable<RowFunctionLayout>, Iterable<EncodedBlock>],
  { note }: OperatorContext,
): Generator<EncodedBlock> {
  const select = evaluator(row, SELECT, note);
  let kept = new Int32Array(0);
  for (const block of blocks) {
    if (block.rows === 0) continue;
    if (kept.length < block.rows) kept = new Int32Array(block.rows);
    yield selectRows(
      block,
      layout.inputs,
      (own) => kept.slice(0, select(own, kept)),
      layout.outputs,
    );
  }
}

function columnMaker(
  row: RowFunction,
  field: Field,
  note: NoteFailure,
): (block: EncodedBlock) => Column {
  const { type } = field;
  if (type === 'number' || type === 'boolean' || type === 'time') {
    const compute = evaluator(row, storeNumber(type), note);
    const convert = (value: unknown): number => numberOf(field, value);
    return (block) => {
      const values = new Float64Array(block.rows);
      compute(block, { values, convert });
      return { type, values };
    };
  }
  const compute = evaluator(row, STORE, note);
  return (block) => {
    const cells = new Array<unknown>(block.rows);
    compute(block, cells);
    if (type === 'json' && cells.some((cell) => types.isPromise(cell))) throw asyncError();
    return valuesToColumn(field, cells);
  };
}

/** Puts the column that the function computes at the position `target`, which may be a new one. */
export function* computeColumn(
  { field, ...row }: RowFunction & { field: Field },
  [[layout], blocks]: [Iterable<{ inputs: number[]; target: number }>, Iterable<EncodedBlock>],
  { note }: OperatorContext,
): Generator<EncodedBlock> {
  const columnOf = columnMaker(row, field, note);
  // A function may return long texts, so a block's first rows show how many to compute at once.
  let step = holdsText(field) ? 16 : Infinity;
  for (const whole of blocks) {
    for (let from = 0; from < whole.rows; ) {
      const block = slice(whole, from, from + step);
      const column = columnOf(takeColumns(block, layout.inputs));
      from += block.rows;
      if (column.type === 'string') {
        const length = column.values.reduce((sum, text) => sum + (text?.length ?? 0), 1);
        step = Math.min(32 * block.rows, Math.ceil((block.rows * BLOCK_TEXT_BYTES) / length));
      }
      yield {
        rows: block.rows,
        columns: block.columns.toSpliced(layout.target, 1, column),
      };
    }
  }
}

/** Returns a function that makes the rows that a user's function gets, from the columns that it reads. */
export function objectsOf<R>(row: RowFunction): (block: EncodedBlock) => R[] {
  const make = rowLoop(row, 'out[i] = row;');
  return (block) => {
    const rows = new Array<R>(block.rows);
    make(block, rows);
    return rows;
  };
}

/** Returns a function that converts a block to one new object for each row. */
export function rowMaker<R>(schema: Schema): (block: EncodedBlock) => R[] {
  return objectsOf({
    fn: rowMaker,
    properties: schema.map(({ name }, c) => [name, c]),
    aliases: [],
    checksNames: false,
    parsed: schema.flatMap((field, c) => (isParsed(field) ? c : [])),
  });
}
