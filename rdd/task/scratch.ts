import { closeSync, openSync, rmSync, writeSync, writevSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Block } from './block.js';
import { explainFullDisk } from './full-disk.js';

const REMEDY = 'Free some space, or move the scratch folder with TMPDIR or the cluster config.';

/** A new, append-only file in the worker's scratch folder, which only its owner can read. */
export class ScratchFile {
  readonly path: string;
  size = 0;
  #descriptor: number | undefined;

  constructor(path: string) {
    this.path = path;
    this.#descriptor = explainFullDisk(dirname(path), REMEDY, () => openSync(path, 'wx', 0o600));
  }

  append(chunks: Uint8Array[]): void {
    const descriptor = this.#descriptor as number;
    explainFullDisk(dirname(this.path), REMEDY, () => {
      let written = writevSync(descriptor, chunks);
      for (const chunk of chunks) {
        // A write may stop short, as it does just before a disk is full.
        while (written < chunk.length) written += writeSync(descriptor, chunk, written);
        written -= chunk.length;
        this.size += chunk.length;
      }
    });
  }

  close(): void {
    if (this.#descriptor !== undefined) closeSync(this.#descriptor);
    this.#descriptor = undefined;
  }
}

/**
 * The temporary files of one task attempt. Their names share a prefix, so that the worker can
 * remove them after a crash.
 */
export class ScratchSpace {
  readonly #prefix: string;
  readonly #files = new Map<unknown, ScratchFile>();
  #count = 0;

  constructor(prefix: string) {
    this.#prefix = prefix;
  }

  create(): ScratchFile {
    const file = new ScratchFile(`${this.#prefix}${this.#count++}`);
    this.#files.set(file.path, file);
    return file;
  }

  /** Lets a block's file outlive the attempt. */
  keep(block: Block): void {
    this.#files.delete(block.media[0]);
  }

  remove(block: Block): void {
    if (this.#files.delete(block.media[0])) rmSync(block.media[0] as string, { force: true });
  }

  /** Closes and deletes every file that was not passed to `keep`. */
  clear(): void {
    for (const file of this.#files.values()) {
      file.close();
      rmSync(file.path, { force: true });
    }
    this.#files.clear();
  }
}
