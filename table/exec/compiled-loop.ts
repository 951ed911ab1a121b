// Generates the loop that evaluates an expression on a block's columns. It makes no row, makes no
// Date where a number will do, and evaluates what depends on one column of text once for each entry
// of its dictionary.
import { compileOnce } from '../../rdd/internal/operators.js';
import {
  type Dictionary,
  type EncodedBlock,
  type EncodedColumn,
  entryReader,
  transientReader,
} from '../column/encoded.js';
import type { ColumnNode, Expression } from '../expression/expression.js';
import { numbersOf } from './columns.js';

/** Evaluates a block's rows into `out`, and returns the `count` that its statement kept. */
export type BlockLoop = (block: EncodedBlock, out: unknown) => number;

/** What a loop does with each row. Its code may use `i`, `out`, `count` and the `helpers`. */
export interface Statement {
  /** Whether the code needs only the value's truthiness, which it then gets as 0 or 1. */
  isTest: boolean;
  code(value: string): string;
  helpers: object;
}

/** How a value is used: as it is, only for its truthiness, or only after conversion to a number. */
type Use = 'value' | 'test' | 'number';

/** The results of one part of an expression for the entries of a dictionary, after the missing text's. */
interface Results {
  dictionary: Dictionary;
  read: (code: number) => string;
  /** For a test, 0 is not yet known, 1 is false and 2 is true. */
  known: Uint8Array | unknown[];
}

const NO_COLUMN = -1;
const SEVERAL = -2;
const COMPARISON = /^([=!]==?|[<>]=?)$/;
/** These take a Date as its milliseconds, and null as 0. A binary `+` takes a Date as text. */
const CONVERTING = /^([<>]=?|[-*/%~&|^]|\*\*|<<|>>>?|Math\..*|Number|isNaN|isFinite)$/;

/** Returns the one column that an expression depends on. A variable counts as several. */
function onlyColumn(node: Expression): number {
  if (node.kind === 'column') return node.column;
  if (node.kind === 'constant') return NO_COLUMN;
  if (node.kind === 'variable' || node.kind === 'let') return SEVERAL;
  const columns = new Set(node.operands.map(onlyColumn).filter((c) => c !== NO_COLUMN));
  return columns.size > 1 ? SEVERAL : ([...columns][0] ?? NO_COLUMN);
}

const isTime = (node: Expression): node is ColumnNode =>
  node.kind === 'column' && node.type === 'time';

class Generator {
  readonly constants: unknown[] = [];
  /** The statements before the loop. */
  readonly setup: string[] = [];
  readonly rowVariables = new Set<string>();
  readonly #columns: EncodedColumn[];
  /** Whether the code that is being written gets the one text that it reads as `text`. */
  #isPerEntry = false;
  #isBeforeLoop = false;

  constructor(columns: EncodedColumn[]) {
    this.#columns = columns;
  }

  code(node: Expression, use: Use): string {
    const column = onlyColumn(node);
    if (column === NO_COLUMN && !this.#isBeforeLoop) return this.#hoisted(node, use);
    if (node.kind === 'column') return this.#cell(node, use);
    if (this.#columns[column]?.type === 'text' && !this.#isPerEntry)
      return this.#perEntry(node, column, use === 'test');
    return use === 'test' ? this.#test(node) : this.#value(node);
  }

  #declare(code: string): string {
    const name = `k${this.setup.length}`;
    this.setup.push(`const ${name} = ${code};`);
    return name;
  }

  #hoisted(node: Expression, use: Use): string {
    this.#isBeforeLoop = true;
    const code = this.code(node, use);
    this.#isBeforeLoop = false;
    return this.#declare(use === 'number' ? `withoutDate(${code})` : code);
  }

  #perEntry(node: Expression, c: number, isTest: boolean): string {
    this.#isPerEntry = true;
    const code = this.code(node, isTest ? 'test' : 'value');
    this.#isPerEntry = false;
    const results = this.#declare(`resultsOf(state, ${this.setup.length}, c${c}, ${isTest})`);
    const compute = this.#declare(
      `(code) => { const text = code < 0 ? null : ${results}.read(code); return ${code}; }`,
    );
    const known = `${this.#declare(`${results}.known`)}[x${c}[i] + 1]`;
    return isTest
      ? `((${known} ||= 1 + ${compute}(x${c}[i])) - 1)`
      : `(${known} ??= ${compute}(x${c}[i]))`;
  }

  #cell({ column: c, type }: ColumnNode, use: Use): string {
    const x = `x${c}[i]`;
    if (type === 'time') {
      if (use === 'test') return `+(${x} === ${x})`;
      if (use === 'number') return `(${x} === ${x} ? Math.trunc(${x}) + 0 : 0)`;
      // A row has one Date for each time, which is identical to itself.
      this.rowVariables.add(`date${c}`);
      return `(${x} === ${x} ? (date${c} ??= new Date(${x})) : null)`;
    }
    if (type === 'boolean')
      return use === 'test' ? `+(${x} === 1)` : `(${x} === ${x} ? ${x} === 1 : null)`;
    let value = this.#isPerEntry ? 'text' : x;
    if (this.#columns[c].type === 'text' && !this.#isPerEntry)
      value = `(${x} < 0 ? null : ${this.#declare(`entryReader(c${c}.dictionary)`)}(${x}))`;
    return use === 'test' ? `+!!${value}` : value;
  }

  /** Whether an expression is quick and cannot throw, so that evaluating it beats a branch around it. */
  #isCheap(node: Expression): boolean {
    if (node.kind === 'column') return node.type !== 'string';
    if (node.kind !== 'operator') return onlyColumn(node) === NO_COLUMN;
    if (this.#columns[onlyColumn(node)]?.type === 'text' && COMPARISON.test(node.name))
      return node.operands.every(({ kind }) => kind === 'column' || kind === 'constant');
    return node.name !== '[]' && node.operands.every((operand) => this.#isCheap(operand));
  }

  #test(node: Expression): string {
    if (node.kind === 'let') return this.#let(node.name, node.operands, 'test');
    if (node.kind !== 'operator' || !/^(&&|\|\||!|\?:)$/.test(node.name))
      return `+!!${this.#value(node)}`;
    const [a, b, c] = node.operands.map((operand) => this.code(operand, 'test'));
    if (node.name === '!') return `(1 ^ ${a})`;
    if (node.name === '?:') return `(${a} ? ${b} : ${c})`;
    return `(${a} ${this.#isCheap(node.operands[1]) ? node.name[0] : node.name} ${b})`;
  }

  #let(name: string, [value, body]: Expression[], use: Use): string {
    this.rowVariables.add(name);
    return `(${name} = ${this.code(value, 'value')}, ${this.code(body, use)})`;
  }

  #value(node: Expression): string {
    if (node.kind === 'column') return this.#cell(node, 'value');
    if (node.kind === 'variable') return node.name;
    if (node.kind === 'constant') return `constants[${this.constants.push(node.value) - 1}]`;
    const { kind, name, operands } = node;
    if (kind === 'let') return this.#let(name, operands, 'value');
    const [first, second] = operands;
    if (kind === 'method' && name === 'getTime' && operands.length === 1 && isTime(first))
      return `(x${first.column}[i] === x${first.column}[i] ? Math.trunc(x${first.column}[i]) + 0 : null.getTime())`;
    if (/^[=!]==?$/.test(name) && isTime(first) && second.kind === 'constant') {
      if (second.value === null || (second.value === undefined && name.length === 2))
        return `(${this.#cell(first, 'test')} ${name[0]}== 0)`;
    }
    const converts = CONVERTING.test(name) || (name === '+' && !second);
    const codes = operands.map((operand, i) =>
      this.code(
        operand,
        i === 0 && /^(!|\?:)$/.test(name) ? 'test' : converts ? 'number' : 'value',
      ),
    );
    const [a, ...rest] = codes;
    if (kind === 'function') return `(${name}(${codes}))`;
    if (kind === 'method') return `${a}.${name}(${rest})`;
    if (name === '[]') return `${a}[${rest}]`;
    if (name === '?:') return `(${a} ? ${rest[0]} : ${rest[1]})`;
    return second ? `(${a} ${name} ${rest})` : `(${name} ${a})`;
  }
}

const HELPERS = {
  entryReader,
  withoutDate: (value: unknown): unknown => (value instanceof Date ? value.getTime() : value),
  numbersOf,
  resultsOf(
    state: Results[],
    at: number,
    column: { dictionary: Dictionary },
    isTest: boolean,
  ): Results {
    const { dictionary } = column;
    const { length } = dictionary.offsets;
    if (state[at]?.dictionary !== dictionary) {
      state[at] = isTest
        ? { dictionary, read: transientReader(dictionary), known: new Uint8Array(length) }
        : { dictionary, read: entryReader(dictionary), known: new Array(length) };
    }
    return state[at];
  },
};

function loopOf(expression: Expression, columns: EncodedColumn[], statement: Statement): BlockLoop {
  const generator = new Generator(columns);
  const value = generator.code(expression, statement.isTest ? 'test' : 'value');
  const arrays = columns.map(({ type }, c) => {
    const cells =
      type === 'time' ? `numbersOf(c${c})` : `c${c}.${type === 'text' ? 'codes' : 'values'}`;
    return `const c${c} = columns[${c}], x${c} = ${cells};`;
  });
  const code = `function ({ rows, columns }, out, constants, state) {
    ${[...arrays, ...generator.setup].join('\n')}
    let count = 0;
    for (let i = 0; i < rows; i++) {
      ${[...generator.rowVariables].map((name) => `let ${name};`).join(' ')}
      ${statement.code(value)}
    }
    return count;
  }`;
  const helpers = { ...HELPERS, ...statement.helpers };
  const loop = compileOnce<(...args: unknown[]) => number>(code, () => code, helpers);
  const state: Results[] = [];
  return (block, out) => loop(block, out, generator.constants, state);
}

/**
 * Returns the loop of an expression. It may throw where the function would not, since it evaluates
 * some parts early, so the caller must then call the function.
 */
export function compiledLoop(expression: Expression, statement: Statement): BlockLoop {
  const loops = new Map<string, BlockLoop>();
  return (block, out) => {
    const types = block.columns.map(({ type }) => type).join();
    const loop = loops.get(types) ?? loopOf(expression, block.columns, statement);
    loops.set(types, loop);
    return loop(block, out);
  };
}
