// For programs that a test breaks halfway, however fast or slow the machine is.
import { once } from 'node:events';

/** Says "halfway", and waits for stdin. */
export async function pause() {
  console.error('halfway');
  await once(process.stdin, 'data');
  process.stdin.destroy();
}

/**
 * Pauses as the job with this number starts: it runs, but its result is held back. Returns a
 * function that counts the jobs so far.
 */
export function pauseInJob({ graph }, number) {
  let jobs = 0;
  const run = graph.run.bind(graph);
  graph.run = async (...args) => {
    const [result] = await Promise.all([run(...args), ++jobs === number && pause()]);
    return result;
  };
  return () => jobs;
}
