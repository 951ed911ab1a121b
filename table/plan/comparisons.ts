// Finds the simple comparisons that a row must pass for a filter's function to keep it.
import type { AnyNode, CallExpression } from 'acorn';
import { type Field, findColumn, type Schema } from '../column/schema.js';
import type { ColumnFilter } from '../column/source.js';
import type { FunctionSource } from './function-source.js';

type Inequality = '<' | '<=' | '>' | '>=';

/** A column as a function reads it. */
interface Operand {
  column: number;
  type: Field['type'];
}

const MIRRORED: Record<string, Inequality | undefined> = {
  '<': '>',
  '<=': '>=',
  '>': '<',
  '>=': '<=',
};
/** A longer list would cost more to send and test than it saves. */
const MOST_VALUES = 1000;

/** Returns a constant in the terms of `ColumnFilter`, if it is of the column's type. */
function boundOf({ type }: Operand, value: unknown): number | string | undefined {
  if (typeof value !== type || Number.isNaN(value)) return undefined;
  if (typeof value !== 'string') return Number(value);
  return /[\ud800-\uffff]/.test(value) ? undefined : value;
}

class Comparisons {
  /** The column that each identifier holds, or null if it holds the row. */
  readonly #names = new Map<AnyNode, string | null>();

  constructor(
    private readonly source: FunctionSource,
    private readonly schema: Schema,
    parameter = 0,
  ) {
    const { node, uses } = source.syntax;
    const bind = (variable: AnyNode, name: string | null): void => {
      // A declaration with a value can replace a parameter, which a pure function does in no other way.
      const all = uses.get(variable) ?? [];
      if (all.some((use) => source.syntax.parents.get(use)?.type === 'VariableDeclarator')) return;
      for (const use of all) this.#names.set(use, name);
    };
    const row = node.params[parameter];
    if (row?.type === 'Identifier') bind(row, null);
    for (const property of row?.type === 'ObjectPattern' ? row.properties : []) {
      const name = property.type === 'Property' && source.keyOf(property.key, property.computed);
      if (name && property.value.type === 'Identifier') bind(property.value, name);
    }
  }

  /** Lists filters that hold whenever the expression is truthy. */
  of(node: AnyNode): ColumnFilter[] {
    if (node.type === 'LogicalExpression') {
      const [left, right] = [this.of(node.left), this.of(node.right)];
      if (node.operator === '&&') return [...left, ...right];
      return node.operator === '||' ? left.flatMap((a) => right.flatMap((b) => either(a, b))) : [];
    }
    if (node.type === 'BinaryExpression') {
      const { left, operator, right } = node;
      return [
        ...this.#compare(left, operator, right),
        ...this.#compare(right, MIRRORED[operator] ?? operator, left),
      ];
    }
    if (node.type === 'CallExpression') return this.#membership(node);
    const operand = this.#operand(node);
    return operand?.type === 'boolean'
      ? [{ column: operand.column, operator: 'in', values: [1], orMissing: false }]
      : [];
  }

  /** Names a column of times that `node` compares with text, or by identity with anything but null. */
  misusedTime(node: AnyNode): string | undefined {
    if (node.type !== 'BinaryExpression' || !/^([=!]==?|[<>]=?)$/.test(node.operator))
      return undefined;
    for (const [own, other] of [
      [node.left, node.right],
      [node.right, node.left],
    ]) {
      const time = own.type === 'CallExpression' ? undefined : this.#operand(own);
      if (time?.type !== 'time') continue;
      const value = this.source.constant(other) ?? this.source.functionAt(other);
      const isText =
        typeof value === 'string' ||
        other.type === 'TemplateLiteral' ||
        this.#operand(other)?.type === 'string';
      const isNull =
        (other.type === 'Literal' && value === undefined) ||
        this.source.isGlobal(other, 'undefined');
      if (isText || (!MIRRORED[node.operator] && !isNull)) return this.schema[time.column].name;
    }
    return undefined;
  }

  #operand(node: AnyNode): Operand | undefined {
    const isMember = node.type === 'MemberExpression' && this.#names.get(node.object) === null;
    const name = isMember ? this.source.keyOf(node.property, node.computed) : this.#names.get(node);
    if (typeof name === 'string') {
      const column = findColumn(this.schema, name);
      return column < 0 ? undefined : { column, type: this.schema[column].type };
    }
    if (node.type !== 'CallExpression') return undefined;
    const { callee } = node;
    if (callee.type === 'MemberExpression') {
      const time =
        this.source.keyOf(callee.property, callee.computed) === 'getTime' &&
        this.#operand(callee.object);
      return time && time.type === 'time' ? time : undefined;
    }
    const inner = node.arguments.length === 1 ? this.#operand(node.arguments[0]) : undefined;
    const isNumeric = inner?.type === 'number' || inner?.type === 'time';
    return isNumeric && this.source.isGlobal(callee, 'Number') ? inner : undefined;
  }

  #compare(left: AnyNode, operator: string, right: AnyNode): ColumnFilter[] {
    const operand = this.#operand(left);
    if (!operand) return [];
    const { column, type } = operand;
    const given = this.source.constant(right);
    if (!MIRRORED[operator]) {
      const value = boundOf(operand, given);
      if (value === undefined || !/^[=!]==?$/.test(operator)) return [];
      const isNot = operator.startsWith('!');
      return [{ column, operator: isNot ? 'not in' : 'in', values: [value], orMissing: isNot }];
    }
    const value =
      type === 'time'
        ? boundOf({ column, type: 'number' }, given instanceof Date ? given.getTime() : given)
        : boundOf(operand, given);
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

  #membership({ callee, arguments: [item, ...rest] }: CallExpression): ColumnFilter[] {
    const operand = item && rest.length === 0 ? this.#operand(item) : undefined;
    if (!operand || callee.type !== 'MemberExpression') return [];
    const list = this.source.constant(callee.object);
    const kind = { includes: Array, has: Set }[
      this.source.keyOf(callee.property, callee.computed) as string
    ];
    if (!kind || Object(list).constructor !== kind) return [];
    const values = Array.from(list as Iterable<unknown>, (value) => boundOf(operand, value));
    if (values.length > MOST_VALUES || !values.every((value) => value !== undefined)) return [];
    return [{ column: operand.column, operator: 'in', values, orMissing: false }];
  }
}

function either(a: ColumnFilter, b: ColumnFilter): ColumnFilter[] {
  if (a.column !== b.column || a.operator !== 'in' || b.operator !== 'in') return [];
  return [{ ...a, values: [...a.values, ...b.values] }];
}

/** Lists the comparisons of a pure function that is one expression. Any other function has none. */
export function comparisonsOf(source: FunctionSource | undefined, schema: Schema): ColumnFilter[] {
  if (!source?.syntax.isPure) return [];
  const { body } = source.syntax.node;
  const [first, ...rest] = body.type === 'BlockStatement' ? body.body : [];
  const returned =
    first?.type === 'ReturnStatement' && rest.length === 0 ? first.argument : undefined;
  const expression = body.type === 'BlockStatement' ? returned : body;
  return expression ? new Comparisons(source, schema).of(expression) : [];
}

/** Names a column of times that a function compares in a way that cannot mean what it says. */
export function misusedTimeIn(
  source: FunctionSource | undefined,
  schema: Schema,
  parameter: number,
): string | undefined {
  if (!source || !schema.some(({ type }) => type === 'time')) return undefined;
  const comparisons = new Comparisons(source, schema, parameter);
  return [...source.syntax.parents.keys()]
    .map((node) => comparisons.misusedTime(node))
    .find(Boolean);
}
