// Reads the files of a saved model on the driver, from any store.
import type { InputFile } from '../../rdd/index.js';
import { findFiles, joinPath, readContent } from '../../rdd/internal/storage.js';

/** Looks up one file of a model's folder. */
export async function findModelFile(folder: string, name: string): Promise<InputFile | undefined> {
  return (await findFiles(joinPath(folder, name)))[0];
}

/** Reads a whole file. */
export async function readWhole(file: InputFile): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  for await (const chunk of readContent(file)) chunks.push(chunk);
  return Buffer.concat(chunks);
}
