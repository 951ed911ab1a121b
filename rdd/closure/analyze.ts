import type { AnyNode, ClassExpression, ExpressionStatement, Program } from 'acorn';
import { Refusal } from '../codec/refusal.js';
import { parse, scopesOf, walk } from './syntax.js';

/** A name that a function uses and does not declare. */
export interface FreeVariable {
  name: string;
  /** Of its first use, in the function's source. */
  offset: number;
  /** The members that are read, if the variable is never used whole. */
  members: string[] | undefined;
  /** Where the variable is assigned, if it is. */
  writtenAt: number | undefined;
  /** Where one of its members is assigned, if one is. */
  memberWrittenAt: number | undefined;
  /** Whether it is needed to create the class, for a computed member name. */
  early: boolean;
}

/** A replacement in a function's source. */
export interface Edit {
  start: number;
  end: number;
  text: string;
}

/** A module that a function loads by name. The call is rewritten to `variable()`. */
export interface Load {
  variable: string;
  specifier: string;
  /** `namespace` is what tsc makes of an import() for CommonJS, inside its promise. */
  kind: 'import' | 'require' | 'namespace';
  offset: number;
}

/** What can be known of a function from its source alone. */
export interface Analysis {
  form: 'arrow' | 'function' | 'method' | 'class';
  /** The source after `edits`. A class has lost its static initialisers, and extends `this`. */
  text: string;
  edits: Edit[];
  variables: FreeVariable[];
  loads: Load[];
  usesThis: boolean;
  /** Why the function cannot travel. */
  obstacle?: { what: string; offset: number; problem: string; remedy: string };
}

const COPY_TO_CONST = 'Copy what you need to a const outside the function, and use that.';
const MAX_CACHED = 10_000;
const cache = new Map<string, Analysis>();

/** Analyses what `Function.prototype.toString` gave. Cached. */
export function analyze(source: string): Analysis {
  let analysis = cache.get(source);
  if (!analysis) {
    analysis = analyzeAfresh(source);
    if (cache.size === MAX_CACHED) cache.clear();
    cache.set(source, analysis);
  }
  return analysis;
}

/** False for a source that has been analysed, and that uses no variable from outside. */
export function mayCapture(source: string): boolean {
  return cache.get(source)?.variables.length !== 0;
}

/** Both wrappers put the source at this offset. */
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
  throw new Refusal(
    `is a function that is not valid in strict mode (${problem})`,
    'Rewrite it as strict code.',
  );
}

function analyzeAfresh(source: string): Analysis {
  const { program, root } = parseFunction(source);
  const forms: Record<string, Analysis['form']> = {
    ArrowFunctionExpression: 'arrow',
    Property: 'method',
    ClassExpression: 'class',
  };
  const analysis: Analysis = {
    form: forms[root.type] ?? 'function',
    text: source,
    edits: [],
    variables: [],
    loads: [],
    usesThis: false,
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
    if (noteLoad(node, free, analysis)) return false;
    if (node.type === 'ThisExpression') analysis.usesThis = true;
    const obstacle = obstacleAt(node, ancestors, root, free, privates);
    if (obstacle)
      analysis.obstacle ??= {
        what: obstacle[0],
        offset,
        problem: obstacle[1],
        remedy: obstacle[2] ?? COPY_TO_CONST,
      };
    else if (node.type === 'Identifier' && free.has(node))
      noteUse(node, ancestors, root, free, analysis);
    return true;
  });
  analysis.edits.sort((a, b) => a.start - b.start);
  analysis.text = analysis.edits.reduceRight(
    (text, edit) => text.slice(0, edit.start) + edit.text + text.slice(edit.end),
    source,
  );
  return analysis;
}

function replace(analysis: Analysis, node: AnyNode, text: string): void {
  analysis.edits.push({ start: node.start - PREFIX, end: node.end - PREFIX, text });
}

/** What ran when the class was defined must not run again: its results travel instead. */
function dropDefinitionCode(root: ClassExpression, analysis: Analysis): void {
  if (root.superClass) replace(analysis, root.superClass, ' this');
  for (const member of root.body.body) {
    if (member.type === 'MethodDefinition' || (member.type !== 'StaticBlock' && !member.static))
      continue;
    replace(analysis, member, ';');
    if (member.type === 'StaticBlock' || member.key.type !== 'PrivateIdentifier') continue;
    analysis.obstacle ??= {
      what: `#${member.key.name}`,
      offset: member.start - PREFIX,
      problem: 'is a static #private field, which cannot be read from outside its class',
      remedy: 'Make it an ordinary static field, or a const beside the class.',
    };
  }
}

function noteLoad(node: AnyNode, free: Map<unknown, boolean>, analysis: Analysis): boolean {
  const argumentOf = (call: AnyNode | undefined, name: string): AnyNode | undefined =>
    call?.type === 'CallExpression' &&
    free.has(call.callee) &&
    'name' in call.callee &&
    call.callee.name === name
      ? call.arguments[0]
      : undefined;
  const wrapped = argumentOf(node, '__importStar');
  const isImport = node.type === 'ImportExpression';
  const argument = isImport ? node.source : argumentOf(wrapped ?? node, 'require');
  if (argument?.type !== 'Literal' || typeof argument.value !== 'string') return false;
  const variable = `__rddLoad${analysis.loads.length}`;
  const kind = isImport ? 'import' : wrapped ? 'namespace' : 'require';
  analysis.loads.push({ variable, specifier: argument.value, kind, offset: node.start - PREFIX });
  replace(analysis, node, ` ${variable}()`);
  return true;
}

const OWN_THIS = new Set([
  'FunctionExpression',
  'FunctionDeclaration',
  'PropertyDefinition',
  'StaticBlock',
]);

function obstacleAt(
  node: AnyNode,
  ancestors: AnyNode[],
  root: AnyNode,
  free: Map<unknown, boolean>,
  privates: Set<string>,
): [what: string, problem: string, remedy?: string] | undefined {
  const owner = (): AnyNode | undefined => ancestors.findLast(({ type }) => OWN_THIS.has(type));
  const outer = 'belongs to the code around an arrow function';
  switch (node.type) {
    case 'ThisExpression':
      return owner() ? undefined : ['this', outer];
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

function noteUse(
  node: AnyNode & { name: string },
  ancestors: AnyNode[],
  root: AnyNode,
  free: Map<unknown, boolean>,
  analysis: Analysis,
): void {
  const offset = node.start - PREFIX;
  let variable = analysis.variables.find(({ name }) => name === node.name);
  if (!variable) {
    variable = {
      name: node.name,
      offset,
      members: [],
      writtenAt: undefined,
      memberWrittenAt: undefined,
      early: false,
    };
    analysis.variables.push(variable);
  }
  if (free.get(node)) variable.writtenAt ??= offset;
  if (root.type === 'ClassExpression') {
    variable.early ||= root.body.body.some(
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
