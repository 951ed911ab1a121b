// Collects what a task thread needs in order to run one top-level expression of the program.
import type { AnyNode } from 'acorn';
import type { Packed } from '../../codec/batch.js';
import { NotSerializable } from '../../codec/not-serializable.js';
import { analyze, type FreeVariable } from '../analyze.js';
import { type BuiltinPath, builtinAt, isProgramGlobal } from '../builtins.js';
import { sendModule } from '../bundler.js';
import { pathOfImport } from '../driver-packages.js';
import { valueAtPath } from '../export-index.js';
import { moduleOf } from '../package-refs.js';
import type { Input, ProgramSlice } from '../run-slice.js';
import { registerShipped } from '../shipped.js';
import { walk } from '../syntax.js';
import { COMPUTED } from '../uses.js';
import { liveValueOf } from './live-values.js';
import type { Declaration, ProgramScript } from './script.js';
import { type Target, targetOf } from './scripts.js';
import { isFunction } from './top-level.js';
import { findChange, resolveUse } from './unchanged.js';

/** Serialises a value into bytes of its own, or throws NotSerializable. */
export type PackApart = (value: unknown) => Packed;

/** Thrown for code that a task thread cannot run again. The message completes "because". */
export class NotRepeatable extends Error {}

/** Packages whose schemas never change, whatever is done with them. */
const IMMUTABLE = /node_modules.(zod|valibot|yup|joi|superstruct)\W/;
const uncopyable = new WeakSet<object>();

function isCode({ node, script }: Declaration): boolean {
  return !node || isFunction(node) || script.textOf(node).startsWith('__name(');
}

/** Lists what a declaration or an expression names, directly or through the program's own names. */
export function targetsIn(
  script: ProgramScript,
  node: AnyNode,
  seen = new Set<AnyNode>(),
): Target[] {
  if (seen.has(node)) return [];
  seen.add(node);
  return script.uses
    .filter((use) => node.start <= use.node.start && use.node.end <= node.end)
    .flatMap((use) => {
      const { target } = resolveUse(script, use);
      if (target?.kind !== 'declaration') return target ?? [];
      const { declaration } = target;
      return declaration.node ? targetsIn(declaration.script, declaration.node, seen) : [];
    });
}

/** The path of a target among Node's built-in modules, if it is one of their exports. */
export function builtinPathOf(target: Target | undefined): BuiltinPath | undefined {
  if (target?.kind !== 'builtin' || target.specifier.startsWith('rdd-ts')) return undefined;
  const keys = target.keys.slice(target.keys[0] === 'default' ? 1 : 0);
  return [target.specifier.replace('node:', ''), ...keys];
}

/** Builds one slice. Its methods throw NotRepeatable. */
export class SliceBuilder {
  readonly #packApart: PackApart;
  readonly #slice: ProgramSlice = [];
  readonly #handles = new Set<object>();
  readonly #indexes = new Map<Declaration, number>();
  readonly #live = new Map<Declaration, { value: unknown } | undefined>();
  #count = 0;

  constructor(packApart: PackApart) {
    this.#packApart = packApart;
  }

  /** Adds the steps that make a variable's value, and returns the index of the last. */
  addDeclaration(declaration: Declaration): number {
    const known = this.#indexes.get(declaration);
    if (known !== undefined) return known;
    const { name, script, node, pattern } = declaration;
    if (!node) throw new NotRepeatable(`the class ${name} cannot be read from here`);
    this.#checkUnchanged(declaration);
    const index = this.#count++;
    this.#indexes.set(declaration, index);
    const text = declaration.text ?? script.textOf(node);
    this.#checkInputs(script, node);
    this.#addStep(
      index,
      script,
      pattern ? `((${script.textOf(pattern)}) => ${name})(${text})` : text,
    );
    return index;
  }

  /** Adds the steps that run an expression. */
  addExpression(script: ProgramScript, node: AnyNode): void {
    this.#checkInputs(script, node);
    this.#addStep(this.#count++, script, script.textOf(node));
  }

  /** Packs what `wrap` makes of the slice. */
  pack(wrap: (slice: ProgramSlice) => unknown): Packed {
    const { bytes, handles } = this.#packApart(wrap(this.#slice));
    return { bytes, handles: [...handles, ...this.#handles] };
  }

  #checkUnchanged(declaration: Declaration): void {
    const { script, node } = declaration;
    const name = declaration.name.replace('exports.', '');
    if (declaration.writes > 1) throw new NotRepeatable(`${name} is assigned more than once`);
    const live = this.#liveValue(declaration);
    if (!node || isCode(declaration) || (live && Object(live.value) !== live.value)) return;
    if (node.type === 'Literal' || node.type === 'TemplateLiteral') return;
    const [maker] = node.type === 'CallExpression' ? targetsIn(script, node) : [];
    if (maker?.kind === 'package' && IMMUTABLE.test(maker.file)) return;
    const line = findChange(declaration);
    if (line) throw new NotRepeatable(`${name} may be changed at ${line}`);
  }

  /** A variable that an expression reads at once must still hold what the driver's run saw. */
  #checkInputs(script: ProgramScript, root: AnyNode): void {
    const reached = new Set<AnyNode>();
    walk(root, (node) => {
      if (node.type === 'AwaitExpression')
        throw new NotRepeatable(`it awaits at ${script.lineOf(node)}`);
      return !isFunction(node) && reached.add(node);
    });
    for (const use of script.uses.filter(({ node }) => reached.has(node))) {
      const { target } = resolveUse(script, use);
      if (target?.kind === 'declaration') this.#checkUnchanged(target.declaration);
    }
  }

  #addStep(index: number, script: ProgramScript, expression: string): void {
    const source = `() => (${expression})`;
    const analysis = analyze(source);
    const { variables, loads, unsupported } = analysis;
    if (unsupported) throw new NotRepeatable(`it uses ${unsupported.what}`);
    const names: string[] = [];
    const inputs: Input[] = [];
    for (const variable of variables) {
      const input = this.#variable(script, variable);
      if (!input) continue;
      names.push(variable.name);
      inputs.push(input);
    }
    for (const load of loads) {
      names.push(load.variable);
      const module = moduleOf(load, { scriptId: script.id }, this.#handles);
      inputs.push({ kind: 'load', module, asImport: load.kind !== 'require' });
    }
    const { filename, body } = registerShipped(source, analysis, undefined);
    this.#slice.push({ index, compiled: [filename, body, names], inputs });
  }

  /** Returns undefined for a global that task threads have too. */
  #variable(
    script: ProgramScript,
    { name, members, writtenAt, uses }: FreeVariable,
  ): Input | undefined {
    if (writtenAt !== undefined) throw new NotRepeatable(`it assigns to ${name}`);
    const reference = { name, keys: [] };
    const target = targetOf(script, reference);
    if (target?.kind === 'global' && name !== 'exports') {
      if (name === 'process') return processInput(uses.map(({ steps }) => steps));
      if (name in globalThis && !isProgramGlobal(name)) return undefined;
    }
    if (`${builtinPathOf(target)}` === 'process,env')
      return { kind: 'value', value: variablesNamed(uses.map(({ steps }) => steps[0])) };
    const isModule =
      name === 'exports' || (target?.kind !== 'declaration' && target?.keys.length === 0);
    if (!isModule || !members) return this.#input(target, name);
    const member = (key: string): [string, Input] => [
      key,
      this.#input(targetOf(script, reference, [key]), key),
    ];
    return { kind: 'members', members: members.map(member) };
  }

  #input(target: Target | undefined, name: string): Input {
    if (target?.kind === 'package') {
      this.#handles.add(sendModule(target.file));
      return { kind: 'package', path: pathOfImport(target.file, target.form, target.keys) };
    }
    const builtin = builtinPathOf(target);
    if (builtin) return { kind: 'value', value: builtinAt(builtin) };
    if (target?.kind !== 'declaration')
      throw new NotRepeatable(`the value of ${name} cannot be read from here`);
    const live = this.#indexes.has(target.declaration)
      ? undefined
      : this.#liveValue(target.declaration);
    return live && this.#canCopy(live.value)
      ? { kind: 'value', value: valueAtPath(live.value, target.keys) }
      : { kind: 'step', index: this.addDeclaration(target.declaration), keys: target.keys };
  }

  #liveValue(declaration: Declaration): { value: unknown } | undefined {
    if (!this.#live.has(declaration)) this.#live.set(declaration, liveValueOf(declaration));
    return this.#live.get(declaration);
  }

  #canCopy(value: unknown): boolean {
    if (Object(value) !== value) return typeof value !== 'symbol';
    if (uncopyable.has(value as object)) return false;
    try {
      this.#packApart(value);
      return true;
    } catch (error) {
      if (!(error instanceof NotSerializable)) throw error;
      uncopyable.add(value as object);
      return false;
    }
  }
}

/** The driver's values of the environment variables that the code reads by name. */
function variablesNamed(names: string[]): Record<string, string | undefined> {
  const known = names.filter((name) => name && name !== COMPUTED);
  return Object.fromEntries(known.map((name) => [name, process.env[name]]));
}

/** Makes a `process` whose `argv`, and the variables that the code reads, are the driver's. */
function processInput(uses: string[][]): Input {
  const env = variablesNamed(uses.flatMap(([key, name]) => (key === 'env' ? name : [])));
  const argv = uses.some(([key]) => key === 'argv') && process.argv;
  const hasNames = Object.keys(env).length > 0;
  return { kind: 'process', overrides: { ...(hasNames && { env }), ...(argv && { argv }) } };
}
