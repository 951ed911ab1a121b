// A file of the user's program as it was run, after any compiler: its top-level names, their uses,
// its imports and its exports.
import type { AnyNode, Program } from 'acorn';
import { fileAndLineOf, positionInScript, scriptDetails } from '../shipped.js';
import { scopesOf, walk } from '../syntax.js';
import { type Use, useOf } from '../uses.js';
import { calleeName, type Reference, referenceOf } from './references.js';
import { isFunction, topLevelOf } from './top-level.js';

/** A top-level variable. A member of CommonJS's `exports` counts as one, named `exports.member`. */
export interface Declaration {
  name: string;
  script: ProgramScript;
  /** The expression or function that gives it its value. A class or an import has none. */
  node?: AnyNode;
  /** The text to evaluate, where that of `node` will not do. */
  text?: string;
  /** The pattern that takes it out of that value, if it is destructured. */
  pattern?: AnyNode;
  /** What it is another name for. */
  reference?: Reference;
  /** How often the script assigns to it, its initialiser included. */
  writes: number;
}

/** One use of a top-level name, a global or a `require` call. */
export interface NameUse extends Use {
  reference: Reference;
  node: AnyNode;
  /** The expression after each step. */
  chain: AnyNode[];
  parent: AnyNode;
  ancestors: AnyNode[];
}

const TSC_ENUM = /^([\w$]+) \|\| \((exports\.\1 = )?\1 = \{\}\)$/;

const nameIn = (node: AnyNode): string =>
  node.type === 'Identifier' ? node.name : String((node as { value: unknown }).value);

/** The name of the variable or of the member of `exports` that an expression is. */
function targetName(node: AnyNode): string | undefined {
  const target = referenceOf(node);
  const path = target && 'name' in target ? [target.name, ...target.keys].join('.') : '';
  return /^([^.]+|exports\.[^.]+)$/.exec(path.replace(/^module\.(?=exports)/, ''))?.[0];
}

/** The expression that a getter generated for an export returns. */
function returnedBy(getter: AnyNode): Reference | undefined {
  let found: Reference | undefined;
  walk(getter, (node) => {
    if (node.type === 'ReturnStatement' && node.argument) found ??= referenceOf(node.argument);
    if (node.type === 'ArrowFunctionExpression') found ??= referenceOf(node.body);
  });
  return found;
}

/** One parsed script. */
export class ProgramScript {
  readonly id: string;
  readonly file: string;
  readonly text: string;
  readonly items: AnyNode[];
  readonly declarations = new Map<string, Declaration>();
  readonly exports = new Map<string, Reference>();
  /** The modules that it loads at the top level. `name` is the variable that gets the module. */
  readonly imports: { reference: Reference; node: AnyNode; name?: string }[] = [];
  readonly uses: NameUse[] = [];
  /** The names that more than one variable of the script has. */
  readonly sharedNames = new Set<string>();
  readonly #wrappers: Set<AnyNode>;
  readonly #functions: AnyNode[] = [];

  constructor(id: string, file: string, text: string, program: Program) {
    [this.id, this.file, this.text] = [id, file, text];
    ({ items: this.items, wrappers: this.#wrappers } = topLevelOf(program, text));
    for (const item of this.items) this.#readItem(item);
    this.#readUses(program);
    for (const item of this.items) this.#readEnum(item);
  }

  /** The source text of a node. */
  textOf({ start, end }: AnyNode): string {
    return this.text.slice(start, end);
  }

  /** The user's file and line of a node, as in 'job.ts:12'. */
  lineOf(node: AnyNode): string {
    scriptDetails(this.id, this.text);
    return fileAndLineOf(positionInScript(this.id, node.start)) ?? this.file;
  }

  /** Whether an offset lies outside all of the user's functions and classes. */
  isOutsideFunctions(offset: number): boolean {
    return !this.#functions.some(({ start, end }) => start <= offset && offset < end);
  }

  #declare(name: string, more: Partial<Declaration>): void {
    this.declarations.set(name, { name, script: this, writes: 0, ...more });
    if (name.startsWith('exports.')) this.exports.set(name.slice(8), { name, keys: [] });
  }

  #bind(target: AnyNode, value: AnyNode): void {
    // In `const a = exports.a = …`, the variable is another name for the export.
    if (value.type === 'AssignmentExpression') this.#readItem(value);
    const node = value.type === 'AssignmentExpression' ? value.left : value;
    const reference = referenceOf(node);
    const name = targetName(target);
    if (reference && 'specifier' in reference)
      this.imports.push({ reference, node, name: name ?? '' });
    if (name === 'exports' && node.type === 'ObjectExpression') {
      for (const each of node.properties)
        if (each.type === 'Property') this.#declareExport(nameIn(each.key), each.value);
    } else if (name) this.#declare(name, { node, reference });
    else if (target.type === 'ObjectPattern') {
      for (const each of target.properties) {
        if (each.type !== 'Property' || each.value.type !== 'Identifier' || each.computed) continue;
        const member = reference && { ...reference, keys: [...reference.keys, nameIn(each.key)] };
        this.#declare(each.value.name, { node, pattern: target, reference: member });
      }
    }
  }

  #declareExport(name: string, node: AnyNode): void {
    this.#declare(`exports.${name}`, { node, reference: referenceOf(node) });
  }

  #readItem(item: AnyNode): void {
    if (item.type === 'VariableDeclarator') {
      if (item.init) this.#bind(item.id, item.init);
    } else if (item.type === 'AssignmentExpression') {
      // tsc first sets every export to undefined.
      if (item.operator === '=' && !this.textOf(item).endsWith('void 0'))
        this.#bind(item.left, item.right);
    } else if (item.type === 'FunctionDeclaration' && item.id)
      this.#declare(item.id.name, { node: item });
    else if (item.type === 'ClassDeclaration' && item.id) this.#declare(item.id.name, {});
    else if (/^(Import|Export)\w*Declaration$/.test(item.type)) this.#readModuleSyntax(item);
    else this.#readCall(item);
  }

  #readModuleSyntax(item: AnyNode): void {
    const source = 'source' in item && item.source ? nameIn(item.source) : undefined;
    const from = (...keys: string[]): Reference => ({
      specifier: source as string,
      form: 'import',
      keys,
    });
    const isBare = item.type === 'ImportDeclaration' && item.specifiers.length === 0;
    if (source) this.imports.push({ reference: from(), node: item, name: isBare ? undefined : '' });
    for (const each of 'specifiers' in item ? item.specifiers : []) {
      const local = nameIn(each.local);
      if (each.type === 'ExportSpecifier')
        this.exports.set(nameIn(each.exported), source ? from(local) : { name: local, keys: [] });
      else if (each.type === 'ImportSpecifier')
        this.#declare(local, { reference: from(nameIn(each.imported)) });
      else {
        const keys = each.type === 'ImportDefaultSpecifier' ? ['default'] : [];
        this.#declare(local, { reference: from(...keys) });
      }
    }
    if (item.type === 'ExportDefaultDeclaration') this.#declareExport('default', item.declaration);
    if (item.type !== 'ExportNamedDeclaration' || !item.declaration) return;
    const { declaration } = item;
    for (const { id } of 'declarations' in declaration ? declaration.declarations : [declaration])
      if (id.type === 'Identifier') this.exports.set(id.name, { name: id.name, keys: [] });
  }

  /** Reads a bare `require`, and the calls by which compilers define exports. */
  #readCall(item: AnyNode): void {
    const reference = referenceOf(item);
    if (reference && 'specifier' in reference) this.imports.push({ reference, node: item });
    if (item.type !== 'CallExpression' || !/export|defineProperty/i.test(calleeName(item.callee)))
      return;
    const add = (key: AnyNode, getter: AnyNode): void => {
      const returned = returnedBy(getter);
      if (returned) this.exports.set(nameIn(key), returned);
    };
    const name = item.arguments.find(({ type }) => type === 'Literal');
    for (const argument of item.arguments) {
      const module = referenceOf(argument);
      if (module && 'specifier' in module)
        this.imports.push({ reference: module, node: item, name: '' });
      else if (name) add(name, argument);
      else if (argument.type === 'ObjectExpression')
        for (const each of argument.properties)
          if (each.type === 'Property') add(each.key, each.value);
    }
  }

  /** tsc compiles an enum to `(function (E) { … })(E || (E = {}))`, after `var E`. */
  #readEnum(item: AnyNode): void {
    if (item.type !== 'CallExpression' || item.callee.type !== 'FunctionExpression') return;
    const [argument] = item.arguments;
    const [, name, exported] = (argument && TSC_ENUM.exec(this.textOf(argument))) ?? [];
    if (!name) return;
    const text = `((members) => ((${this.textOf(item.callee)})(members), members))({})`;
    this.#declare(name, { node: item.callee, text });
    if (exported) this.#declare(`exports.${name}`, { reference: { name, keys: [] } });
  }

  #readUses(program: Program): void {
    const topLevel = new Set<unknown>();
    const names = new Set<string>();
    for (const scope of scopesOf(program).scopes) {
      for (const { name, defs } of scope.variables) {
        if (scope.type !== 'class' && defs.length > 0)
          (names.has(name) ? this.sharedNames : names).add(name);
      }
      for (const { identifier, resolved } of scope.references) {
        const owner = resolved?.scope.variableScope.block as AnyNode | undefined;
        if (!owner || owner === program || this.#wrappers.has(owner)) topLevel.add(identifier);
      }
    }
    walk(program, (node, ancestors) => {
      if ((isFunction(node) && !this.#wrappers.has(node)) || node.type === 'ClassBody')
        this.#functions.push(node);
      const isName = node.type === 'Identifier' && topLevel.has(node);
      const reference = isName || node.type === 'CallExpression' ? referenceOf(node) : undefined;
      if (!reference) return true;
      const { use, chain, parent } = useOf(node, ancestors);
      this.uses.push({ ...use, reference, node, chain, parent, ancestors: [...ancestors] });
      const isWrite = use.end === 'assigned' && !this.textOf(parent).endsWith('void 0');
      const isInitialiser = parent.type === 'VariableDeclarator' && parent.id === node;
      const written = this.declarations.get(targetName(chain.at(-1) ?? node) ?? '');
      if (written && (isWrite || isInitialiser)) written.writes++;
      return false;
    });
  }
}
