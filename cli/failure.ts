import { inspect } from 'node:util';
import { CommanderError } from 'commander';

const FAILED = 1;
const WRONG_USAGE = 2;

/** Unwraps a DataError or UsageError from a task, since the task's host and stage do not help. */
function rootCause(error: unknown, TaskError: abstract new (...args: never) => Error): unknown {
  const cause = error instanceof TaskError ? rootCause(error.cause, TaskError) : undefined;
  const deliberate = cause instanceof Error && ['DataError', 'UsageError'].includes(cause.name);
  return deliberate ? cause : error;
}

/** Prints a failure to stderr and sets the exit code. Only an unforeseen one shows its stack. */
export async function reportFailure(thrown: unknown): Promise<void> {
  if (thrown instanceof CommanderError) {
    process.exitCode = thrown.exitCode === 0 ? 0 : WRONG_USAGE;
    return;
  }
  // A static import would make `rdd run` load the engine before it launches its worker.
  const { RddError, TaskError } = await import('../rdd/index.js');
  const error = rootCause(thrown, TaskError);
  const foreseen =
    error instanceof Error && (error instanceof RddError || error !== thrown || 'syscall' in error);
  const brief = foreseen && !process.env.RDD_DEBUG;
  process.stderr.write(`error: ${brief ? error.message : inspect(thrown)}\n`);
  process.exitCode = foreseen && error.name === 'UsageError' ? WRONG_USAGE : FAILED;
}

/** `rdd ... | head` closes the pipe early, which is no failure. */
export function exitQuietlyOnClosedPipe(): void {
  process.stdout.on('error', async (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') await reportFailure(error);
    process.exit();
  });
  // With stderr gone there is nowhere left to complain, and the results may still be wanted.
  process.stderr.on('error', () => {});
}
