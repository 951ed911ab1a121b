import { RddError } from '../../errors.js';

/** Thrown for a compressed file or archive that is damaged, past a limit, or of an unknown kind. */
export class ArchiveError extends RddError {
  /** @internal */
  override get isRepeatable(): boolean {
    return true;
  }
}

/** Makes the error for a file that its decompressor rejects. */
export function damagedError(path: string, kind: string, reason: string): ArchiveError {
  return new ArchiveError(
    `${path} is a damaged ${kind} file or an incomplete ${kind} download (${reason}). Get a whole copy of it.`,
  );
}

/** The reason given for a file that is cut short. */
export const CUT_SHORT = 'unexpected end of file';
