import type { AnyNode } from 'acorn';
import { COMPUTED, memberName } from '../uses.js';

/** How `default` is read: as Node's `import` does, as a compiler's helper does, or as any member. */
export type ImportForm = 'import' | 'interop' | 'require';

/** An expression that only names something: a variable or a module, and members of it. */
export type Reference = { keys: string[] } & (
  | { name: string }
  | { specifier: string; form: ImportForm }
);

const INTEROP = /^_*(toESM|importDefault|importStar|interop_?require\w+)$/i;

/** The last name in a callee: `f` in `f`, `a.f` and `(0, a.f)`. */
export function calleeName(callee: AnyNode): string {
  if (callee.type === 'SequenceExpression') return calleeName(callee.expressions.at(-1) as AnyNode);
  if (callee.type === 'MemberExpression') return memberName(callee);
  return callee.type === 'Identifier' ? callee.name : '';
}

function moduleReference(node: AnyNode | undefined, form: ImportForm): Reference | undefined {
  const specifier = node?.type === 'Literal' ? node.value : undefined;
  return typeof specifier === 'string' ? { specifier, form, keys: [] } : undefined;
}

/** Returns what an expression names, if it does nothing else. */
export function referenceOf(node: AnyNode): Reference | undefined {
  switch (node.type) {
    case 'Identifier':
      return { name: node.name, keys: [] };
    case 'MemberExpression': {
      const [owner, key] = [referenceOf(node.object), memberName(node)];
      return owner && key !== COMPUTED ? { ...owner, keys: [...owner.keys, key] } : undefined;
    }
    case 'AwaitExpression': {
      const awaited = referenceOf(node.argument);
      return awaited && 'specifier' in awaited ? awaited : undefined;
    }
    case 'ImportExpression':
      return moduleReference(node.source, 'import');
    case 'CallExpression': {
      const name = calleeName(node.callee);
      const [first, isNodeMode] = node.arguments;
      if (name === 'require') return moduleReference(first, 'require');
      if (/^__vi\w*_import__$/.test(name)) return moduleReference(first, 'interop');
      const inner = INTEROP.test(name) && first ? referenceOf(first) : undefined;
      const form = name === '__toESM' && isNodeMode ? 'import' : 'interop';
      return inner && 'specifier' in inner ? { ...inner, form } : undefined;
    }
    default:
      return undefined;
  }
}
