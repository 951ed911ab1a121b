// Compiles what was typed into the body of an async function, which may stand inside another.
import type { AnyNode, ImportSpecifier, Program } from 'acorn';
import { transformSync } from 'esbuild';
import { parse, scopesOf } from '../../rdd/internal/syntax.js';
import { Editor } from './editor.js';
import { keepConstants } from './statements.js';
import { type Compiled, firstErrorOf, OPTIONS, problemOf, transpile } from './transpile.js';

/** The name under which compiled code gets the `Hooks` of its session. */
const HOOKS = '__shell';

/** The expression that reads each variable. For an import, that is a property of its module. */
export type Variables = Map<string, string>;

/** One entry, ready for `eval`. */
export interface Entry {
  /** It evaluates to a function of the hooks, which promises an `eval` for the entry's scope. */
  code: string;
  declared: Variables;
  /** The variables of earlier entries that its functions use. */
  captured: string[];
  /** The variables that it declares with `using`. */
  disposed: string[];
}

/** Sends each `await` through the hooks. Functions stay as they are, since tasks may run them. */
function guardAwaits(node: AnyNode, editor: Editor): void {
  if (node.type.includes('Function')) return;
  if (node.type === 'AwaitExpression') editor.wrap(node.argument, `${HOOKS}.wait((`, '))');
  if (node.type === 'ForOfStatement' && node.await)
    editor.wrap(node.right, `${HOOKS}.iterate((`, '))');
  for (const child of Object.values(node).flat())
    if (typeof child?.type === 'string') guardAwaits(child, editor);
}

/** Shows the values of expressions, and removes the syntax that only a module may have. */
function rewriteStatements({ body }: Program, editor: Editor): void {
  for (const node of body) {
    if (node.type === 'ExpressionStatement' && node.expression.type !== 'AssignmentExpression') {
      // Only a promise is awaited, since Ctrl-C cannot end a loop that comes after an `await`.
      const value = `__value instanceof Promise ? await ${HOOKS}.wait(__value) : __value`;
      editor.wrap(node, '{ const __value = (', `${HOOKS}.show(${value}); }`);
      // esbuild ends the statement with a semicolon.
      editor.wrap({ start: node.start, end: node.end - 1 }, '', ')');
    } else if ('declaration' in node && node.declaration) {
      const { declaration } = node;
      if (declaration.type.endsWith('Declaration') && Reflect.get(declaration, 'id') !== null)
        editor.erase(node.start, declaration.start);
      else {
        editor.erase(node.start, node.start + 'export default'.length);
        editor.wrap(node, 'const __default =', ';');
      }
    } else if (/^(Import|Export)/.test(node.type)) editor.erase(node.start, node.end);
  }
}

/** Returns code that loads the entry's modules, and sets in `declared` how to read each import. */
function hoistImports({ body }: Program, code: string, file: string, declared: Variables): string {
  const nameOf = ({ imported }: ImportSpecifier): string => {
    if (imported.type === 'Identifier') return imported.name;
    throw new SyntaxError(`The shell cannot import ${imported.raw} by name. Use import * as.`);
  };
  const loads = body.map((node, i) => {
    if (!('source' in node) || !node.source) return '';
    const module = `__${file.replace('-', '')}_import${i}`;
    const names: string[] = [];
    for (const own of node.type === 'ImportDeclaration' ? node.specifiers : []) {
      let read = module;
      if (own.type !== 'ImportNamespaceSpecifier') {
        names.push(own.type === 'ImportSpecifier' ? nameOf(own) : 'default');
        read += `.${names.at(-1)}`;
      }
      declared.set(own.local.name, read);
    }
    const options = node.attributes.map(({ start, end }) => code.slice(start, end));
    const loaded = `await ${HOOKS}.wait(import(${node.source.raw}, { with: { ${options} } }))`;
    return `const ${module} = ${HOOKS}.link(${loaded}, ${node.source.raw}, ${JSON.stringify(names)});`;
  });
  return loads.join('');
}

function transpileEntry(text: string, file: string, isProgram: boolean): Compiled {
  try {
    // At a prompt, braces more often hold an object than a block.
    const isObject = /^\s*\{.*\}\s*$/s.test(text) && !isProgram && !problemOf(`(${text})`);
    const source = isObject ? `(${text})` : text.replace(/^#!/, '//');
    return transpile(problemOf(source) ? source : keepConstants(source), file, isProgram);
  } catch (error) {
    const first = firstErrorOf(error);
    if (!first) throw error;
    const line = `in line ${first.location?.line}`;
    throw new SyntaxError(
      first.id === 'empty-import-meta'
        ? `import.meta, ${line}, needs a file. Run the program with rdd run.`
        : `${first.text}, ${line}.`,
    );
  }
}

const mapComment = (map: string): string =>
  `//# sourceMappingURL=data:application/json;base64,${Buffer.from(map).toString('base64')}`;

/** Compiles TypeScript, whose lines errors will show as those of `file`. Throws a SyntaxError. */
export function compileEntry(text: string, file: string, earlier: Variables): Entry {
  const { code, map } = transpileEntry(text, file, file === 'stdin');
  const program = parse(code);
  const top = scopesOf(program).scopes.find(({ type }) => type === 'module');
  const variables = top?.variables ?? [];
  const namesOf = (kind: RegExp): string[] =>
    variables
      .filter(({ defs }) =>
        defs.some((def) => def.type === 'Variable' && kind.test(def.parent.kind)),
      )
      .map(({ name }) => name);
  const declared = new Map(variables.map(({ name }) => [name, name]));
  const imports = hoistImports(program, code, file, declared);
  // A `var` that is declared again starts with the value that it had.
  const kept = namesOf(/var/).filter((name) => earlier.has(name));
  const editor = new Editor(`${code}\n`, map);
  editor.wrap(
    { start: 0, end: code.length + 1 },
    `'use strict'; (${HOOKS}) => (async (${kept}) => { ${imports}`,
    `return (__code) => eval(__code); })(${kept.map((name) => earlier.get(name))})`,
  );
  rewriteStatements(program, editor);
  guardAwaits(program, editor);
  const edited = editor.finish();
  // Each use of an import reads its module, so it sees what the module has assigned since.
  const reads = [...new Map([...earlier, ...declared])].filter(([name, read]) => name !== read);
  const final = transformSync(`${edited.code}\n${mapComment(edited.map)}`, {
    ...OPTIONS,
    define: { this: 'undefined', ...Object.fromEntries(reads) },
  });
  const captured = top?.through.filter(({ from }) => from.variableScope !== top) ?? [];
  return {
    code: `${final.code}//# sourceURL=${file}\n${mapComment(final.map)}`,
    declared,
    captured: captured.map(({ identifier }) => identifier.name),
    disposed: namesOf(/using/),
  };
}
