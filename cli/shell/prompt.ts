// Reads entries from a terminal, with history, completion and Ctrl-C.
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { types } from 'node:util';
import type { Context } from '../../rdd/index.js';
import { RddError } from '../../rdd/internal/index.js';
import { isIncomplete } from './entry.js';
import type { Session } from './session.js';

const HISTORY_LINES = 1000;
/** A pasted line that begins like this goes on with the statement above it. */
const CONTINUATION = /^\s*(\??\.|else\b)/;

const historyFile = (): string => process.env.RDD_HISTORY ?? join(homedir(), '.rdd_history');

function readHistory(): string[] {
  try {
    return readFileSync(historyFile(), 'utf8').split('\n').filter(Boolean).reverse();
  } catch {
    return [];
  }
}

function saveHistory(lines: string[]): void {
  try {
    writeFileSync(historyFile(), `${lines.toReversed().join('\n')}\n`, { mode: 0o600 });
  } catch {
    // The shell is still of use where the home folder cannot be written.
  }
}

/** Prints an error without its stack, which is mostly the shell's own. */
function printError(error: unknown): void {
  if (error instanceof RddError) console.error(`error: ${error.message}`);
  else if (types.isNativeError(error)) console.error(`${error.name}: ${error.message}`);
  else console.error('Uncaught', error);
}

/** Runs entries until Ctrl-D or `.exit`. */
export async function prompt(session: Session, sc: Context): Promise<void> {
  const terminal = createInterface({
    input: process.stdin,
    output: process.stdout,
    history: readHistory(),
    historySize: HISTORY_LINES,
    completer: (line: string) => session.complete(line),
  });
  const lines: string[] = [];
  let text = '';
  let running: AbortController | undefined;
  let isClosed = false;
  let wake = (): void => {};
  const ask = (): void => {
    terminal.setPrompt(text ? '...  ' : 'rdd> ');
    terminal.prompt(true);
  };
  const interrupt = (): void => {
    lines.length = 0;
    text = '';
    terminal.write(null, { ctrl: true, name: 'e' });
    terminal.write(null, { ctrl: true, name: 'u' });
    sc.cancelAllJobs();
    if (running) return running.abort();
    console.error('\n(Ctrl-D or .exit ends the shell.)');
    ask();
  };
  const run = async (entry: string): Promise<void> => {
    running = new AbortController();
    const { signal } = running;
    // Outside raw mode Ctrl-C is a signal, which can end a loop that never awaits.
    process.stdin.setRawMode(false);
    const done = session.run(entry, signal);
    if (!isClosed) process.stdin.setRawMode(true);
    await Promise.race([done, once(signal, 'abort')]).catch(
      (error) => signal.aborted || printError(error),
    );
    if (signal.aborted) console.error('Cancelled.');
    running = undefined;
  };
  terminal.on('history', saveHistory).on('SIGINT', interrupt);
  terminal.on('line', (line) => {
    lines.push(line);
    wake();
  });
  terminal.on('close', () => {
    isClosed = true;
    wake();
  });
  process.on('SIGINT', interrupt);
  process.on('uncaughtException', printError).on('unhandledRejection', printError);
  for (;;) {
    if (lines.length === 0 && !isClosed) {
      ask();
      await new Promise<void>((resolve) => {
        wake = resolve;
      });
    }
    const line = lines.shift();
    if (line === undefined || line.trim() === '.exit') break;
    text += `${line}\n`;
    const goesOn = CONTINUATION.test(lines[0] ?? '') && lines[0].trim() !== '.exit';
    if (goesOn || isIncomplete(text)) continue;
    const entry = text;
    text = '';
    await run(entry);
  }
  terminal.close();
  process.off('SIGINT', interrupt);
}
