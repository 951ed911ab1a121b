import { rmSync } from 'node:fs';
import { basename } from 'node:path';
import { threadState } from '../task/thread-state.js';
import type { Part } from '../wire/storage-messages.js';
import { appendLocalFile } from './disk/local-files.js';
import { type OutputTarget, stagedPath, uploadStagedPart } from './output-commit.js';

const FLUSH_BYTES = 1 << 20;

/**
 * Writes one part of a saved folder, in a task. A part for the driver's disk goes straight to its
 * staging folder. Any other is written to the scratch folder first, so that its upload can be
 * repeated or relayed without computing it again.
 */
export class PartWriter {
  readonly #target: OutputTarget;
  readonly #name: string;
  readonly #path: string;
  #pending: Uint8Array[] = [];
  #pendingBytes = 0;
  #offset = 0;

  /** `name` is the part's final path within the folder. */
  constructor(target: OutputTarget, name: string) {
    this.#target = target;
    this.#name = name;
    const scratch = target.store ? threadState.task?.scratch?.create() : undefined;
    // A task may write thousands of parts, so none of them keeps its file open.
    scratch?.close();
    this.#path = scratch?.path ?? stagedPath(target.staging);
  }

  /** Adds bytes, which the caller must not change afterwards. */
  write(bytes: Uint8Array): void {
    this.#pending.push(bytes);
    this.#pendingBytes += bytes.length;
    if (this.#pendingBytes >= FLUSH_BYTES) this.flush();
  }

  /** Writes out the bytes that are held in memory. */
  flush(): void {
    const append = { path: this.#path, offset: this.#offset, bytes: Buffer.concat(this.#pending) };
    const { worker } = threadState;
    if (!worker || this.#target.store || worker.sharesPath(this.#path)) appendLocalFile(append);
    else worker.appendFile(append);
    [this.#pending, this.#pendingBytes] = [[], 0];
    this.#offset += append.bytes.length;
  }

  /** Stores the part, uncommitted. The task must return the result to the driver. */
  async finish(): Promise<Part> {
    if (this.#pending.length > 0 || this.#offset === 0) this.flush();
    const { staging, store } = this.#target;
    const file = { output: staging, name: this.#name, path: this.#path, size: this.#offset };
    const { worker } = threadState;
    if (!store) return { name: file.name, id: basename(file.path), size: file.size };
    if (!worker) return uploadStagedPart(file);
    const part = worker.uploadPart({ file, store });
    rmSync(file.path, { force: true });
    return part;
  }
}

/** Writes a whole part from its chunks. */
export function writePart(
  target: OutputTarget,
  name: string,
  chunks: Iterable<Uint8Array>,
): Promise<Part> {
  const writer = new PartWriter(target, name);
  for (const chunk of chunks) writer.write(chunk);
  return writer.finish();
}
