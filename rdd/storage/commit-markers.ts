// A save into a folder that holds data cannot be one rename. Its parts therefore carry the save's id
// in their names, and empty marker files tell readers which files count:
//
//   _STARTED-v1-adding-ID                 the parts of ID do not count yet
//   _STARTED-v1-overwrite-ID              only the parts of ID count
//   _STARTED-v1-overwrite-partitions-ID   in a folder that has parts of ID, only those count
//
// Creating or removing one marker thus switches readers from the old rows to the new ones.
import { RddError } from '../errors.js';
import type { FileStatus } from '../wire/storage-messages.js';
import { folderOf, nameOf } from './paths.js';
import { STARTED } from './store.js';

/** What a marker says of its save. */
export type CommitStep = 'adding' | 'overwrite' | 'overwrite-partitions';

const MARKER = /^_STARTED-v1-(adding|overwrite|overwrite-partitions)-(\d+-[\da-f]+)$/;

/** Returns the name of a marker. */
export const markerName = (step: CommitStep, id: string): string => `${STARTED}-v1-${step}-${id}`;

/** Whether a path is such a marker, of any version. */
export const isCommitMarker = (path: string): boolean => nameOf(path).startsWith(`${STARTED}-v`);

/** Returns the step and the save that a marker names. */
export function parseMarker(path: string): { step: CommitStep; id: string } {
  const [, step, id] = MARKER.exec(nameOf(path)) ?? [];
  if (id) return { step: step as CommitStep, id };
  throw new RddError(`${path} marks a save by a newer release. Read the folder with that one.`);
}

/** A folder on the hosts is one folder, whichever host holds a file of it. */
const withoutHost = (path: string): string => path.replace(/^hosts:\/\/[^/]*/, '');

/** Returns the files that count, without the markers among them. */
export function committedFiles<File extends FileStatus>(listed: File[]): File[] {
  const markers = listed
    .filter(({ path }) => isCommitMarker(path))
    .map(({ path }) => ({ ...parseMarker(path), root: `${folderOf(withoutHost(path))}/` }));
  let files = listed.filter(({ path }) => !isCommitMarker(path));
  const folder = ({ path }: File): string => `${folderOf(withoutHost(path))}/`;
  for (const { step, id, root } of markers) {
    const isNew = ({ path }: File): boolean => nameOf(path).includes(id);
    const written = new Set(
      listed.filter((file) => isNew(file) && !isCommitMarker(file.path)).map(folder),
    );
    if (step === 'overwrite')
      files = files.filter((file) => isNew(file) || !folder(file).startsWith(root));
    else if (step === 'overwrite-partitions')
      files = files.filter((file) => isNew(file) || !written.has(folder(file)));
    else if (!markers.some((other) => other.id === id && other.step !== 'adding'))
      files = files.filter((file) => !isNew(file));
  }
  return files;
}
