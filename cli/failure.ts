import { inspect } from 'node:util';
import { CommanderError } from 'commander';
import { RddError, TaskError } from '../rdd/internal/index.js';

const FAILED = 1;
const WRONG_USAGE = 2;

/** Unwraps a DataError or UsageError from a task, since the task's host and stage do not help. */
function rootCause(error: unknown): unknown {
  const cause = error instanceof TaskError ? rootCause(error.cause) : undefined;
  const deliberate = cause instanceof Error && ['DataError', 'UsageError'].includes(cause.name);
  return deliberate ? cause : error;
}

/** Prints a failure to stderr and sets the exit code. Only an unforeseen one shows its stack. */
export function reportFailure(thrown: unknown): void {
  if (thrown instanceof CommanderError) {
    process.exitCode = thrown.exitCode === 0 ? 0 : WRONG_USAGE;
    return;
  }
  const error = rootCause(thrown);
  const foreseen =
    error instanceof Error && (error instanceof RddError || error !== thrown || 'syscall' in error);
  const brief = foreseen && !process.env.RDD_DEBUG;
  process.stderr.write(`error: ${brief ? error.message : inspect(thrown)}\n`);
  process.exitCode = foreseen && error.name === 'UsageError' ? WRONG_USAGE : FAILED;
}

/** `rdd ... | head` closes the pipe early, which is no failure. */
export function exitQuietlyOnClosedPipe(): void {
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') reportFailure(error);
    process.exit();
  });
  // With stderr gone there is nowhere left to complain, and the results may still be wanted.
  process.stderr.on('error', () => {});
}
