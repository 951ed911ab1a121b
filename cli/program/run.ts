import { realpathSync, statSync } from 'node:fs';
import Module, { register } from 'node:module';
import { pathToFileURL } from 'node:url';
import { register as registerRequire } from 'tsx/cjs/api';
import { register as registerImport } from 'tsx/esm/api';
// The engine loads faster here than it would later, through the module hooks.
import '../../rdd/index.js';

/** Lets this process import TypeScript, and rdd-ts from any folder. */
export async function registerLoaders(): Promise<void> {
  // Node 26 deprecates `register`, and `registerHooks` has faults in earlier releases.
  const registerHooks =
    Number.parseInt(process.versions.node, 10) >= 26 && Reflect.get(Module, 'registerHooks');
  if (registerHooks) registerHooks({ resolve: (await import('./hooks.js')).resolveSync });
  else register('./hooks.js', import.meta.url);
  registerImport();
  registerRequire();
  if (registerHooks) registerHooks(await import('./own-files.js'));
  else register('./own-files.js', import.meta.url);
}

/**
 * Runs a program in this very process. Its signals, exit code and standard streams are then the
 * command's own, and nothing is left behind when the command is killed.
 */
export async function runProgram(path: string, args: string[]): Promise<void> {
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) {
    const { UsageError } = await import('../../rdd/internal/common.js');
    throw new UsageError(`There is no program at ${path}. Give the path of a .ts or .js file.`);
  }
  const file = realpathSync(path);
  process.argv = [process.execPath, file, ...args];
  await registerLoaders();
  // Node would exit with 0 here, as if the program had finished. For its own main module it gives 13.
  const reportUnsettled = (): void => {
    console.error('error: The program stopped at an await whose promise nothing can settle.');
    process.exitCode ??= 13;
  };
  process.once('beforeExit', reportUnsettled);
  await import(pathToFileURL(file).href).finally(() => process.off('beforeExit', reportUnsettled));
}
