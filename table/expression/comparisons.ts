// Finds the simple comparisons that a row must pass for a filter's function to keep it.
import type { ColumnFilter } from '../column/source.js';
import type { ColumnNode, Expression } from './expression.js';

type Inequality = '<' | '<=' | '>' | '>=';

const MIRRORED: Record<string, Inequality | undefined> = {
  '<': '>',
  '<=': '>=',
  '>': '<',
  '>=': '<=',
};
/** A longer list would cost more to send and test than it saves. */
const MOST_VALUES = 1000;
/**
 * Date texts that mean the same instant on every machine. Others depend on the task's time zone.
 */
const ZONED_DATE = /^\d{4}-\d\d-\d\d(T.*(Z|[-+]\d\d:\d\d))?$/;
const ARITHMETIC: Record<string, ((a: number, b: number) => number) | undefined> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': (a, b) => a / b,
};

/** Returns the operand of `x.getTime()`, `Number(x)` or `+x`. */
function convertedIn(node: Expression): Expression | undefined {
  if (!('operands' in node) || node.operands.length !== 1) return undefined;
  return ['getTime', 'Number', '+'].includes(node.name) ? node.operands[0] : undefined;
}

/** Returns the value of an expression that is the same in every task, and otherwise undefined. */
function constantOf(node: Expression): unknown {
  if (node.kind === 'constant') return node.value;
  if (!('operands' in node)) return undefined;
  const values = node.operands.map(constantOf);
  const [a, b] = values;
  if (convertedIn(node)) return a instanceof Date ? a.getTime() : undefined;
  const isFixed = typeof a === 'number' || (typeof a === 'string' && ZONED_DATE.test(a));
  if (node.name === 'new Date') return isFixed && values.length === 1 ? new Date(a) : undefined;
  if (node.name === 'Date.parse')
    return isFixed && typeof a === 'string' ? Date.parse(a) : undefined;
  if (!values.every((value) => typeof value === 'number')) return undefined;
  if (node.name === 'Date.UTC') return Reflect.apply(Date.UTC, Date, values);
  if (node.name === '-' && values.length === 1) return -(a as number);
  return ARITHMETIC[node.name]?.(a as number, b as number);
}

/** Returns the column whose own value, or whose number, an expression gives. */
function operandOf(node: Expression): ColumnNode | undefined {
  if (node.kind === 'column') return node;
  const inner = convertedIn(node);
  return inner?.kind === 'column' && /number|time/.test(inner.type) ? inner : undefined;
}

/** Returns a constant in the terms of `ColumnFilter`, if it is of this type. */
function boundOf(type: string, value: unknown): number | string | undefined {
  if (typeof value !== type || Number.isNaN(value)) return undefined;
  if (typeof value !== 'string') return Number(value);
  return /[\ud800-\uffff]/.test(value) ? undefined : value;
}

function compare(left: Expression, operator: string, right: Expression): ColumnFilter[] {
  const operand = operandOf(left);
  if (!operand) return [];
  const { column, type } = operand;
  const given = constantOf(right);
  if (!MIRRORED[operator]) {
    // A Date equals no constant, but its number does. That of a missing time is 0.
    const isMillis = type === 'time' && left !== operand;
    const value = boundOf(isMillis ? 'number' : type, given);
    if (value === undefined || !/^[=!]==?$/.test(operator)) return [];
    const isNot = operator.startsWith('!');
    const orMissing = isNot || (isMillis && value === 0);
    return [{ column, operator: isNot ? 'not in' : 'in', values: [value], orMissing }];
  }
  const value =
    type === 'time'
      ? boundOf('number', given instanceof Date ? given.getTime() : given)
      : boundOf(type, given);
  if (value === undefined) return [];
  // A missing number is NaN, which fails every comparison. Other missing values are null, which
  // JavaScript compares as 0.
  const zero = type === 'number' ? Number.NaN : 0;
  const bound = Number(value);
  const orMissing = {
    '<': zero < bound,
    '<=': zero <= bound,
    '>': zero > bound,
    '>=': zero >= bound,
  }[operator as Inequality];
  return [{ column, operator: operator as Inequality, value, orMissing }];
}

function membership([list, item, ...rest]: Expression[]): ColumnFilter[] {
  const operand = item && rest.length === 0 ? operandOf(item) : undefined;
  const items = constantOf(list);
  if (!operand || !(Array.isArray(items) || items instanceof Set)) return [];
  const values = Array.from(items, (value) => boundOf(operand.type, value));
  if (values.length > MOST_VALUES || !values.every((value) => value !== undefined)) return [];
  return [{ column: operand.column, operator: 'in', values, orMissing: false }];
}

function either(a: ColumnFilter, b: ColumnFilter): ColumnFilter[] {
  if (a.column !== b.column || a.operator !== 'in' || b.operator !== 'in') return [];
  return [{ ...a, values: [...a.values, ...b.values], orMissing: a.orMissing || b.orMissing }];
}

/** Lists filters that hold whenever the expression is truthy. */
export function comparisonsOf(node: Expression): ColumnFilter[] {
  if (node.kind === 'column' && node.type === 'boolean')
    return [{ column: node.column, operator: 'in', values: [1], orMissing: false }];
  if (!('operands' in node)) return [];
  const { kind, name, operands } = node;
  const [left, right] = operands;
  if (kind === 'let') return comparisonsOf(right);
  if (name === 'has' || name === 'includes') return membership(operands);
  if (kind !== 'operator' || operands.length !== 2) return [];
  if (name === '&&') return operands.flatMap(comparisonsOf);
  if (name === '||') {
    const others = comparisonsOf(right);
    return comparisonsOf(left).flatMap((a) => others.flatMap((b) => either(a, b)));
  }
  return [...compare(left, name, right), ...compare(right, MIRRORED[name] ?? name, left)];
}

/** Guesses the share of rows that pass a test, by the rules of System R (Selinger et al., 1979). */
export function selectivityOf(node: Expression | undefined): number {
  if (node?.kind !== 'operator') return 1 / 3;
  if (/^[=!]==?$/.test(node.name)) return node.name.startsWith('=') ? 0.1 : 0.9;
  if (!/^(!|&&|\|\|)$/.test(node.name)) return 1 / 3;
  const [a, b] = node.operands.map(selectivityOf);
  return node.name === '!' ? 1 - a : node.name === '&&' ? a * b : a + b - a * b;
}
