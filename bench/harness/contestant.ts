// Every system runs as a child process that answers JSON lines, so that one piece of code decides
// how all of them are warmed up, timed and repeated.
import { type ChildProcessByStdio, spawn } from 'node:child_process';
import { closeSync, mkdirSync, openSync, readFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import type { Readable, Writable } from 'node:stream';
import { cachePath } from './folders.js';
import type { Command } from './systems.js';

/**
 * `load` readies a program's input, `tidy` drops what the last run left, `run` replies with its
 * seconds and `answer` with what it computed.
 */
export type Request =
  | { step: 'load'; program: string; input: object; partitions: number }
  | { step: 'tidy' | 'run' | 'answer' };

const LOG_LINES_SHOWN = 25;

export class Contestant implements AsyncDisposable {
  readonly #child: ChildProcessByStdio<Writable, Readable, null>;
  readonly #lines: AsyncIterator<string>;
  readonly #ended: Promise<string>;
  readonly #log: string;

  constructor(name: string, { argv, env }: Command) {
    mkdirSync(cachePath('logs'), { recursive: true });
    this.#log = cachePath('logs', `${name}.log`);
    const log = openSync(this.#log, 'w');
    const child = spawn(argv[0], argv.slice(1), { env, stdio: ['pipe', 'pipe', log] });
    closeSync(log);
    this.#child = child as ChildProcessByStdio<Writable, Readable, null>;
    this.#ended = new Promise((resolve) => {
      child.on('error', (error) => resolve(error.message));
      child.on('exit', (code, signal) => resolve(signal ?? `exit code ${code}`));
    });
    // A child that has died is reported by `next`, with its log.
    this.#child.stdin.on('error', () => {});
    this.#lines = createInterface({ input: this.#child.stdout })[Symbol.asyncIterator]();
  }

  get pid(): number {
    return this.#child.pid ?? Number.NaN;
  }

  ask<Reply>(request: Request): Promise<Reply> {
    this.#child.stdin.write(`${JSON.stringify(request)}\n`);
    return this.next();
  }

  /** The next line of JSON. Other lines, such as a JVM's warnings, are skipped. */
  async next<Reply>(): Promise<Reply> {
    for (let line = await this.#lines.next(); !line.done; line = await this.#lines.next()) {
      if (line.value.startsWith('{')) return JSON.parse(line.value);
    }
    throw this.#failure(await this.#ended);
  }

  /** Everything that the process prints until it exits, which it must do without an error. */
  async output(): Promise<string> {
    const lines: string[] = [];
    for (let line = await this.#lines.next(); !line.done; line = await this.#lines.next())
      lines.push(line.value);
    const cause = await this.#ended;
    if (this.#child.exitCode !== 0) throw this.#failure(cause);
    return lines.join('\n');
  }

  #failure(cause: string): Error {
    const lines = readFileSync(this.#log, 'utf8').split('\n');
    const tail = lines.filter((line) => !/^\s+at /.test(line)).slice(-LOG_LINES_SHOWN);
    return new Error(`The process ended early (${cause}). From ${this.#log}:\n${tail.join('\n')}`);
  }

  /** Waits for the exit, so that no process competes with the next one measured. */
  async [Symbol.asyncDispose](): Promise<void> {
    this.#child.stdin.end();
    await this.#ended;
  }
}
