// Saving a folder is all or nothing. Each attempt writes parts of its own, and the driver commits
// those of the accepted attempts.
import { randomUUID } from 'node:crypto';
import { mkdirSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import { RddError } from '../errors.js';
import type { Part, PartFile } from '../wire/storage-messages.js';
import { absolutePath, isUrl, storeNameOf } from './paths.js';
import type { Hosts, Output } from './store.js';
import { storeFor } from './stores.js';
import { temporaryPath } from './temporary.js';

/** What a task must know to write the parts of one save. */
export interface OutputTarget {
  /** The save's id, which is also the folder on the driver's disk for the parts that go there. */
  staging: string;
  /** The store to which parts are uploaded, or undefined if they belong on the driver's disk. */
  store: string | undefined;
}

/** The saves in progress. Their staging folders are the only ones that workers may write to. */
const outputs = new Map<string, Output>();

/** Returns a save in progress by its staging folder. */
export function outputAt(staging: string): Output {
  const output = outputs.get(staging);
  if (!output) throw new RddError('That output is no longer being saved.');
  return output;
}

/** Stores a file from a staging folder as a part, and removes it if the store has made a copy. */
export async function uploadStagedPart(file: PartFile): Promise<Part> {
  const output = outputAt(dirname(file.path));
  try {
    return await output.upload(file);
  } finally {
    if (!output.staging) rmSync(file.path, { force: true });
  }
}

/**
 * Saves a folder of parts at `path`, completely or not at all. `write` runs the job, and resolves to
 * the parts that its tasks wrote to the target. It throws if `path` is not new or an empty folder.
 */
export async function saveFolder(
  path: string,
  write: (target: OutputTarget) => Promise<Part[]>,
  hosts?: Hosts,
): Promise<void> {
  if (typeof path !== 'string' || path === '')
    throw new RddError('The path is missing. Give the folder to save to, as a string.');
  const folder = absolutePath(path);
  const output = await (await storeFor(folder, hosts)).openOutput(folder);
  let staging = output.staging;
  try {
    staging ??= mkdirSync(temporaryPath(), { recursive: true }) as string;
    outputs.set(staging, output);
    const parts = await write({ staging, store: isUrl(folder) ? storeNameOf(folder) : undefined });
    await output.commit(parts);
  } finally {
    outputs.delete(staging ?? '');
    if (staging && !output.staging)
      rmSync(staging, { recursive: true, force: true, maxRetries: 5 });
    await output.close();
  }
}

/** Returns a new path in a save's staging folder. */
export const stagedPath = (staging: string): string => `${staging}/${randomUUID()}`;

/** Formats a partition's number with five digits, as in Hadoop's `part-00000`. */
export const partNumber = (partition: number): string => String(partition).padStart(5, '0');
