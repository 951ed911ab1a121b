// Reads entries from a terminal, with history, completion and Ctrl-C.
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { types } from 'node:util';
import type { Context } from '../../rdd/index.js';
import { RddError } from '../../rdd/internal/index.js';
import type { Session } from './session.js';
import { isContinued, isIncomplete } from './statements.js';

const HISTORY_LINES = 1000;
const HELP = `Enter TypeScript. sc and the library are in scope. Try: await sc.range(100).sum()
Tab completes a name, Ctrl-C cancels an entry, and Ctrl-D or .exit ends the shell.`;

const isCommand = (line: string): boolean => /^\s*\.(exit|help)\s*$/.test(line);

const historyFile = (): string => process.env.RDD_HISTORY ?? join(homedir(), '.rdd_history');

function readHistory(): string[] {
  try {
    return readFileSync(historyFile(), 'utf8').split('\n').filter(Boolean).reverse();
  } catch {
    return [];
  }
}

/** Adds the newest line to what the file holds now, since another shell may have written to it. */
function saveHistory([newest]: string[]): void {
  const saved = readHistory();
  if (newest === saved[0]) return;
  const lines = [newest, ...saved].slice(0, HISTORY_LINES);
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
    if (isCommand(line)) {
      console.error(HELP);
      continue;
    }
    text += `${line}\n`;
    // The last line of a paste may still be waiting for its Enter.
    const rest = [...lines, terminal.line];
    const command = rest.findIndex(isCommand);
    if (isIncomplete(text) || isContinued(text, command < 0 ? rest : rest.slice(0, command)))
      continue;
    const entry = text;
    text = '';
    await run(entry);
  }
  terminal.close();
  process.off('SIGINT', interrupt);
}
