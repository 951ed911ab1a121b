// Turns an entry's TypeScript into JavaScript, or finds its syntax error.
import { type Message, type TransformFailure, transformSync } from 'esbuild';

/** The options of every pass of esbuild. */
export const OPTIONS = { target: 'node20', charset: 'utf8', sourcemap: true } as const;

/** JavaScript and its source map. */
export type Compiled = { code: string; map: string };

/** Compiles TypeScript. Throws esbuild's failure, which `firstErrorOf` reads. */
export function transpile(text: string, file = '', isProgram = false): Compiled {
  return transformSync(text, {
    ...OPTIONS,
    loader: 'ts',
    sourcefile: file,
    legalComments: 'inline',
    // An import that one line does not use is meant for the next.
    tsconfigRaw: { compilerOptions: { verbatimModuleSyntax: !isProgram } },
    // Compiling `using` at this step would move every statement into a `try`.
    supported: { using: true, 'import-meta': false },
    logOverride: { 'empty-import-meta': 'error' },
  });
}

/** Returns the first message of a failure of esbuild's. */
export const firstErrorOf = (error: unknown): Message | undefined =>
  (error as Partial<TransformFailure>).errors?.[0];

/** Returns the first syntax error of a text, or '' if it has none. */
export function problemOf(text: string): string {
  try {
    transpile(text);
    return '';
  } catch (error) {
    return firstErrorOf(error)?.text ?? '';
  }
}
