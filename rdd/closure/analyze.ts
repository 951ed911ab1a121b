import type { AnyNode, ClassExpression, ExpressionStatement, Program } from 'acorn';
import { NotSerializable } from '../codec/not-serializable.js';
import { parse, scopesOf, walk } from './syntax.js';
import { CALL, type Use, useOf } from './uses.js';

/** A name that a function uses and does not declare. */
export interface FreeVariable {
  name: string;
  /** The offset of the variable's first use in the function's source. */
  offset: number;
  /** The members that are read, if the variable is never used whole. */
  members: string[] | undefined;
  /** The offset of the first assignment to the variable, if there is one. */
  writtenAt: number | undefined;
  /** Whether it is assigned only with `??=` or `||=`, as a value that is loaded on first use is. */
  isFilledOnce: boolean;
  /** The offset of the first assignment to one of its members, if there is one. */
  memberWrittenAt: number | undefined;
  /**
   * Whether a computed member name uses the variable, so that the class cannot be created without
   * it.
   */
  neededAtCreation: boolean;
  uses: Use[];
}

/** A replacement in a function's source. */
export interface SourceEdit {
  start: number;
  end: number;
  text: string;
}

/** A module that a function loads by name. The call is rewritten to `variable()`. */
export interface ModuleLoad {
  variable: string;
  specifier: string;
  /** `namespace` is the `__importStar(require(…))` that tsc emits for an import() in CommonJS. */
  kind: 'import' | 'require' | 'namespace';
  offset: number;
}

/** What can be known of a function from its source alone. */
export interface FunctionAnalysis {
  form: 'arrow' | 'function' | 'method' | 'class';
  /**
   * The source after `edits`. For a class they remove static initialisers and make it extend
   * `this`.
   */
  text: string;
  edits: SourceEdit[];
  variables: FreeVariable[];
  loads: ModuleLoad[];
  usesThis: boolean;
  /** What a class does with itself, by its name or as the `this` of a static method. */
  selfUses: Use[];
  /** The first construct that prevents the function from being serialised, if there is one. */
  unsupported?: { what: string; offset: number; problem: string; remedy: string };
}

/** The advice in errors about what an arrow function takes from the code around it. */
export const COPY_TO_CONST = 'Copy what you need to a const outside the function, and use that.';
/** The free variable that stands for the `this` of the code around an arrow function. */
export const OUTER_THIS = '__rddThis';
const MAX_CACHED = 10_000;
const cache = new Map<string, FunctionAnalysis>();

/**
 * Finds the free variables and module loads in the result of `Function.prototype.toString`. Results
 * are cached.
 */
export function analyze(source: string): FunctionAnalysis {
  let analysis = cache.get(source);
  if (!analysis) {
    analysis = analyzeUncached(source);
    if (cache.size === MAX_CACHED) cache.clear();
    cache.set(source, analysis);
  }
  return analysis;
}

/** Returns false only if the source was analysed before and has no free variables. */
export function mayCapture(source: string): boolean {
  return cache.get(source)?.variables.length !== 0;
}

/** Every wrapper that `parseFunction` tries puts the source at this offset. */
const PREFIX = 2;

function parseFunction(source: string): { program: Program; root: AnyNode } {
  let problem = '';
  for (const text of [`( ${source}\n)`, `({${source}\n})`, `({ ${source.slice(1)}\n})`]) {
    try {
      const program = parse(text);
      const { expression } = program.body[0] as ExpressionStatement;
      return {
        program,
        root: expression.type === 'ObjectExpression' ? expression.properties[0] : expression,
      };
    } catch (error) {
      problem ||= (error as Error).message;
    }
  }
  throw new NotSerializable(
    `is a function that is not valid in strict mode (${problem})`,
    'Rewrite it as strict code.',
  );
}

function analyzeUncached(source: string): FunctionAnalysis {
  const { program, root } = parseFunction(source);
  const forms: Record<string, FunctionAnalysis['form']> = {
    ArrowFunctionExpression: 'arrow',
    Property: 'method',
    ClassExpression: 'class',
  };
  const analysis: FunctionAnalysis = {
    form: forms[root.type] ?? 'function',
    text: source,
    edits: [],
    variables: [],
    loads: [],
    usesThis: false,
    selfUses: [],
  };
  if (root.type === 'ClassExpression') dropDefinitionCode(root, analysis);
  if (root.type === 'Property' && root.computed) replace(analysis, root.key, '0');
  const references = scopesOf(program).globalScope?.through ?? [];
  const free = new Map<unknown, boolean>(references.map((use) => [use.identifier, use.isWrite()]));
  const privates = new Set<string>();
  walk(program, (node) => {
    if ('key' in node && node.key.type === 'PrivateIdentifier') privates.add(node.key.name);
  });
  walk(program, (node, ancestors) => {
    const offset = node.start - PREFIX;
    if (analysis.edits.some(({ start, end }) => start <= offset && node.end - PREFIX <= end))
      return false;
    if (recordLoad(node, free, analysis)) return false;
    if (isSelf(node, ancestors, root)) analysis.selfUses.push(useOf(node, ancestors).use);
    if (node.type === 'ThisExpression') {
      analysis.usesThis = true;
      if (ancestors.some(({ type }) => OWN_THIS.has(type))) return false;
      recordUse(node, OUTER_THIS, ancestors, root, false, analysis);
      replace(analysis, node, OUTER_THIS);
    }
    const unsupported = unsupportedAt(node, ancestors, root, free, privates);
    if (unsupported)
      analysis.unsupported ??= {
        what: unsupported[0],
        offset,
        problem: unsupported[1],
        remedy: unsupported[2] ?? COPY_TO_CONST,
      };
    else if (node.type === 'Identifier' && free.has(node))
      recordUse(node, node.name, ancestors, root, free.get(node) === true, analysis);
    return true;
  });
  analysis.edits.sort((a, b) => a.start - b.start);
  analysis.text = analysis.edits.reduceRight(
    (text, edit) => text.slice(0, edit.start) + edit.text + text.slice(edit.end),
    source,
  );
  return analysis;
}

function isSelf(node: AnyNode, ancestors: AnyNode[], root: AnyNode): boolean {
  if (root.type !== 'ClassExpression') return false;
  if (node.type === 'Identifier') return node !== root.id && node.name === root.id?.name;
  return (
    node.type === 'ThisExpression' &&
    ancestors.some((outer) => outer.type === 'MethodDefinition' && outer.static)
  );
}

function replace(analysis: FunctionAnalysis, node: AnyNode, text: string): void {
  analysis.edits.push({ start: node.start - PREFIX, end: node.end - PREFIX, text });
}

/**
 * Removes the `extends` expression and the static initialisers. They have run on the driver, which
 * sends their results, and must not run again.
 */
function dropDefinitionCode(root: ClassExpression, analysis: FunctionAnalysis): void {
  if (root.superClass) replace(analysis, root.superClass, ' this');
  for (const member of root.body.body) {
    if (member.type === 'MethodDefinition' || (member.type !== 'StaticBlock' && !member.static))
      continue;
    replace(analysis, member, ';');
    if (member.type === 'StaticBlock' || member.key.type !== 'PrivateIdentifier') continue;
    analysis.unsupported ??= {
      what: `#${member.key.name}`,
      offset: member.start - PREFIX,
      problem: 'is a static #private field, which cannot be read from outside its class',
      remedy: 'Make it an ordinary static field, or a const beside the class.',
    };
  }
}

function recordLoad(
  node: AnyNode,
  free: Map<unknown, boolean>,
  analysis: FunctionAnalysis,
): boolean {
  const argumentOf = (call: AnyNode | undefined, name: string): AnyNode | undefined =>
    call?.type === 'CallExpression' &&
    free.has(call.callee) &&
    'name' in call.callee &&
    call.callee.name === name
      ? call.arguments[0]
      : undefined;
  const wrapped = argumentOf(node, '__importStar');
  const underVitest = argumentOf(node, '__vite_ssr_dynamic_import__');
  const imported = node.type === 'ImportExpression' ? node.source : underVitest;
  const argument = imported ?? argumentOf(wrapped ?? node, 'require');
  if (argument?.type !== 'Literal' || typeof argument.value !== 'string') return false;
  const variable = `__rddLoad${analysis.loads.length}`;
  const kind = imported ? 'import' : wrapped ? 'namespace' : 'require';
  analysis.loads.push({ variable, specifier: argument.value, kind, offset: node.start - PREFIX });
  replace(analysis, node, ` ${variable}()`);
  return true;
}

/** The kinds of node that give the code inside them a `this` of its own. */
const OWN_THIS: ReadonlySet<string> = new Set([
  'FunctionExpression',
  'FunctionDeclaration',
  'PropertyDefinition',
  'StaticBlock',
]);

function unsupportedAt(
  node: AnyNode,
  ancestors: AnyNode[],
  root: AnyNode,
  free: Map<unknown, boolean>,
  privates: Set<string>,
): [what: string, problem: string, remedy?: string] | undefined {
  const owner = (): AnyNode | undefined => ancestors.findLast(({ type }) => OWN_THIS.has(type));
  const outer = 'belongs to the code around an arrow function';
  switch (node.type) {
    case 'Super':
      return owner() && !(root.type === 'Property' && owner() === root.value)
        ? undefined
        : ['super', 'works only inside its class or object'];
    case 'PrivateIdentifier':
      return privates.has(node.name)
        ? undefined
        : [`#${node.name}`, 'can be read only inside its class'];
    case 'MetaProperty':
      return node.meta.name === 'import'
        ? ['import.meta', 'describes a module of the driver']
        : undefined;
    case 'ImportExpression':
      return [
        'import()',
        'loads a module whose name is computed',
        'Write the name as a string literal.',
      ];
    case 'Identifier':
      if (!free.has(node)) return undefined;
      if (node.name === 'eval')
        return ['eval', 'hides which variables are used', 'Call a function instead.'];
      if (node.name === 'require')
        return [
          'require',
          'loads a module whose name is computed',
          'Write the name as a string literal.',
        ];
      return node.name === 'arguments' ? ['arguments', outer] : undefined;
    default:
      return undefined;
  }
}

function recordUse(
  node: AnyNode,
  name: string,
  ancestors: AnyNode[],
  root: AnyNode,
  isWrite: boolean,
  analysis: FunctionAnalysis,
): void {
  const offset = node.start - PREFIX;
  let variable = analysis.variables.find((known) => known.name === name);
  if (!variable) {
    variable = {
      name,
      offset,
      members: [],
      writtenAt: undefined,
      memberWrittenAt: undefined,
      neededAtCreation: false,
      isFilledOnce: true,
      uses: [],
    };
    analysis.variables.push(variable);
  }
  const { use, parent: outer } = useOf(node, ancestors);
  variable.uses.push(use);
  if (isWrite) variable.writtenAt ??= offset;
  if (use.end === 'assigned' && !use.steps.includes(CALL))
    variable.isFilledOnce &&= 'operator' in outer && ['??=', '||='].includes(outer.operator);
  if (root.type === 'ClassExpression') {
    variable.neededAtCreation ||= root.body.body.some(
      (member) => 'key' in member && member.key.start <= node.start && node.end <= member.key.end,
    );
  }
  const [grandparent, parent] = ancestors.slice(-2);
  if (
    parent.type !== 'MemberExpression' ||
    parent.computed ||
    parent.property.type !== 'Identifier'
  ) {
    variable.members = undefined;
    return;
  }
  if (!variable.members?.includes(parent.property.name))
    variable.members?.push(parent.property.name);
  const assigned = grandparent.type === 'AssignmentExpression' && grandparent.left === parent;
  if (assigned || grandparent.type === 'UpdateExpression') variable.memberWrittenAt ??= offset;
}
