import { internalsOf, sourceOfScript } from './inspector.js';
import { ProgramScript } from './program/script.js';
import { parseScript } from './syntax.js';

/** Reads the exports that an ES module declares itself, from the scope of one of its functions. */
export function exportsInScope(fn: object, scriptId: string): Record<string, unknown> {
  const text = sourceOfScript(scriptId);
  const program = parseScript(text);
  const scope = internalsOf(fn).scopes.find(({ description }) => description === 'Module')?.object;
  if (!program || !scope) return {};
  const { exports, declarations } = new ProgramScript(scriptId, '', text, program);
  return Object.fromEntries(
    [...exports].flatMap(([name, reference]) => {
      const local = name === 'default' ? declarations.get('exports.default')?.reference : undefined;
      const source = local ?? reference;
      if (!('name' in source)) return [];
      // V8 shows an anonymous default export under a name that no variable can have.
      return [[name, scope[source.name] ?? (name === 'default' ? scope['.default'] : undefined)]];
    }),
  );
}
