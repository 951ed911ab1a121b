// Storage, for tables and saved models. It is apart from index.ts, which every command loads.
export { existingFile, findFiles, readContent } from '../storage/listing.js';
export { type OutputTarget, partName, partNumber, saveFolder } from '../storage/output-commit.js';
export { checkOutputPath, writeOutputFile } from '../storage/output-file.js';
export { PartWriter } from '../storage/part-writer.js';
export { absolutePath, checkWritable, displayPath, isUrl, joinPath } from '../storage/paths.js';
export { SAVE_MODES, type SaveMode } from '../storage/save-modes.js';
export { removeFile, writeAtomically } from '../storage/stores.js';
export { temporaryPath } from '../storage/temporary.js';
export type { Part } from '../wire/storage-messages.js';
