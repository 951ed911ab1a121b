// Takes objects of one shape apart into a column for each field.

import { loopCompiler } from './loop-compiler.js';

type Values = ArrayLike<unknown>;
type Fields = Record<string, unknown>;
/** It returns null if a field that it takes for a number is none. */
type Splitter = (values: Values, keys: string[]) => Values[] | undefined | null;

/** Fewer objects than this do not repay a compilation. */
const MIN_COMPILED_ROWS = 64;
const compileSplitter = loopCompiler(1000);

function splitAny(values: Values, keys: string[]): Values[] | undefined {
  const columns = keys.map(() => new Array(values.length));
  for (let i = 0; i < values.length; i++) {
    const row = values[i] as Fields;
    if (typeof row !== 'object' || row === null) return undefined;
    if (Object.getPrototypeOf(row) !== Object.prototype) return undefined;
    let j = 0;
    // for-in reads names and values straight from the hidden class, and allocates nothing.
    for (const key in row) {
      if (key !== keys[j]) return undefined;
      columns[j++][i] = row[key];
    }
    if (j !== keys.length) return undefined;
  }
  return columns;
}

/** Generates `splitAny` for one shape. It reads each field by name, and boxes no number. */
function splitterCode(keys: string[], areNumbers: boolean[]): string {
  const each = (code: (j: number) => string): string => keys.map((_, j) => code(j)).join('\n');
  return `function (values, keys) {
    const count = values.length;
    ${each((j) => `const c${j} = new ${areNumbers[j] ? 'Float64Array' : 'Array'}(count);`)}
    for (let i = 0; i < count; i++) {
      const row = values[i];
      if (typeof row !== 'object' || row === null) return undefined;
      let j = 0;
      for (const key in row) if (key !== keys[j++]) return undefined;
      if (j !== ${keys.length}) return undefined;
      ${each((j) => `const v${j} = row[${JSON.stringify(keys[j])}];`)}
      if (Object.getPrototypeOf(row) !== Object.prototype) return undefined;
      ${each((j) => `${areNumbers[j] ? `if (typeof v${j} !== 'number') return null;` : ''} c${j}[i] = v${j};`)}
    }
    return [${keys.map((_, j) => `c${j}`)}];
  }`;
}

/** The columns of plain objects that all have these keys in this order, or else undefined. */
export function fieldsOf(values: Values, keys: string[]): Values[] | undefined {
  if (values.length < MIN_COMPILED_ROWS) return splitAny(values, keys);
  const areNumbers = keys.map((key) => typeof (values[0] as Fields)[key] === 'number');
  const signature = JSON.stringify([keys, areNumbers]);
  const splitter: Splitter = compileSplitter(signature, () => splitterCode(keys, areNumbers));
  const columns = splitter(values, keys);
  return columns === null ? splitAny(values, keys) : columns;
}
