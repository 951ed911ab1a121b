// Turns the `@example` blocks of the TSDoc into modules. An example is the body of an ES module in
// which every export of 'rdd-ts' and 'rdd-ts/mllib' is imported, and `sc` is a started Context
// unless the example starts its own. `STATEMENT // => VALUE` asserts deep equality.
import { readFileSync } from 'node:fs';
import { type File, getOuterBindingIdentifiers, type Node } from '@babel/types';
import { exportsOf } from '../api-report/declarations.js';
import { lineOf, nodesOf, parseModule } from '../syntax.js';

/** The code of one fenced block under an `@example` tag. */
export interface Example {
  path: string;
  /** The line of the opening fence. */
  line: number;
  code: string;
}

const ENTRIES = {
  'rdd-ts': 'dist/rdd/index.d.ts',
  'rdd-ts/table': 'dist/table/index.d.ts',
  'rdd-ts/mllib': 'dist/mllib/index.d.ts',
};
const EXAMPLE_TAG = /(?:^|\s)@example\b(?:```[\s\S]*?```|(?!\n\s*@\w)[\s\S])*/g;
const FENCED = /```(\w*)\n([\s\S]*?)```/g;

/** The TypeScript examples of a file. Throws if an `@example` has no fenced block. */
export function examplesOf(path: string): Example[] {
  const source = readFileSync(path, 'utf8');
  if (!source.includes('@example')) return [];
  const comments = (parseModule(source).comments ?? []).filter(({ value }) => value[0] === '*');
  return comments.flatMap((comment) => {
    const text = comment.value.replace(/^[ \t]*\* ?/gm, '');
    const lineAt = (index: number): number =>
      lineOf(comment) + text.slice(0, index).split('\n').length - 1;
    return [...text.matchAll(EXAMPLE_TAG)].flatMap((tag) => {
      const blocks = [...tag[0].matchAll(FENCED)];
      if (blocks.length === 0)
        throw new Error(`the @example on line ${lineAt(tag.index + 1)} has no fenced block`);
      return blocks
        .filter(([, language]) => ['ts', 'typescript', ''].includes(language))
        .map((block) => ({ path, line: lineAt(tag.index + block.index), code: block[2] }));
    });
  });
}

/** The module from which examples get each name that they need not import. */
export function providedNames(): Map<string, string> {
  return new Map(
    Object.entries(ENTRIES).flatMap(([entry, file]) =>
      exportsOf(file).map((name): [string, string] => [name, entry]),
    ),
  );
}

/** The code with each `// => VALUE` made into an assertion on the same line. */
function withAssertions(code: string, tree: File): string {
  const textOf = (node: Node): string => code.slice(node.start ?? 0, node.end ?? 0);
  const statements = nodesOf(tree).filter(
    (node) => node.type === 'ExpressionStatement' || node.type === 'VariableDeclaration',
  );
  const claims = (tree.comments ?? []).filter(({ value }) => value.startsWith(' =>'));
  return claims.reduceRight((result, { start = 0, end, value }) => {
    const statement = statements.find(
      (node) => node.end === code.slice(0, start).replace(/ +$/, '').length,
    );
    if (!statement) throw new Error(`"//${value}" must follow a statement on the same line`);
    const expected = value.slice(' =>'.length);
    // The line break that ends the assertion is the source's own, so lines keep their numbers.
    const assertion = (actual: Node): string => `expectEqual$((${textOf(actual)}), ${expected});`;
    const replacement =
      statement.type === 'ExpressionStatement'
        ? assertion(statement.expression)
        : `${textOf(statement)}; ${assertion(statement.declarations[0].id)}`;
    return result.slice(0, statement.start ?? 0) + replacement + result.slice(end);
  }, code);
}

function declaredBy(statement: Node): string[] {
  if ('id' in statement && statement.id?.type === 'Identifier') return [statement.id.name];
  const declares = ['VariableDeclaration', 'ImportDeclaration'].includes(statement.type);
  return declares ? Object.keys(getOuterBindingIdentifiers(statement)) : [];
}

/** An example as a whole module, in which each line has the number that it has in its source. */
export function moduleOf({ code, line }: Example, provided: Map<string, string>): string {
  const tree = parseModule(code);
  const names = new Set(code.match(/[\w$]+/g));
  for (const name of tree.program.body.flatMap(declaredBy)) names.delete(name);
  const imports = [...names]
    .filter((name) => provided.has(name))
    .map((name) => `import { ${name} } from '${provided.get(name)}';`);
  if (names.has('sc') && !code.includes('Context.start('))
    imports.push("import { sc } from './context.js';");
  imports.push("import { expectEqual$ } from './expect.js';");
  return imports.join(' ') + '\n'.repeat(line) + withAssertions(code, tree);
}

/** The files that go beside the examples' modules. main.ts runs the modules, in one process. */
export const supportFiles = (modules: string[]): Record<string, string> => ({
  'context.ts': `import { Context } from 'rdd-ts';
export const sc = await Context.start({ cores: 2, progress: false });
`,
  'expect.ts': `import { deepStrictEqual } from 'node:assert';
export const expectEqual$ = (actual: unknown, expected: unknown): void => deepStrictEqual(actual, expected);
`,
  'main.ts': `import { readdirSync, rmSync } from 'node:fs';
import { sc } from './context.js';
const inputs = new Set(readdirSync('.'));
for (const name of ${JSON.stringify(modules)}) {
  try {
    await import(\`./\${name}\`);
  } catch (error) {
    const { stack = '', message = error } = Object(error);
    const line = stack.split(name)[1]?.match(/^:\\d+/)?.[0] ?? '';
    process.stderr.write(\`\${name}\${line}: \${message}\\n\`);
    process.exitCode = 1;
  }
  // The next example may write to the same path.
  for (const made of readdirSync('.')) if (!inputs.has(made)) rmSync(made, { recursive: true });
}
await sc.stop();
`,
});
