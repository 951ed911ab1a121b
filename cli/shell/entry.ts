// Compiles what was typed into the body of an async function, which may stand inside another.
import type { ImportDeclaration, Program } from 'acorn';
import { type Message, type TransformFailure, transformSync } from 'esbuild';
import { parse, scopesOf } from '../../rdd/internal/syntax.js';

/** The name under which compiled code gets the `Hooks` of its session. */
export const HOOKS = '__shell';

/** One entry, ready for `eval`. */
export interface Entry {
  /** It evaluates to a promise of a function that evaluates further code in the entry's scope. */
  code: string;
  declared: string[];
  /** The variables of earlier entries that its functions use. */
  captured: string[];
}

function transpile(text: string, file: string, isProgram: boolean): { code: string; map: string } {
  // An import that one line does not use is meant for the next.
  const tsconfigRaw = { compilerOptions: { verbatimModuleSyntax: !isProgram } };
  const options = { loader: 'ts', target: 'node20', charset: 'utf8', sourcemap: true } as const;
  return transformSync(text, { ...options, sourcefile: file, tsconfigRaw });
}

const firstErrorOf = (error: unknown): Message | undefined =>
  (error as Partial<TransformFailure>).errors?.[0];

/** Returns the first syntax error of a text, or '' if it has none. */
function problemOf(text: string): string {
  try {
    transpile(text, '', false);
    return '';
  } catch (error) {
    return firstErrorOf(error)?.text ?? '';
  }
}

/** Whether the text ends in the middle of a statement. */
export function isIncomplete(text: string): boolean {
  const problem = problemOf(text);
  // Of all strings, only a template may span lines.
  if (/Unterminated string/.test(problem)) return problemOf(`${text}\``) !== problem;
  return /end of file|terminate multi-line comment/.test(problem);
}

function importCode({ source, specifiers, attributes }: ImportDeclaration, code: string): string {
  const options = attributes.map(({ start, end }) => code.slice(start, end));
  const loaded = `await import(${source.raw}, { with: { ${options} } })`;
  const names = specifiers.map((own) => {
    if (own.type === 'ImportNamespaceSpecifier') return null;
    if (own.type === 'ImportDefaultSpecifier') return 'default';
    return own.imported.type === 'Identifier' ? own.imported.name : own.imported.value;
  });
  const locals = specifiers.map(({ local }) => local.name);
  return `const [${locals}] = ${HOOKS}.pick(${loaded}, ${source.raw}, ${JSON.stringify(names)});`;
}

/** Turns imports into calls and shows the values of expressions. Every line keeps its number. */
function rewritten({ body }: Program, code: string): string {
  return body.reduceRight((text, node) => {
    const own = code.slice(node.start, node.end);
    let replacement = own;
    if (node.type === 'ImportDeclaration')
      replacement = importCode(node, code) + own.replace(/[^\n]/g, '');
    else if (node.type.startsWith('Export'))
      replacement =
        node.type === 'ExportNamedDeclaration' && node.declaration
          ? own.replace(/^export/, '')
          : own.replace(/[^\n]/g, '');
    else if (node.type === 'ExpressionStatement' && node.expression.type !== 'AssignmentExpression')
      // Only a promise is awaited, since Ctrl-C cannot end a loop that comes after an `await`.
      replacement = `{ const __value = ${own.replace(/^(.*);$/s, '($1)')}; ${HOOKS}.show(__value instanceof Promise ? await __value : __value); }`;
    return text.slice(0, node.start) + replacement + text.slice(node.end);
  }, code);
}

/** Compiles TypeScript, whose lines errors will show as those of `file`. Throws a SyntaxError. */
export function compileEntry(text: string, file: string, isProgram: boolean): Entry {
  let compiled: ReturnType<typeof transpile>;
  try {
    // At a prompt, braces more often hold an object than a block.
    const isObject = /^\s*\{.*\}\s*$/s.test(text) && !isProgram && !problemOf(`(${text})`);
    compiled = transpile(isObject ? `(${text})` : text, file, isProgram);
  } catch (error) {
    const first = firstErrorOf(error);
    throw first ? new SyntaxError(`${first.text}, in line ${first.location?.line}.`) : error;
  }
  const program = parse(compiled.code);
  const { scopes } = scopesOf(program);
  const top = scopes.find(({ type }) => type === 'module');
  const captured = top?.through.filter(({ from }) => from.variableScope !== top) ?? [];
  const map = Buffer.from(compiled.map).toString('base64');
  return {
    code:
      `(async () => { ${rewritten(program, compiled.code)}\nreturn (__code) => eval(__code); })()\n` +
      `//# sourceURL=${file}\n//# sourceMappingURL=data:application/json;base64,${map}`,
    declared: top?.variables.map(({ name }) => name) ?? [],
    captured: captured.map(({ identifier }) => identifier.name),
  };
}
