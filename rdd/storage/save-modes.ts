// Appending to a folder and replacing its files, on any store. commit-markers.ts says how readers
// see either all of the old rows or all of the new ones, wherever the driver stops.
import { warnOnce } from '../common/warnings.js';
import { messageOf } from '../errors.js';
import type { FileStatus, Part } from '../wire/storage-messages.js';
import { committedFiles, isCommitMarker, markerName, parseMarker } from './commit-markers.js';
import { nameOf } from './paths.js';
import { isHidden, type SharedFolder, STARTED, SUCCESS, unfinishedError } from './store.js';

/** What a save does where data already exists. */
export const SAVE_MODES = [
  'error',
  'overwrite',
  'overwrite-partitions',
  'append',
  'ignore',
] as const;

/** What a save does where data already exists. */
export type SaveMode = (typeof SAVE_MODES)[number];

const isData = ({ path }: FileStatus): boolean => !isHidden(nameOf(path));
const isMarker = ({ path }: FileStatus): boolean => isCommitMarker(path);
const isStarted = ({ path }: FileStatus): boolean => nameOf(path).startsWith(STARTED);
/** Whether a file marks its folder as saved. */
export const isSuccess = ({ path }: FileStatus): boolean => nameOf(path) === SUCCESS;

/** Whether a first save to the folder stopped while its parts were appearing. */
const isUnfinished = (files: FileStatus[]): boolean =>
  files.some((file) => isStarted(file) && !isMarker(file)) && !files.some(isSuccess);

/** Lists the data that readers see in a folder. Only an overwrite may meet an unfinished one. */
export async function existingData(
  folder: SharedFolder,
  path: string,
  mode: SaveMode,
): Promise<FileStatus[]> {
  const files = await folder.files();
  if (mode !== 'overwrite' && isUnfinished(files)) throw unfinishedError(path);
  return committedFiles(files).filter(isData);
}

/** Removes what a committed overwrite has replaced, and then its markers, the deciding one last. */
async function finishOverwrite(folder: SharedFolder, files: FileStatus[]): Promise<void> {
  const markers = files.filter(isMarker);
  const deciding = markers.filter(({ path }) => parseMarker(path).step !== 'adding');
  if (deciding.length === 0) return;
  const steps = deciding.map(({ path }) => parseMarker(path));
  const isWhole = steps.some(({ step }) => step === 'overwrite');
  const isOwn = ({ path }: FileStatus): boolean => steps.some(({ id }) => path.endsWith(id));
  const rest = files.filter((file) => !isStarted(file) && !isSuccess(file));
  const kept = new Set(committedFiles([...deciding, ...rest]));
  await folder.remove(rest.filter((file) => !kept.has(file)));
  await folder.touch(SUCCESS);
  const spent = files.filter((file) => isStarted(file) && (isWhole || isOwn(file)));
  await folder.remove(spent.filter((file) => !deciding.includes(file)));
  await folder.remove(deciding);
}

/** Removes a save's files. Its first marker goes last, so that readers never count a part of them. */
async function rollBack(folder: SharedFolder, id: string): Promise<void> {
  const own = (await folder.files()).filter(({ path }) => nameOf(path).includes(id));
  const isFirst = (file: FileStatus): boolean => nameOf(file.path) === markerName('adding', id);
  await folder.remove(own.filter((file) => isMarker(file) && !isFirst(file)));
  await folder.remove(own.filter((file) => !isMarker(file)));
  await folder.remove(own.filter(isFirst));
}

/** Commits parts whose names hold `id` into a folder that may hold data. */
export async function commitInto(
  folder: SharedFolder,
  { path, id, mode }: { path: string; id: string; mode: Exclude<SaveMode, 'error' | 'ignore'> },
  parts: Part[],
): Promise<void> {
  const before = await folder.files();
  // An overwrite whose driver was killed after its commit would hide the new parts too.
  await finishOverwrite(folder, before);
  const adding = markerName('adding', id);
  try {
    await folder.touch(adding);
    await folder.publish(parts);
    if (mode === 'append') await folder.touch(SUCCESS);
    else await folder.touch(markerName(mode, id));
  } catch (error) {
    await rollBack(folder, id).catch(() => {});
    throw error;
  }
  if (mode === 'append') await folder.removeName(adding);
  else {
    await folder
      .files()
      .then((files) => finishOverwrite(folder, files))
      .catch((error) =>
        warnOnce(
          `${path} is saved, but some replaced files are still there (${messageOf(error)}). ` +
            'readTable skips them, and the next save removes them.',
        ),
      );
  }
  const saves = before.filter(isMarker).map((marker) => parseMarker(marker.path));
  for (const other of mode === 'overwrite' ? [] : saves) {
    if (saves.some(({ id, step }) => id === other.id && step !== 'adding')) continue;
    warnOnce(
      `Another save to ${path} is committing or was killed. readTable skips its parts, but ` +
        `other programs do not. If it was killed, remove the files with ${other.id} in their ` +
        'names, the marker last.',
    );
  }
}
