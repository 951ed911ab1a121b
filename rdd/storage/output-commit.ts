// Saving a folder is all or nothing. Each attempt writes parts of its own, and the driver commits
// those of the accepted attempts.

import { randomUUID } from 'node:crypto';
import { mkdirSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import { RddError } from '../errors.js';
import type { FileStatus, Part, PartFile } from '../wire/storage-messages.js';
import { removeOnExit } from './disk/remove-on-exit.js';
import { absolutePath, isSharedPath, isUrl, storeNameOf } from './paths.js';
import { commitInto, existingData, isSuccess, type SaveMode } from './save-modes.js';
import type { Hosts, Output } from './store.js';
import { storeFor } from './stores.js';
import { temporaryPath } from './temporary.js';

/** What a task must know to write the parts of one save. */
export interface OutputTarget {
  /** The save's id, which is also the folder on the driver's disk for the parts that go there. */
  staging: string;
  /** The store to which parts are uploaded, or undefined if they belong on the driver's disk. */
  store: string | undefined;
  /** What makes the parts' names unique in a folder that may hold others. It sorts by time. */
  id?: string;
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
 * the parts that its tasks wrote to the target. It also gets the data that the folder holds now,
 * which stays in place until the commit. By default `path` must be new or an empty folder.
 */
export async function saveFolder(
  path: string,
  write: (target: OutputTarget, existing: FileStatus[]) => Promise<Part[]>,
  hosts?: Hosts,
  mode: SaveMode = 'error',
): Promise<void> {
  if (typeof path !== 'string' || path === '')
    throw new RddError('The path is missing. Give the folder to save to, as a string.');
  const folder = absolutePath(path);
  if (mode.startsWith('overwrite') && !isUrl(folder) && isSharedPath(process.cwd(), [folder]))
    throw new RddError(`${folder} holds the working directory. Overwrite a folder of its own.`);
  const output = await (await storeFor(folder, hosts)).openOutput(folder, mode === 'error');
  let staging = output.staging;
  let release: (() => void) | undefined;
  try {
    const existing = mode === 'error' ? [] : await existingData(output, folder, mode);
    // Spark saves a table without rows as a folder with only its marker.
    if (mode === 'ignore' && (existing.length > 0 || (await output.files()).some(isSuccess)))
      return;
    staging ??= mkdirSync(temporaryPath(), { recursive: true }) as string;
    release = removeOnExit(staging);
    outputs.set(staging, output);
    const target = { staging, store: isUrl(folder) ? storeNameOf(folder) : undefined };
    if (mode === 'error' || mode === 'ignore') return await output.commit(await write(target, []));
    const id = `${Date.now()}-${randomUUID().slice(0, 8)}`;
    await commitInto(output, { path: folder, id, mode }, await write({ ...target, id }, existing));
  } finally {
    release?.();
    outputs.delete(staging ?? '');
    if (staging && !output.staging)
      rmSync(staging, { recursive: true, force: true, maxRetries: 5 });
    await output.close();
  }
}

/** Returns a new path in a save's staging folder. */
export const stagedPath = (staging: string): string => `${staging}/${randomUUID()}`;

/** Returns the name of a partition's part, without an extension. */
export const partName = ({ id }: OutputTarget, partition: number): string =>
  `part-${id ? `${id}-` : ''}${partNumber(partition)}`;

/** Formats a partition's number with five digits, as in Hadoop's `part-00000`. */
export const partNumber = (partition: number): string => String(partition).padStart(5, '0');
