// Turns a row function into an expression, if every part of it is known to be pure. Purity is judged
// from the values that the function captures, and never from their names.
import type { AnyNode, CallExpression, MemberExpression, NewExpression } from 'acorn';
import { isSentByValue } from '../../rdd/internal/operators.js';
import { findColumn, isParsed, type ScalarType, type Schema } from '../column/schema.js';
import {
  dataProperty,
  isDateClass,
  isPlain,
  isPlainPattern,
  isPureOn,
  isPureOnCells,
  NAMESPACES,
  PURE_FUNCTIONS,
} from './builtins.js';
import type { Expression, Operation } from './expression.js';
import { FunctionSource } from './function-source.js';

/** What is known of a function. */
export interface Analysis {
  /** Undefined if the function has to be called. */
  expression: Expression | undefined;
  /** The names that the expression reads from each row, as the function spells them. */
  names: Set<string>[];
  /** Why there is no expression. */
  reason: string | undefined;
  /** A column of times that it compares with text, or by identity with anything but null. */
  misusedTime: string | undefined;
}

/** What a name or a part of the source stands for. A row may only be read from, or passed to a helper. */
type Term = Expression | { kind: 'row'; side: number };

/** One call of the function or of a helper. */
interface Frame {
  source: FunctionSource;
  /** What each declared name holds. */
  bindings: Map<AnyNode, Term>;
  caller: Frame | undefined;
  /** The values that the `?.` of the present chain test. */
  guards: Expression[];
}

/** Helpers and the code after an `if` are copied into the tree, which this keeps from exploding. */
const MOST_NODES = 2000;
const UNKNOWN: Expression = { kind: 'variable', name: '' };

const constant = (value: unknown): Expression => ({ kind: 'constant', value });
const operator = (name: string, ...operands: Expression[]): Operation => ({
  kind: 'operator',
  name,
  operands,
});

/** After it meets something unknown it goes on, to find any misused time. */
class Analyzer {
  reason: string | undefined;
  misusedTime: string | undefined;
  readonly names: Set<string>[];
  readonly #schemas: Schema[];
  readonly #sources = new Map<object, FunctionSource | undefined>();
  #nodes = 0;
  #variables = 0;

  constructor(schemas: Schema[]) {
    this.#schemas = schemas;
    this.names = schemas.map(() => new Set());
  }

  /** Returns what a function gives for these arguments. */
  inline(source: FunctionSource, args: Term[], caller?: Frame): Expression {
    const frame: Frame = { source, bindings: new Map(), caller, guards: [] };
    const { params, body, async, generator } = source.syntax.node;
    if (async || generator) return this.#refuse('is async or a generator');
    const bindFrom = (i: number): Expression => {
      if (i < Math.max(params.length, args.length))
        return this.#bind(params[i], args[i] ?? constant(undefined), frame, () => bindFrom(i + 1));
      return body.type === 'BlockStatement'
        ? this.#run(body.body, frame)
        : this.#plain(body, frame);
    };
    return bindFrom(0);
  }

  #refuse(reason: string): Expression {
    this.reason ??= reason;
    return UNKNOWN;
  }

  #unknown(node: AnyNode, frame: Frame): Expression {
    this.#refuse(`has ${frame.source.textOf(node)}`);
    for (const child of Object.values(node).flat())
      if (typeof child?.type === 'string') this.#term(child, frame);
    return UNKNOWN;
  }

  /** Gives a term to a parameter or a constant, and returns what `rest` then computes. */
  #bind(target: AnyNode | undefined, term: Term, frame: Frame, rest: () => Expression): Expression {
    if (target?.type === 'ObjectPattern' && term.kind === 'row') {
      for (const part of target.properties) {
        const name = part.type === 'Property' && frame.source.keyOf(part.key, part.computed);
        if (name && part.value.type === 'Identifier')
          frame.bindings.set(part.value, this.#column(term.side, name));
        else this.#unknown(part, frame);
      }
      return rest();
    }
    if (target && target.type !== 'Identifier') this.#unknown(target, frame);
    const name = `v${this.#variables++}`;
    const isComputed = 'operands' in term;
    if (target) frame.bindings.set(target, isComputed ? { kind: 'variable', name } : term);
    return isComputed ? { kind: 'let', name, operands: [term, rest()] } : rest();
  }

  /** Returns what a list of statements returns. */
  #run([first, ...rest]: AnyNode[], frame: Frame): Expression {
    if (!first) return constant(undefined);
    if (this.#nodes++ > MOST_NODES) return this.#refuse('is too long');
    if (first.type === 'ReturnStatement')
      return first.argument ? this.#plain(first.argument, frame) : constant(undefined);
    if (first.type === 'BlockStatement') return this.#run([...first.body, ...rest], frame);
    if (first.type === 'IfStatement') {
      const test = this.#plain(first.test, frame);
      const branches = [first.consequent, first.alternate ?? []];
      return operator('?:', test, ...branches.map((own) => this.#run([own, rest].flat(), frame)));
    }
    if (first.type === 'VariableDeclaration' && /^(const|let)$/.test(first.kind)) {
      const [{ id, init }, ...declarations] = first.declarations;
      const after = declarations.length > 0 ? [{ ...first, declarations }, ...rest] : rest;
      const term = init ? this.#term(init, frame) : constant(undefined);
      return this.#bind(id, term, frame, () => this.#run(after, frame));
    }
    this.#unknown(first, frame);
    return this.#run(rest, frame);
  }

  #column(side: number, name: string): Expression {
    const schema = this.#schemas[side];
    const column = findColumn(schema, name);
    const field = schema[column];
    if (!field || (name in Object.prototype && field.name !== name))
      return this.#refuse(`reads ${name}, which is no column`);
    if (field.type === 'vector' || isParsed(field))
      return this.#refuse(`reads ${name}, which is no number, text, boolean or time`);
    this.names[side].add(name);
    const first = side === 0 ? 0 : this.#schemas[0].length;
    return { kind: 'column', column: first + column, type: field.type as ScalarType };
  }

  /** Returns a node that gives a primitive or a Date. */
  #plain(node: AnyNode, frame: Frame, term = this.#term(node, frame)): Expression {
    if (term.kind === 'row') return this.#refuse('passes its row on');
    if (term.kind !== 'constant' || isPlain(term.value)) return term;
    return this.#refuse(`uses ${frame.source.textOf(node)}, which is no plain value`);
  }

  #term(node: AnyNode, frame: Frame): Term {
    if (this.#nodes++ > MOST_NODES) return this.#refuse('is too long');
    const plain = (...nodes: AnyNode[]): Expression[] => nodes.map((n) => this.#plain(n, frame));
    switch (node.type) {
      case 'Literal':
        return constant(node.value);
      case 'Identifier':
        return this.#name(node, frame);
      case 'TemplateLiteral': {
        const values = plain(...node.expressions);
        const operands = node.quasis.flatMap(({ value }, i) => [
          constant(value.cooked),
          ...values.slice(i, i + 1),
        ]);
        return values.length === 0 ? operands[0] : { kind: 'method', name: 'concat', operands };
      }
      case 'ArrayExpression': {
        const items = node.elements.map((item) => (item ? plain(item)[0] : UNKNOWN));
        const values = items.map(valueOfLiteral);
        if (values.includes(undefined)) return this.#refuse(`has ${frame.source.textOf(node)}`);
        return constant(values);
      }
      case 'UnaryExpression':
        if (node.operator === 'delete') break;
        return operator(node.operator, ...plain(node.argument));
      case 'BinaryExpression':
      case 'LogicalExpression': {
        if (node.operator === 'in' || node.operator === 'instanceof') break;
        const operands = plain(node.left, node.right);
        if (/^([=!]==?|[<>]=?)$/.test(node.operator)) this.#checkTimes(node.operator, operands);
        return operator(node.operator, ...operands);
      }
      case 'ConditionalExpression':
        return operator('?:', ...plain(node.test, node.consequent, node.alternate));
      case 'ChainExpression': {
        const chain: Frame = { ...frame, guards: [] };
        const end = this.#plain(node.expression, chain);
        return chain.guards.reduceRight(
          (rest, guard) =>
            operator('?:', operator('==', guard, constant(null)), constant(undefined), rest),
          end,
        );
      }
      case 'MemberExpression':
        return this.#member(node, this.#term(node.object, frame), frame);
      case 'CallExpression':
      case 'NewExpression':
        return this.#call(node, frame);
    }
    return this.#unknown(node, frame);
  }

  #name(node: AnyNode & { name: string }, { source, bindings }: Frame): Term {
    const { name } = node;
    const declaration = source.syntax.declarations.get(node);
    if (declaration) return bindings.get(declaration) ?? this.#refuse(`uses ${name}`);
    if (!source.syntax.free.has(node)) return this.#refuse(`uses ${name}`);
    if (!source.isGlobal(node, name)) {
      if (!source.isSnapshot) this.#refuse(`uses ${name}, which may change in a local context`);
      return this.#captured(source.valueAt(node), name);
    }
    const { value, writable } = Object.getOwnPropertyDescriptor(globalThis, name) ?? {};
    const isKnown = NAMESPACES.has(value) || PURE_FUNCTIONS.has(value);
    return isKnown || writable === false ? constant(value) : this.#refuse(`uses ${name}`);
  }

  #captured(value: unknown, text: string): Expression {
    const isKnown = NAMESPACES.has(value) || PURE_FUNCTIONS.has(value) || isSentByValue(value);
    return isKnown ? constant(value) : this.#refuse(`uses ${text}, from Node or a package`);
  }

  #member(node: MemberExpression, owner: Term, frame: Frame): Expression {
    const key = this.#key(node, frame);
    const text = frame.source.textOf(node);
    if (key === undefined) return this.#refuse(`has ${text}`);
    if (owner.kind === 'row') return this.#column(owner.side, key);
    if (owner.kind === 'constant' && !isPlain(owner.value)) {
      const found = dataProperty(Object(owner.value), key);
      if (found) return this.#captured(found.value, text);
    } else if (/^(length|\d+)$/.test(key)) {
      if (node.optional) frame.guards.push(owner);
      return operator('[]', owner, constant(key === 'length' || `${+key}` !== key ? key : +key));
    }
    return this.#refuse(`reads ${text}, which is no plain data`);
  }

  #key({ property, computed }: MemberExpression, frame: Frame): string | undefined {
    if (!computed) return property.type === 'Identifier' ? property.name : undefined;
    const value = valueOfLiteral(this.#plain(property, frame));
    return typeof value === 'string' || typeof value === 'number' ? String(value) : undefined;
  }

  #call(node: CallExpression | NewExpression, frame: Frame): Expression {
    const { callee } = node;
    const refuse = (): Expression => {
      this.#refuse(`calls ${frame.source.textOf(callee)}, which is not known to be pure`);
      for (const argument of node.arguments) this.#term(argument, frame);
      return UNKNOWN;
    };
    const plainArguments = (takesPatterns = false): Expression[] =>
      node.arguments.map((argument) => {
        const term = this.#term(argument, frame);
        const isPattern = takesPatterns && term.kind === 'constant' && isPlainPattern(term.value);
        return isPattern ? term : this.#plain(argument, frame, term);
      });
    if ('optional' in node && node.optional) return refuse();
    let target: Term;
    if (callee.type === 'MemberExpression' && node.type === 'CallExpression') {
      const owner = this.#term(callee.object, frame);
      const name = this.#key(callee, frame);
      if (owner.kind === 'row' || name === undefined) return refuse();
      const object = owner.kind === 'constant' && !isPlain(owner.value) && Object(owner.value);
      if (object ? isPureOn(object, name) : isPureOnCells(name)) {
        if (callee.optional) frame.guards.push(owner);
        return { kind: 'method', name, operands: [owner, ...plainArguments(!object)] };
      }
      if (!object || !dataProperty(object, name)) return refuse();
      target = this.#member(callee, owner, frame);
    } else target = this.#term(callee, frame);
    const fn = target.kind === 'constant' ? target.value : undefined;
    if (node.type === 'NewExpression') {
      // Without arguments it reads the clock.
      if (!isDateClass(fn) || node.arguments.length === 0) return refuse();
      return { kind: 'function', name: 'new Date', operands: plainArguments() };
    }
    const name = PURE_FUNCTIONS.get(fn);
    if (name) return { kind: 'function', name, operands: plainArguments() };
    const source = this.#helper(fn, frame);
    if (!source) return refuse();
    const args = node.arguments.map((argument) => this.#term(argument, frame));
    return this.inline(source, args, frame);
  }

  /** Returns the source of a function of the user's, unless the call is recursive. */
  #helper(fn: unknown, frame: Frame): FunctionSource | undefined {
    if (typeof fn !== 'function') return undefined;
    if (!this.#sources.has(fn))
      this.#sources.set(fn, FunctionSource.of(fn, frame.source.isSnapshot));
    const source = this.#sources.get(fn);
    for (let open: Frame | undefined = frame; open; open = open.caller)
      if (open.source === source) return undefined;
    return source;
  }

  #checkTimes(comparison: string, operands: Expression[]): void {
    for (const [own, other] of [operands, operands.toReversed()]) {
      if (own.kind !== 'column' || own.type !== 'time') continue;
      const isText =
        other.kind === 'constant'
          ? typeof other.value === 'string'
          : other.kind === 'column'
            ? other.type === 'string'
            : other.name === 'concat';
      const isNull = other.kind === 'constant' && (other.value ?? null) === null;
      if (isText || (/^[=!]/.test(comparison) && !isNull))
        this.misusedTime ??= this.#schemas.flat()[own.column].name;
    }
  }
}

/** Returns the value of a constant, which may have a minus sign. */
function valueOfLiteral(node: Expression): unknown {
  if (node.kind === 'constant') return node.value;
  const isNegated = node.kind === 'operator' && node.name === '-' && node.operands.length === 1;
  const value = isNegated ? valueOfLiteral(node.operands[0]) : undefined;
  return typeof value === 'number' ? -value : undefined;
}

/** Analyses a function that gets a row of each of these schemas. */
export function analyze(source: FunctionSource | undefined, schemas: Schema[]): Analysis {
  const analyzer = new Analyzer(schemas);
  const rows = schemas.map((_, side): Term => ({ kind: 'row', side }));
  const expression = source && analyzer.inline(source, rows);
  const { names, misusedTime, reason = source ? undefined : 'cannot be read' } = analyzer;
  return { expression: reason ? undefined : expression, names, reason, misusedTime };
}
