import { createHash } from 'node:crypto';
import { RddError } from '../../../rdd/index.js';

export const MANIFEST = 'model.json';
export const FORMAT = 'rdd-ts-model';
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

export function damaged(folder: string, cause: string): ModelFileError {
  return new ModelFileError(
    `The model in ${folder} is damaged: ${cause}. Restore it from a copy, or fit and save it again.`,
  );
}

/** Taken over compact JSON, so that an editor's or git's change of white space does no harm. */
export function manifestChecksum(content: Pick<Manifest, 'files' | 'arrays' | 'model'>): string {
  const text = JSON.stringify([content.files, content.arrays, content.model]);
  return createHash('sha256').update(text).digest('hex');
}
