// The messages by which workers read and write files. No long-lived credential appears in them.

/** What was known of a file when it was listed, by which later changes are detected. */
export interface FileStatus {
  /** An absolute path on the driver, or a URL without its login and query. */
  path: string;
  size: number;
  modified: number;
  /** The store's own name for this content, such as an ETag. */
  version?: string;
  /** Tells apart URLs that differ only in the parts that `path` leaves out. */
  id?: string;
  /** The only host that has the file. */
  host?: string;
}

/** Identifies one version of one file. */
export const fileKey = ({ path, size, modified, version, id }: FileStatus): string =>
  JSON.stringify([path, size, modified, version ?? '', id ?? '']);

/** The bytes of a listed file from `start` up to, but not including, `end`. */
export interface FileRange {
  file: FileStatus;
  start: number;
  end: number;
}

/** A task's request to its worker for a range. */
export interface TaskRead extends FileRange {
  /** Identifies the attempt that reads. */
  reader: string;
  /** The offset up to which the task means to read on, if it knows. */
  until: number | undefined;
}

/** Bytes to write at `offset`, which is the file's current end. An offset of 0 creates the file. */
export interface FileAppend {
  path: string;
  offset: number;
  bytes: Uint8Array;
}

/** A URL that grants one operation on one file, for a limited time where the store can limit it. */
export interface SignedUrl {
  url: string;
  isWebHdfs?: boolean;
  /** Whether it is an object store's, which sends an object as it is stored if gzip is accepted. */
  isObject?: boolean;
}

/** A file that an attempt has written. It stays invisible unless the driver commits it. */
export interface Part {
  /** The file's final path within the saved folder. */
  name: string;
  /** The store's name for the uncommitted file. */
  id: string;
  size: number;
  /** The ETags of the pieces in which it was uploaded. */
  etags?: string[];
  /** The host whose disk holds it. */
  host?: string;
}

/** A finished local file that is to become a part of the save with the id `output`. */
export interface PartFile {
  output: string;
  name: string;
  path: string;
  size: number;
}

/** How a worker stores a part without the driver's link. */
export type UploadPlan =
  /** By one PUT request for every `pieceBytes`. */
  | { id: string; pieceBytes: number }
  /** By moving it to `path` on its own host. */
  | { id: string; path: string };

/** Whether a host reads a file itself or through the driver, or why it cannot read it. */
export type FileAccess = { route: 'direct' | 'driver'; reason?: string } | { problem: string };

/** What a worker asks of its driver about files. */
export interface DriverFileApi {
  /** Reads a range on the worker's behalf, from any store. */
  readFile(range: FileRange): Promise<Uint8Array>;
  /** Like `readFile`, for a chunk that workers cache. It may name a peer that has the chunk. */
  findChunk(request: FileRange & { allowsPeer: boolean }): Promise<Uint8Array | { peer: number }>;
  /** Rejects if the file has changed since it was listed. */
  checkFile(file: FileStatus): Promise<void>;
  /** Resolves to nothing for a file that only the driver can read. */
  signRead(request: { file: FileStatus; isRenewal: boolean }): Promise<SignedUrl | undefined>;
  /** Resolves to nothing if the part has to pass through the driver. */
  beginUpload(part: PartFile): Promise<UploadPlan | undefined>;
  signUpload(request: {
    output: string;
    id: string;
    piece: number;
    isRenewal: boolean;
  }): Promise<SignedUrl>;
  appendFile(append: FileAppend): void;
  /** Stores a part that the worker has copied to the driver with `appendFile`. */
  relayUpload(part: PartFile): Promise<Part>;
  /** Reports that the worker goes through the driver for a store from now on. */
  storeRelayed(message: { store: string; reason: string }): void;
}

/** What the driver does on a host's own disk, for hosts:// paths. Every call may be repeated. */
export interface HostFileApi {
  /** `identity` is equal for a file that several workers on one machine see. */
  list(pattern: string): (FileStatus & { identity: string })[];
  read(range: FileRange): Uint8Array;
  append(append: FileAppend): void;
  /** Fails if `target` holds anything, and otherwise creates the folder `staging`. */
  stage(request: { target: string | undefined; staging: string }): void;
  /** Renames files, and creates the folders that they need. */
  move(moves: [from: string, to: string][]): void;
  /** Creates an empty file. */
  touch(path: string): void;
  /** Lists a folder that is being saved to, markers included. */
  content(folder: string): FileStatus[];
  /** Removes files, and the folders below `root` that this leaves empty. */
  prune(request: { root: string; paths: string[] }): void;
  /** Removes files and folders, where they exist. */
  remove(paths: string[]): void;
}

/** One call of a `HostFileApi` method. */
export interface HostFileCall {
  method: keyof HostFileApi;
  argument: unknown;
}
