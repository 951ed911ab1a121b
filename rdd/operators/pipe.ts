import { spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Writable } from 'node:stream';
import { RddError } from '../errors.js';
import { decodeText, splitLines } from '../formats/lines.js';
import { encodeLines } from '../formats/text-output.js';
import type { BatchSource } from '../task/batch-source.js';
import { RecordIterator } from '../task/record-iterator.js';
import { SpillableBuffer } from '../task/spillable-buffer.js';
import type { Task } from '../task/task.js';
import { threadState } from '../task/thread-state.js';

/**
 * The arguments of `pipe`: the program and its arguments, and the variables to add to its
 * environment.
 */
export interface PipeArgs {
  words: string[];
  env: Record<string, string>;
  /**
   * Whether a non-zero exit fails the task. By default it does, except for a silent exit code 1.
   */
  checkCode: boolean | undefined;
}

const STDERR_TAIL = 2000;
const WORD = /(?:[^\s'"\\]|\\.|'[^']*'|"(?:[^"\\]|\\.)*")+/gs;

/** Splits a command as a shell would, but expands nothing. */
export function splitWords(command: string): string[] {
  if (command.replace(WORD, '').trim() !== '') {
    throw new RddError(
      `The command ${command} has an open quote. Close it, or give the words as an array.`,
    );
  }
  const unquote = (_all: string, escaped?: string, single?: string, double?: string): string =>
    escaped ?? single ?? (double as string).replace(/\\(["\\])/g, '$1');
  return (command.match(WORD) ?? []).map((word) =>
    word.replace(/\\(.)|'([^']*)'|"((?:[^"\\]|\\.)*)"/gs, unquote),
  );
}

/**
 * Writes the records to stdin as lines. A command such as `head` may stop reading, which is no
 * error.
 */
async function writeInput(stdin: Writable, input: BatchSource): Promise<void> {
  stdin.on('error', () => {});
  for (const chunk of encodeLines(input)) {
    if (await new Promise((written) => stdin.write(chunk, written))) return;
  }
  stdin.end();
}

/** Runs a command with a partition's records as its input lines, and gives its output lines. */
export async function pipe(
  { words, env, checkCode }: PipeArgs,
  [input]: BatchSource[],
  task: Task,
): Promise<BatchSource> {
  const [program, ...rest] = words;
  const child = spawn(program, rest, { env: { ...process.env, ...env } });
  await once(child, 'spawn').catch((error: NodeJS.ErrnoException) => {
    throw new RddError(
      `Cannot run ${program} (${error.code}). Install it on every host, or give its full path.`,
    );
  });
  threadState.worker?.watchChild(child.pid as number, true);
  child.on('exit', () => threadState.worker?.watchChild(child.pid as number, false));
  let stderr = '';
  child.stderr.on('data', (chunk: Buffer) => {
    stderr = (stderr + chunk).slice(-STDERR_TAIL);
    process.stderr.write(chunk);
  });
  const output = new SpillableBuffer<Uint8Array>(task, false);
  const read = async (): Promise<void> => {
    for await (const chunk of child.stdout) output.add([new Uint8Array(chunk)]);
  };
  const [[code, signal]] = await Promise.all([
    once(child, 'close'),
    writeInput(child.stdin, input),
    read(),
  ]);
  // Commands such as grep exit with code 1 and no message when they find nothing.
  const isTolerated = checkCode === undefined ? code === 1 && stderr === '' : !checkCode;
  if (code !== 0 && !isTolerated) {
    const how = signal ? `was killed by ${signal}` : `exited with code ${code}`;
    throw new RddError(
      `${words.join(' ')} ${how}. Fix the command, or pass checkCode false to ignore that.\n${stderr}`.trim(),
    );
  }
  const name = `The output of ${program}`;
  return splitLines(decodeText(new RecordIterator(output), 'utf-8', name), name);
}
