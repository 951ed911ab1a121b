// Parses a user's function of a row, and finds the values that it captures.
import { types } from 'node:util';
import type { AnyNode, Function as FunctionNode } from 'acorn';
import { internalsOf, parseScript, scopesOf, walk } from '../../rdd/internal/operators.js';

/** What a function's text says, whatever it captures. */
interface Syntax {
  /** The text that the nodes' positions refer to. */
  text: string;
  node: FunctionNode;
  parents: Map<AnyNode, AnyNode>;
  /** For each name that it declares, the identifiers that refer to it. */
  uses: Map<AnyNode, AnyNode[]>;
  /** The reverse of `uses`. */
  declarations: Map<AnyNode, AnyNode>;
  /** The identifiers that the function does not declare. */
  free: Set<AnyNode>;
  /** Whether it can reach its arguments other than by its parameters. */
  isOpaque: boolean;
}

const LONGEST_QUOTE = 40;
const MOST_CACHED = 1000;
const cache = new Map<string, Syntax | undefined>();

function parseFunction(source: string): Syntax | undefined {
  // A method is no expression, and a bound function has no source at all.
  const asExpression = parseScript(`(${source})`);
  const text = asExpression ? `(${source})` : `({${source}})`;
  const program = asExpression ?? parseScript(text);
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
  const declarations = new Map(
    [...uses].flatMap(([declared, own]) => own.map((use): [AnyNode, AnyNode] => [use, declared])),
  );
  const syntax = { text, node, parents: new Map(), uses, declarations, free, isOpaque: false };
  walk(node, (child, ancestors) => {
    syntax.parents.set(child, ancestors.at(-1));
    if (child.type === 'Identifier' && /^(arguments|eval)$/.test(child.name))
      syntax.isOpaque = true;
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

  /** Returns the beginning of a node's source, for a message. */
  textOf({ start, end }: AnyNode): string {
    const text = this.syntax.text.slice(start, end).replace(/\s+/g, ' ');
    return `\`${text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE)}…` : text}\``;
  }

  /** Returns what a captured name, or a member of a captured object, is now. It runs no getter. */
  valueAt(node: AnyNode): unknown {
    if (node.type === 'Identifier')
      return this.syntax.free.has(node) ? this.#holderOf(node.name)?.[node.name] : undefined;
    if (node.type !== 'MemberExpression') return undefined;
    const name = this.keyOf(node.property, node.computed);
    for (
      let link = this.valueAt(node.object);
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
    let value: unknown;
    if (key.type === 'Literal') value = key.value;
    else if (key.type === 'TemplateLiteral' && key.expressions.length === 0)
      value = key.quasis[0].value.cooked;
    // A property of a captured object is no constant, since the function may change it.
    else if (key.type === 'Identifier' && this.isSnapshot) value = this.valueAt(key);
    return typeof value === 'string' || typeof value === 'number' ? String(value) : undefined;
  }

  #holderOf(name: string): Record<string, unknown> | undefined {
    this.#scopes ??= internalsOf(this.fn).scopes;
    return this.#scopes.find(({ object }) => name in object)?.object;
  }
}
