// The messages by which workers get classes and the files of npm packages.
import type { CodeDefinition } from '../closure/definitions.js';
import type { ClassRef } from '../codec/classes.js';

/** One file of a package. `path` is relative to the package's folder, and `hash` is its SHA-256. */
export interface PackageFile {
  path: string;
  hash: string;
  size: number;
  isExecutable: boolean;
}

/** How a worker gets a package's files: from a copy on its host, or from the driver. */
export type PackageContents =
  | { hostCopy: string }
  /** `dependencies` gives the path at which Node finds each one, and its real folder. */
  | { files: PackageFile[]; dependencies: [path: string, root: string][] };

/** Asks for the one class with a name. `definitions` is how many the asking thread has. */
export interface ClassRequest {
  name: string;
  definitions: number;
}

/** The class, if there is one, and the definitions that the asking thread lacks. */
export interface ClassReply {
  ref: ClassRef | undefined;
  definitions: CodeDefinition[];
}

/** What a worker asks of its driver about code. Packages go by their folder on the driver. */
export interface DriverCodeApi {
  findClass(request: ClassRequest): ClassReply;
  packageContents(root: string): PackageContents;
  packageFilePiece(request: { hash: string; offset: number }): Uint8Array;
}

/** What a driver asks of a worker about code. */
export interface WorkerCodeApi {
  define(definitions: CodeDefinition[]): void;
  /** Has each task thread call the function in this payload before its first task. */
  setUp(payload: number): void;
  /** Resolves when the task threads have disposed of their lazy values. */
  disposeLazyValues(nothing: null): Promise<void>;
  /** Returns the version of the package in a folder of the host, if there is one. */
  packageVersion(folder: string): string | undefined;
}
