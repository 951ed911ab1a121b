// The interface behind every reader, writer, checkpoint and saved model. Stores live on the driver,
// which lists, signs and commits. Workers move the bytes.
import { randomUUID } from 'node:crypto';
import { posix } from 'node:path';
import { RddError } from '../errors.js';
import type {
  FileStatus,
  HostFileApi,
  Part,
  PartFile,
  SignedUrl,
  UploadPlan,
} from '../wire/storage-messages.js';

/** The content of a file that is being written. */
export type Content = Iterable<string | Uint8Array> | AsyncIterable<string | Uint8Array>;

/** A listed file, with the details that never leave the driver. */
export interface ListedFile extends FileStatus {
  /** The URL as the user gave it, with its login and query. */
  url?: string;
  /** The driver's copy of a file that its server cannot send in ranges. */
  copy?: FileStatus;
}

/** A place where files live. Paths are absolute, or whole URLs. */
export interface Store {
  /**
   * Lists the files of a path, a folder or a glob in name order, or resolves to undefined if nothing
   * matches. It rejects a folder whose first save did not finish, and includes the markers that
   * `committedFiles` needs. With `isEstimate`, only the names and rough sizes are wanted.
   */
  list(pattern: string, isEstimate?: boolean): Promise<ListedFile[] | undefined>;
  /** Reads a range that lies within the file. It rejects if the file has changed since the listing. */
  read(file: ListedFile, start: number, end: number): Promise<Uint8Array>;
  /** Returns a URL by which a worker can read the file itself, if there is one. */
  signRead?(file: ListedFile, isRenewal: boolean): Promise<SignedUrl | undefined>;
  /** Writes one file whole or not at all, and replaces any that is there. */
  writeFile(path: string, content: Content): Promise<void>;
  /** Removes one file, if it exists. */
  removeFile(path: string): Promise<void>;
  /** Starts to save a folder of parts. With `mustBeEmpty` it rejects if the folder holds anything. */
  openOutput(folder: string, mustBeEmpty: boolean): Promise<Output>;
}

/** The steps of a commit into a folder that may hold data. */
export interface SharedFolder {
  /** Lists the files at any depth, with markers, but without dot files and hidden folders. */
  files(): Promise<FileStatus[]>;
  /** Gives parts their names, one by one. */
  publish(parts: Part[]): Promise<void>;
  /** Creates an empty file at the top of the folder. */
  touch(name: string): Promise<void>;
  /** Removes what `touch` created. */
  removeName(name: string): Promise<void>;
  /** Removes listed files, and the folders that this leaves empty. */
  remove(files: FileStatus[]): Promise<void>;
}

/** A folder that is being saved. Attempts add parts, and a commit shows those that count. */
export interface Output extends SharedFolder {
  /** A folder on the driver's disk in which a part is stored as soon as it is written. */
  readonly staging?: string;
  /** Stores a file from the driver's disk as an uncommitted part. */
  upload(file: PartFile): Promise<Part>;
  /** Plans the upload of a part by the worker on `host`, if that can do it alone. */
  beginUpload?(file: PartFile, host: string): Promise<UploadPlan | undefined>;
  /** Returns the URL to which a worker sends one piece of a planned upload. */
  signUpload?(id: string, piece: number, isRenewal: boolean): Promise<SignedUrl>;
  /** Makes these parts and `_SUCCESS` the content of a folder that is still empty. */
  commit(parts: Part[]): Promise<void>;
  /** Discards whatever was not committed. It never rejects. */
  close(): Promise<void>;
}

/** The cluster of a running context, as hosts:// and hdfs:// paths need it. */
export interface Hosts {
  /** The name node's web address, if the cluster's config gives one. */
  readonly webhdfs: string | undefined;
  /** The name of every host in the config, whether or not its worker is running. */
  readonly names: readonly string[];
  /** Whether a worker is running on the host. */
  isUp(host: string): boolean;
  /** Calls a method on a host. It waits a bounded time for a host that is lost. */
  call<Name extends keyof HostFileApi>(
    host: string,
    method: Name,
    argument: Parameters<HostFileApi[Name]>[0],
  ): Promise<ReturnType<HostFileApi[Name]>>;
}

/** The file that a saved folder gets last. */
export const SUCCESS = '_SUCCESS';
/** The prefix of a file that marks a folder while its parts appear one by one. */
export const STARTED = '_STARTED';

/** Whether a name is no data, by Spark's rule: a dot file, a marker, or a file that is being copied. */
export const isHidden = (name: string): boolean => /^\.|^_[^=]*$|\._COPYING_$/.test(name);

/** Whether `SharedFolder.files` lists the file at this path within its folder. */
export const belongsToFolder = (relative: string): boolean =>
  !/(^|\/)\./.test(relative) && !relative.split('/').slice(0, -1).some(isHidden);

/** The error for a folder that has the marker of a commit and no `_SUCCESS`. */
export const unfinishedError = (folder: string): RddError =>
  new RddError(
    `${folder} is incomplete: the job that was saving it failed, or is still committing. ` +
      'Wait for that job, or remove the folder and save it again.',
  );

/** The error for a save to a folder that holds something. */
export const existsError = (folder: string): RddError =>
  new RddError(
    `${folder} already exists, and is never overwritten unless a table's writer is given a mode. Remove it or choose another path.`,
  );

/** The error for a write of one file to the path of a folder. */
export const folderError = (path: string): RddError =>
  new RddError(`${path} is a folder. Give the name of a file.`);

/** The error for a file that is no longer the one that was listed. */
export const changedError = (path: string, how: 'changed' | 'vanished'): RddError =>
  new RddError(
    `${path} has ${how} since it was first read, so the job would mix two versions. ` +
      'Define the RDD again to read it as it is now.',
  );

/** Lists the folders that may be the saved folder of a file: its own, and any above `key=value`. */
export function savedFoldersOf(path: string): string[] {
  const folders = [path.slice(0, path.lastIndexOf('/'))];
  for (const folder of folders) {
    if (/\/[^/]*=[^/]*$/.test(folder)) folders.push(folder.slice(0, folder.lastIndexOf('/')));
  }
  return folders;
}

/** Orders files as a walk through sorted folders would. Files of the same path keep their order. */
export function inNameOrder(files: ListedFile[]): ListedFile[] {
  const keyed = files.map((file) => ({ file, key: file.path.replaceAll('/', '\0') }));
  return keyed
    .sort((a, b) => Number(a.key > b.key) - Number(a.key < b.key))
    .map(({ file }) => file);
}

/** Returns a new hidden path beside a file or folder, in which to stage it. */
export const stagingBeside = (path: string): string =>
  posix.join(posix.dirname(path), `.${posix.basename(path).slice(0, 60)}.partial-${randomUUID()}`);
