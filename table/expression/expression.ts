// A row function that is known to change nothing, as a tree. Every node means what it means in
// JavaScript, and gives a primitive or a Date.
import type { ScalarType } from '../column/schema.js';

/** A cell of the row. */
export interface ColumnNode {
  kind: 'column';
  /** The position in the schema. For a function of two rows, the second's follow the first's. */
  column: number;
  type: ScalarType;
}

/** A node with operands. */
export interface Operation {
  /**
   * An operator is JavaScript's, '?:' or '[]'. A function is a global one, such as 'Math.abs' or
   * 'new Date'. A method's first operand is its receiver. 'let' gives its first operand a name,
   * which its second can use.
   */
  kind: 'operator' | 'function' | 'method' | 'let';
  name: string;
  operands: Expression[];
}

/** A constant may also be a collection or a RegExp, where a method takes one. */
export type Expression =
  | ColumnNode
  | Operation
  | { kind: 'constant'; value: unknown }
  | { kind: 'variable'; name: string };

/** Gives each column its position among `held`. */
export function renumbered(node: Expression, held: readonly number[]): Expression {
  if (node.kind === 'column') return { ...node, column: held.indexOf(node.column) };
  if (!('operands' in node)) return node;
  return { ...node, operands: node.operands.map((operand) => renumbered(operand, held)) };
}
