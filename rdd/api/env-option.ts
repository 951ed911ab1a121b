import { warnOnce } from '../common/warnings.js';
import { RddError } from '../errors.js';

const NAME = /^[^=\0]+$/;

/** Checks the `env` option and reads the named variables. No message shows a value. */
export function resolveEnv(env: unknown): Record<string, string | undefined> {
  if (typeof env !== 'object' || env === null)
    throw new RddError('env must be a list of names, or an object of names and their values.');
  const entries = Array.isArray(env)
    ? env.map((name) => [name, process.env[name]])
    : Object.entries(env);
  for (const [i, [name, value]] of entries.entries()) {
    if (typeof name !== 'string' || !NAME.test(name))
      throw new RddError(
        `Entry ${i + 1} of env is not a variable's name. Give values as { NAME: value }.`,
      );
    if (value === undefined)
      warnOnce(`env names ${name}, which has no value here, so tasks have none either.`);
    else if (typeof value !== 'string' || value.includes('\0'))
      throw new RddError(`env.${name} must be text without a NUL character.`);
  }
  return Object.fromEntries(entries);
}
