// What an expression does with a name, as far as its syntax tells.
import { types } from 'node:util';
import type { AnyNode } from 'acorn';

/** The step of a `Use` that calls the value reached so far. */
export const CALL = '()';
/** The step of a `Use` that reads a member whose name is computed. */
export const COMPUTED = '[]';

/** One use of a name. `a.b[i].c(x)` has the steps `b`, `COMPUTED`, `c` and `CALL`. */
export interface Use {
  steps: string[];
  /** What happens to the value that the steps lead to. */
  end: 'assigned' | 'discarded' | 'argument' | 'aliased' | 'read';
  isAwaited: boolean;
}

/** Returns the name of the member that an expression reads, or `COMPUTED`. */
export function memberName({ computed, property }: AnyNode & { type: 'MemberExpression' }): string {
  if (!computed) return (property as { name: string }).name;
  return property.type === 'Literal' ? String(property.value) : COMPUTED;
}

function endOf(node: AnyNode, parent: AnyNode): Use['end'] {
  switch (parent.type) {
    case 'AssignmentExpression':
      return parent.left === node ? 'assigned' : 'aliased';
    case 'UpdateExpression':
    case 'ArrayPattern':
      return 'assigned';
    case 'UnaryExpression':
      if (parent.operator === 'void') return 'discarded';
      return parent.operator === 'delete' ? 'assigned' : 'read';
    case 'ExpressionStatement':
    case 'SequenceExpression':
      return 'discarded';
    case 'CallExpression':
    case 'NewExpression':
      return 'argument';
    case 'VariableDeclarator':
      return parent.id.type === 'Identifier' ? 'aliased' : 'read';
    default:
      return 'read';
  }
}

/**
 * Follows a name outwards through members and calls. `chain` holds the expression after each step,
 * and `parent` is the node around the whole of it.
 */
export function useOf(
  name: AnyNode,
  ancestors: AnyNode[],
): { use: Use; chain: AnyNode[]; parent: AnyNode } {
  const steps: string[] = [];
  const chain: AnyNode[] = [];
  let isAwaited = false;
  for (let node = name, i = ancestors.length - 1; ; node = ancestors[i--]) {
    const parent = ancestors[i];
    const isCall = parent.type === 'CallExpression' || parent.type === 'NewExpression';
    if (parent.type === 'MemberExpression' && parent.object === node)
      steps.push(memberName(parent));
    else if (isCall && parent.callee === node) steps.push(CALL);
    else if (parent.type === 'AwaitExpression') isAwaited = true;
    else if (parent.type === 'SequenceExpression' && parent.expressions.at(-1) === node) continue;
    else if (parent.type !== 'ChainExpression')
      return { use: { steps, end: endOf(node, parent), isAwaited }, chain, parent };
    if (chain.length < steps.length) chain.push(parent);
  }
}

/** The names of the methods that a use calls, in order. */
export function methodsOf(steps: string[]): string[] {
  return steps.filter((step, i) => step !== CALL && steps[i + 1] === CALL);
}

/** Methods of the standard classes that leave their object as it is. */
export const READING_METHODS: ReadonlySet<string> = new Set([
  ...Object.getOwnPropertyNames(String.prototype),
  ...Object.getOwnPropertyNames(Number.prototype),
  ...`get has keys values entries forEach map filter find findIndex findLast some every reduce
    flat flatMap join subarray toSorted toReversed test getTime toISOString hasOwnProperty`.split(
    /\s+/,
  ),
]);

const isContainer = (value: object): boolean =>
  Array.isArray(value) ||
  ArrayBuffer.isView(value) ||
  [Object, Map, Set].some((type) => Object.getPrototypeOf(value) === type.prototype);

/** Returns the object that a use of `value` may change, if there is one. It runs no getter. */
export function objectChangedBy({ steps, end }: Use, value: unknown): object | undefined {
  let target = value;
  let rest = steps;
  while (Object(target) === target && !types.isProxy(target)) {
    const [key, next] = rest;
    const isLast = next === CALL || (end === 'assigned' && rest.length === 1);
    const member = Object.getOwnPropertyDescriptor(target, key);
    if (rest.length > 0 && !isLast && member && 'value' in member) {
      [target, rest] = [member.value, rest.slice(1)];
      continue;
    }
    if (end === 'assigned') return target as object;
    if (typeof target === 'function') return undefined;
    const escapes = rest.length === 0 && (end === 'argument' || end === 'aliased');
    const mayChange = escapes
      ? isContainer(target as object)
      : methodsOf(rest).some((method) => !READING_METHODS.has(method));
    return mayChange ? (target as object) : undefined;
  }
  return undefined;
}
