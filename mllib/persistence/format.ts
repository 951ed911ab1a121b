import { createHash } from 'node:crypto';
import { RddError } from '../../rdd/index.js';

/** The file in a model's folder that describes the model and lists its data files. */
export const MANIFEST = 'model.json';
/** The value of `format` that marks a manifest as ours. */
export const FORMAT = 'rdd-ts-model';
/** The version of the folder's layout. Each kind of model has a version of its own too. */
export const VERSION = 1;

/** A data file is named by its SHA-256, so no name can lead out of the model's folder. */
export const DATA_FILE = /^[0-9a-f]{64}\.bin$/;

/** A model's name in stored files, and the version of its state's layout. */
export interface ModelFormat {
  readonly kind: string;
  readonly version: number;
}

/** The content of model.json. `sha256` covers `files`, `arrays` and `model`. */
export interface Manifest {
  format: typeof FORMAT;
  version: number;
  sha256: string;
  /** Every data file of the model. */
  files: string[];
  /** The file with the typed arrays that `model` points into. */
  arrays: string;
  model: unknown;
}

/** A saved model cannot be written or read. */
export class ModelFileError extends RddError {
  override name = 'ModelFileError';
}

/** The error for a model that only a later release can read. */
export function tooNew(folder: string, what: string): ModelFileError {
  return new ModelFileError(
    `The model in ${folder} was saved by a newer rdd-ts (${what}). Upgrade rdd-ts to load it.`,
  );
}

/** The error for a model whose files are missing or changed. `cause` completes a sentence. */
export function damaged(folder: string, cause: string): ModelFileError {
  return new ModelFileError(
    `The model in ${folder} is damaged: ${cause}. Restore it from a copy, or fit and save it again.`,
  );
}

/** The manifest's SHA-256. It is taken over compact JSON, so changes of white space do no harm. */
export function manifestChecksum(content: Pick<Manifest, 'files' | 'arrays' | 'model'>): string {
  const text = JSON.stringify([content.files, content.arrays, content.model]);
  return createHash('sha256').update(text).digest('hex');
}
