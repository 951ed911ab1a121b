import { spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Writable } from 'node:stream';
import { RddError } from '../errors.js';
import { decodeText, splitLines } from '../io/lines.js';
import { encodeLines } from '../io/text-output.js';
import { Records, type Source } from '../task/batches.js';
import { current } from '../task/current.js';
import { Spool } from '../task/spool.js';
import type { Task } from '../task/task.js';

export interface Pipe {
  words: string[];
  env: Record<string, string>;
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

/** A command such as `head` may stop reading, which is no error. */
async function feed(stdin: Writable, input: Source): Promise<void> {
  stdin.on('error', () => {});
  for (const chunk of encodeLines(input)) {
    if (await new Promise((written) => stdin.write(chunk, written))) return;
  }
  stdin.end();
}

export async function pipe(
  { words, env, checkCode }: Pipe,
  [input]: Source[],
  task: Task,
): Promise<Source> {
  const [program, ...rest] = words;
  const child = spawn(program, rest, { env: { ...process.env, ...env } });
  await once(child, 'spawn').catch((error: NodeJS.ErrnoException) => {
    throw new RddError(
      `Cannot run ${program} (${error.code}). Install it on every host, or give its full path.`,
    );
  });
  current.host?.watchChild(child.pid as number, true);
  child.on('exit', () => current.host?.watchChild(child.pid as number, false));
  let stderr = '';
  child.stderr.on('data', (chunk: Buffer) => {
    stderr = (stderr + chunk).slice(-STDERR_TAIL);
    process.stderr.write(chunk);
  });
  const output = new Spool<Uint8Array>(task, false);
  const read = async (): Promise<void> => {
    for await (const chunk of child.stdout) output.add([new Uint8Array(chunk)]);
  };
  const [[code, signal]] = await Promise.all([
    once(child, 'close'),
    feed(child.stdin, input),
    read(),
  ]);
  // grep and its like end with a silent 1 when they find nothing.
  const isTolerated = checkCode === undefined ? code === 1 && stderr === '' : !checkCode;
  if (code !== 0 && !isTolerated) {
    const how = signal ? `was killed by ${signal}` : `exited with code ${code}`;
    throw new RddError(
      `${words.join(' ')} ${how}. Fix the command, or pass checkCode false to ignore that.\n${stderr}`.trim(),
    );
  }
  const name = `The output of ${program}`;
  return splitLines(decodeText(new Records(output), 'utf-8', name), name);
}
