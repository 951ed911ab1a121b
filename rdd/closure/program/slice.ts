// Collects what a task thread needs in order to run one top-level expression of the program.
import type { AnyNode } from 'acorn';
import type { Packed } from '../../codec/batch.js';
import { NotSerializable } from '../../codec/not-serializable.js';
import { analyze, type FreeVariable } from '../analyze.js';
import { builtinAt, isProgramGlobal } from '../builtins.js';
import { sendModule } from '../bundler.js';
import { pathOfImport } from '../driver-packages.js';
import { valueAtPath } from '../export-index.js';
import { moduleOf } from '../package-refs.js';
import type { Input, ProgramSlice } from '../run-slice.js';
import { registerShipped } from '../shipped.js';
import { CALL, COMPUTED } from '../uses.js';
import { liveValueOf } from './live-values.js';
import { checkPure, eagerUses, NotRepeatable } from './repeatable.js';
import type { Declaration, ProgramScript } from './script.js';
import { type Target, targetOf } from './scripts.js';
import { isFunction } from './top-level.js';
import { findChange, resolveUse } from './unchanged.js';

/** Serialises a value into bytes of its own, or throws NotSerializable. */
export type PackApart = (value: unknown) => Packed;

/** Packages whose schemas never change, whatever is done with them. */
const IMMUTABLE = /node_modules.(zod|valibot|yup|joi|superstruct)\W/;
const uncopyable = new WeakSet<object>();

function isCode({ node, script }: Declaration): boolean {
  return !node || isFunction(node) || script.textOf(node).startsWith('__name(');
}

/** Lists what the evaluation of a declaration or expression reaches, through the program's names. */
export function eagerTargets(
  script: ProgramScript,
  node: AnyNode,
  seen = new Set<AnyNode>(),
): Target[] {
  if (seen.has(node)) return [];
  seen.add(node);
  return eagerUses(script, node).flatMap((use) => {
    const { target } = resolveUse(script, use);
    if (target?.kind !== 'declaration') return target ?? [];
    const { declaration } = target;
    const awaits =
      declaration.node && /\bawait\b/.test(declaration.script.textOf(declaration.node));
    return declaration.node && !awaits
      ? eagerTargets(declaration.script, declaration.node, seen)
      : [];
  });
}

/** Builds one slice. Its methods throw NotRepeatable. */
export class SliceBuilder {
  readonly #packApart: PackApart;
  readonly #slice: ProgramSlice = [];
  readonly #handles = new Set<object>();
  readonly #indexes = new Map<Declaration, number>();
  readonly #checked = new Set<AnyNode>();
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
    if (!isCode(declaration)) this.#checkRepeatable(script, node);
    this.#addStep(
      index,
      script,
      pattern ? `((${script.textOf(pattern)}) => ${name})(${text})` : text,
    );
    return index;
  }

  /** Adds the steps that run an expression. */
  addExpression(script: ProgramScript, node: AnyNode): void {
    this.#checkRepeatable(script, node);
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
    const [maker] = node.type === 'CallExpression' ? eagerTargets(script, node) : [];
    if (maker?.kind === 'package' && IMMUTABLE.test(maker.file)) return;
    const line = findChange(declaration);
    if (line) throw new NotRepeatable(`${name} may be changed at ${line}`);
  }

  #checkRepeatable(script: ProgramScript, node: AnyNode): void {
    if (this.#checked.has(node)) return;
    this.#checked.add(node);
    for (const use of eagerUses(script, node)) {
      checkPure(script, use);
      const { target, rest } = resolveUse(script, use);
      if (target?.kind !== 'declaration') continue;
      const { declaration } = target;
      // A value that is read now must still be the one that the driver's run saw.
      this.#checkUnchanged(declaration);
      if (declaration.node && isCode(declaration) && rest[0] === CALL)
        this.#checkRepeatable(declaration.script, declaration.node);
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
    if (target?.kind === 'builtin' && !target.specifier.startsWith('rdd-ts')) {
      const keys = target.keys.slice(target.keys[0] === 'default' ? 1 : 0);
      return { kind: 'value', value: builtinAt([target.specifier.replace('node:', ''), ...keys]) };
    }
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

/** Makes a `process` whose `argv`, and the variables that the code reads, are the driver's. */
function processInput(uses: string[][]): Input | undefined {
  const names = uses.filter(([key, name]) => key === 'env' && name && name !== COMPUTED);
  const needsArguments = uses.some(([key]) => key === 'argv');
  if (names.length === 0 && !needsArguments) return undefined;
  const env = Object.fromEntries(names.map(([, name]) => [name, process.env[name]]));
  return { kind: 'process', overrides: needsArguments ? { env, argv: process.argv } : { env } };
}
