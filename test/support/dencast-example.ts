import { outputOf, RDD } from './processes.js';

/** The command of `npm start`, after its build. */
export const EXAMPLE = [...RDD, 'run', 'examples/dencast.ts', '--json'];

/** All that the example reported, but for the times. */
export function errorsIn(t, stdout) {
  const { results } = JSON.parse(stdout);
  t.true(results.some(({ method, rmse }) => method === 'dencast' && rmse > 0));
  return results.map(({ seconds: _, ...errors }) => errors);
}

export async function errorsOf(t, command, options = {}) {
  return errorsIn(t, await outputOf(t, command, options));
}
