// Parses a user's function of a row, and evaluates the constants in it.
import { types } from 'node:util';
import type { AnyNode, Function as FunctionNode } from 'acorn';
import { internalsOf, parseScript, scopesOf, walk } from '../../rdd/internal/operators.js';

/** What a function's text says, whatever it captures. */
interface Syntax {
  node: FunctionNode;
  parents: Map<AnyNode, AnyNode>;
  /** For each name that it declares, the identifiers that refer to it. */
  uses: Map<AnyNode, AnyNode[]>;
  /** The identifiers that the function does not declare. */
  free: Set<AnyNode>;
  /** Whether it can reach its arguments other than by its parameters. */
  isOpaque: boolean;
  /** Whether it surely changes nothing, so that calling it on fewer rows makes no difference. */
  isPure: boolean;
}

const PURE_GLOBALS = /^(Math|Number|String|Boolean|Date|isNaN|isFinite|parseFloat|parseInt)$/;
const PURE_METHODS = new RegExp(
  '^(get(UTC)?(Time|FullYear|Month|Date|Day|Hours|Minutes|Seconds)|has|includes|' +
    '(starts|ends)With|to(Lower|Upper)Case|trim|slice|substring|indexOf|toFixed|toISOString)$',
);
const EFFECTS =
  /^(AssignmentExpression|UpdateExpression|TaggedTemplateExpression|ThrowStatement|For(In|Of)Statement)$/;
/** Other texts are read in the machine's zone. */
const ZONED_DATE = /^\d{4}-\d\d-\d\d(T.*(Z|[-+]\d\d:\d\d))?$/;
const MOST_CACHED = 1000;
const cache = new Map<string, Syntax | undefined>();

function isPureCallee(callee: AnyNode, free: Set<AnyNode>): boolean {
  if (callee.type === 'Identifier') return free.has(callee) && PURE_GLOBALS.test(callee.name);
  if (callee.type !== 'MemberExpression' || callee.computed) return false;
  if (callee.object.type === 'Identifier' && isPureCallee(callee.object, free)) return true;
  return callee.property.type === 'Identifier' && PURE_METHODS.test(callee.property.name);
}

function parseFunction(source: string): Syntax | undefined {
  // A method is no expression, and a bound function has no source at all.
  const program = parseScript(`(${source})`) ?? parseScript(`({${source}})`);
  const [statement] = program?.body ?? [];
  let node: AnyNode | undefined =
    statement?.type === 'ExpressionStatement' ? statement.expression : undefined;
  if (node?.type === 'ObjectExpression' && 'value' in node.properties[0])
    node = node.properties[0].value;
  if (!program) return undefined;
  if (node?.type !== 'ArrowFunctionExpression' && node?.type !== 'FunctionExpression')
    return undefined;
  const scopes = scopesOf(program);
  const scope = scopes.acquire(node as never, true);
  if (!scope) return undefined;
  const free = new Set(scope.through.map(({ identifier }) => identifier as AnyNode));
  const uses = new Map(
    scopes.scopes
      .flatMap(({ variables }) => variables)
      .map(({ identifiers, references }) => [
        identifiers[0] as AnyNode,
        references.map(({ identifier }) => identifier as AnyNode),
      ]),
  );
  const syntax = {
    node,
    parents: new Map(),
    uses,
    free,
    isOpaque: false,
    isPure: !node.async && !node.generator,
  };
  walk(node, (child, ancestors) => {
    syntax.parents.set(child, ancestors.at(-1));
    if (child.type === 'Identifier' && /^(arguments|eval)$/.test(child.name))
      syntax.isOpaque = true;
    const isCall = child.type === 'CallExpression' || child.type === 'NewExpression';
    const isDelete = child.type === 'UnaryExpression' && child.operator === 'delete';
    if (isCall ? !isPureCallee(child.callee, free) : isDelete || EFFECTS.test(child.type))
      syntax.isPure = false;
  });
  return syntax;
}

/** A function's syntax, and the values that it captures. */
export class FunctionSource {
  #scopes: { object: Record<string, unknown> }[] | undefined;

  private constructor(
    readonly syntax: Syntax,
    private readonly fn: object,
    readonly isSnapshot: boolean,
  ) {}

  /**
   * Returns undefined for a function that cannot be analysed. Captured values count as constants
   * only if tasks get a snapshot of them.
   */
  static of(fn: object, isSnapshot: boolean): FunctionSource | undefined {
    const source = Function.prototype.toString.call(fn);
    if (!cache.has(source)) {
      if (cache.size === MOST_CACHED) cache.clear();
      cache.set(source, parseFunction(source));
    }
    const syntax = cache.get(source);
    return syntax && !syntax.isOpaque ? new FunctionSource(syntax, fn, isSnapshot) : undefined;
  }

  /** Whether a node is the global of this name, and not a variable that hides it. */
  isGlobal(node: AnyNode, name: string): boolean {
    const isFree = node.type === 'Identifier' && node.name === name && this.syntax.free.has(node);
    return isFree && !this.#holderOf(name);
  }

  /** Returns the value of an expression that is the same for every row, and otherwise undefined. */
  constant(node: AnyNode | null): unknown {
    switch (node?.type) {
      case 'Literal':
        return node.value;
      case 'TemplateLiteral':
        return node.expressions.length === 0 ? node.quasis[0].value.cooked : undefined;
      case 'UnaryExpression': {
        const value = this.constant(node.argument);
        return node.operator === '-' && typeof value === 'number' ? -value : undefined;
      }
      case 'ArrayExpression':
        return node.elements.map((element) => this.constant(element));
      case 'Identifier':
        return this.isSnapshot && this.syntax.free.has(node)
          ? this.#holderOf(node.name)?.[node.name]
          : undefined;
      case 'MemberExpression': {
        // A function that is not pure could change the object.
        const owner = this.syntax.isPure ? this.constant(node.object) : undefined;
        const name = this.keyOf(node.property, node.computed);
        if (typeof owner !== 'object' || !owner || types.isProxy(owner) || name === undefined)
          return undefined;
        return Object.getOwnPropertyDescriptor(owner, name)?.value;
      }
      case 'NewExpression': {
        const value = node.arguments.length === 1 ? this.constant(node.arguments[0]) : undefined;
        const isFixed =
          typeof value === 'number' || (typeof value === 'string' && ZONED_DATE.test(value));
        return isFixed && this.isGlobal(node.callee, 'Date') ? new Date(value) : undefined;
      }
      case 'CallExpression': {
        const { callee } = node;
        if (callee.type !== 'MemberExpression') return undefined;
        const date =
          this.keyOf(callee.property, callee.computed) === 'getTime' &&
          this.constant(callee.object);
        return this.syntax.isPure && date instanceof Date ? date.getTime() : undefined;
      }
      default:
        return undefined;
    }
  }

  /** Returns what a captured name, or a member of a captured object, is now. It runs no getter. */
  functionAt(node: AnyNode): unknown {
    if (node.type === 'Identifier')
      return this.syntax.free.has(node) ? this.#holderOf(node.name)?.[node.name] : undefined;
    if (node.type !== 'MemberExpression') return undefined;
    const name = this.keyOf(node.property, node.computed);
    for (
      let link = this.functionAt(node.object);
      name && Object(link) === link && !types.isProxy(link);
    ) {
      const found = Object.getOwnPropertyDescriptor(link, name);
      if (found) return found.value;
      link = Object.getPrototypeOf(link);
    }
    return undefined;
  }

  /** Returns the name of a property, or undefined if it is computed as the function runs. */
  keyOf(key: AnyNode, isComputed: boolean): string | undefined {
    if (!isComputed && key.type === 'Identifier') return key.name;
    const value = this.constant(key);
    return typeof value === 'string' || typeof value === 'number' ? String(value) : undefined;
  }

  #holderOf(name: string): Record<string, unknown> | undefined {
    this.#scopes ??= internalsOf(this.fn).scopes;
    return this.#scopes.find(({ object }) => name in object)?.object;
  }
}
