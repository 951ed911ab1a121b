// Finds the names that a function reads from its row, where it has no expression and is called.
import type { AnyNode, ObjectPattern } from 'acorn';
import { FunctionSource } from './function-source.js';

/** What a function does with its row. */
interface RowUses {
  /** The names that it reads. */
  names: Set<string>;
  /** Names that may be read by code that could not be followed to its end. */
  optionalNames: Set<string>;
  /** Whether it may read columns other than `names`. */
  readsAll: boolean;
  /** Whether it reads names that it computes. */
  computesNames: boolean;
  /** Whether code that was not analysed gets the row. */
  escapes: boolean;
  /** Whether it adds names to the row or tests for them, so that an unknown one is no mistake. */
  allowsUnknown: boolean;
}

/** Calls are followed this deep, to check the names in the user's helpers. */
const MOST_CALLS = 3;

function addPattern(source: FunctionSource, pattern: ObjectPattern, uses: RowUses): void {
  for (const property of pattern.properties) {
    const name =
      property.type === 'Property' ? source.keyOf(property.key, property.computed) : undefined;
    if (name !== undefined) uses.names.add(name);
    else uses.readsAll = true;
    if (name === undefined && property.type === 'Property') uses.computesNames = true;
  }
}

function addCall(callee: RowUses, uses: RowUses): void {
  // A library's function probes for properties such as `length`, and always passes the row on.
  for (const name of callee.names) (callee.escapes ? uses.optionalNames : uses.names).add(name);
  for (const name of callee.optionalNames) uses.optionalNames.add(name);
  uses.readsAll = true;
  uses.computesNames ||= callee.computesNames;
  uses.escapes ||= callee.escapes;
  uses.allowsUnknown ||= callee.allowsUnknown;
}

function addUse(source: FunctionSource, row: AnyNode, depth: number, uses: RowUses): void {
  const { parents } = source.syntax;
  const parent = parents.get(row);
  if (parent?.type === 'VariableDeclarator' && parent.id === row) return;
  if (parent?.type === 'VariableDeclarator') {
    const declaration = parents.get(parent);
    const isFixed = declaration?.type === 'VariableDeclaration' && declaration.kind === 'const';
    if (isFixed || parent.id.type === 'ObjectPattern')
      return addBinding(source, parent.id, depth, uses);
  }
  if (parent?.type === 'AssignmentPattern' && parent.left === row) return;
  if (parent?.type === 'CallExpression' && depth < MOST_CALLS) {
    const callee = source.valueAt(parent.callee);
    const position = parent.arguments.indexOf(row as never);
    if (
      typeof callee === 'function' &&
      !parent.arguments.some(({ type }) => type === 'SpreadElement')
    ) {
      const inner = usesOf(FunctionSource.of(callee, source.isSnapshot), position, depth + 1);
      addCall(inner, uses);
      return inner.escapes ? addEscape(source, uses) : undefined;
    }
  }
  if (parent?.type === 'MemberExpression' && parent.object === row) {
    const outer = parents.get(parent);
    const isCalled = outer?.type === 'CallExpression' && outer.callee === parent;
    const isWritten = outer?.type === 'AssignmentExpression' && outer.left === parent;
    if (!isCalled && !isWritten) {
      const name = source.keyOf(parent.property, parent.computed);
      if (name !== undefined) uses.names.add(name);
      else uses.readsAll = uses.computesNames = true;
      return;
    }
    uses.allowsUnknown = true;
  }
  if (parent?.type === 'BinaryExpression' && parent.operator === 'in') uses.allowsUnknown = true;
  if (parent?.type === 'CallExpression' && parent.callee.type === 'MemberExpression') {
    const { object, property, computed } = parent.callee;
    const method = source.isGlobal(object, 'Object') && source.keyOf(property, computed);
    if (method === 'hasOwn' || method === 'assign') uses.allowsUnknown = true;
  }
  addEscape(source, uses);
}

/** The row goes where it cannot be followed, so any name that the function reads may be a column. */
function addEscape(source: FunctionSource | undefined, uses: RowUses): void {
  uses.readsAll = uses.escapes = true;
  for (const node of source?.syntax.parents.keys() ?? []) {
    const key =
      node.type === 'MemberExpression' ? node.property : node.type === 'Property' && node.key;
    if (key && key.type === 'Identifier' && !(node as { computed: boolean }).computed)
      uses.optionalNames.add(key.name);
  }
}

/** Follows the row into the parameter or the constant that takes it. */
function addBinding(source: FunctionSource, given: AnyNode, depth: number, uses: RowUses): void {
  const target = given.type === 'AssignmentPattern' ? given.left : given;
  const references = source.syntax.uses.get(target);
  if (target.type === 'ObjectPattern') addPattern(source, target, uses);
  else if (references) for (const row of references) addUse(source, row, depth, uses);
  else addEscape(source, uses);
}

/** Describes a function that only reads these names. */
export const onlyNames = (names: Iterable<string>): RowUses => ({
  names: new Set(names),
  optionalNames: new Set(),
  readsAll: false,
  computesNames: false,
  escapes: false,
  allowsUnknown: false,
});

/** Analyses the parameter at `position`. Without a source, the function may do anything. */
export function usesOf(source: FunctionSource | undefined, position = 0, depth = 0): RowUses {
  const uses = onlyNames([]);
  const parameters = source?.syntax.node.params ?? [];
  const parameter = parameters[position];
  if (source && parameter) addBinding(source, parameter, depth, uses);
  else if (!source || parameters.at(-1)?.type === 'RestElement') addEscape(source, uses);
  return uses;
}
