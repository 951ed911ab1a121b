// Tells whether an expression of the program gives the same result when a task thread runs it.
import type { AnyNode } from 'acorn';
import { walk } from '../syntax.js';
import { CALL, READING_METHODS } from '../uses.js';
import { calleeName } from './references.js';
import type { NameUse, ProgramScript } from './script.js';
import type { Target } from './scripts.js';
import { isFunction } from './top-level.js';
import { resolveUse } from './unchanged.js';

/** Thrown for code that a task thread cannot run again. The message completes "because". */
export class NotRepeatable extends Error {}

const PURE_BUILTINS = /^(node:)?(path|url|util|querystring|buffer)(\/|$)/;
const IMPURE_GLOBALS =
  /^(crypto|performance|fetch|console|set(Timeout|Interval|Immediate)|global\w*)$/;
const VARYING = /random|uuid|nanoid|ulid|cuid|^v[1467]$|^now$/i;

/** Whether a function inside an expression runs while the expression is evaluated. */
function runsAtOnce(fn: AnyNode, parent: AnyNode | undefined): boolean {
  if (parent?.type !== 'CallExpression') return false;
  const name = calleeName(parent.callee);
  return parent.callee === fn || name === 'from' || READING_METHODS.has(name);
}

/**
 * Lists the uses of top-level names that run while a node is evaluated or, for a function, called.
 * Throws if that code awaits.
 */
export function eagerUses(script: ProgramScript, root: AnyNode): NameUse[] {
  const reached = new Set<AnyNode>();
  // tsx wraps a function in a call that only gives it its name.
  const isNamed = root.type === 'CallExpression' && calleeName(root.callee) === '__name';
  const start = isNamed ? root.arguments[0] : root;
  walk(start, (node, ancestors) => {
    if (node !== start && isFunction(node) && !runsAtOnce(node, ancestors.at(-1))) return false;
    if (node.type === 'AwaitExpression' && !isFunction(start))
      throw new NotRepeatable(`it awaits at ${script.lineOf(node)}`);
    return reached.add(node);
  });
  return script.uses.filter(({ node }) => reached.has(node));
}

function isImpure(target: Target, use: NameUse, isCalled: boolean, call: AnyNode): boolean {
  const last = target.keys.at(-1) ?? '';
  const isBare = isCalled && 'arguments' in call && call.arguments.length === 0;
  if (target.kind === 'builtin') return !PURE_BUILTINS.test(target.specifier);
  if (target.kind === 'global') {
    const { name, keys } = target;
    if (name === 'process') return !/^(env\.\w+|argv|stdout|stderr)\b/.test(keys.join('.'));
    return IMPURE_GLOBALS.test(name) || VARYING.test(last) || (name === 'Date' && isBare);
  }
  if (target.kind !== 'package' || !isCalled) return false;
  const name =
    last === '' || last === 'default' ? target.file.replace(/^.*node_modules./, '') : last;
  // A schema's `z.uuid()` describes a value, and does not make one.
  if (/node_modules.(zod|valibot|yup|joi)\W/.test(target.file)) return false;
  return (
    VARYING.test(name) || (isBare && /^(dayjs|moment)\W/.test(name) && use.end !== 'discarded')
  );
}

/** Throws if a use reads the clock, random numbers, files or anything else of the driver's. */
export function checkPure(script: ProgramScript, use: NameUse): void {
  const { target, keyCount, rest } = resolveUse(script, use);
  if (!target || !isImpure(target, use, rest[0] === CALL, use.chain[keyCount])) return;
  const what = script.textOf(use.chain[keyCount - 1] ?? use.node).replace(/^\w+_(\w+|\d+)\./, '');
  throw new NotRepeatable(`it uses ${what} at ${script.lineOf(use.node)}`);
}
