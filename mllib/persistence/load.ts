import { createHash } from 'node:crypto';
import type { InputFile } from '../../rdd/index.js';
import { displayPath, joinPath, readContent } from '../../rdd/internal/storage.js';
import {
  DATA_FILE,
  damaged,
  FORMAT,
  MANIFEST,
  type Manifest,
  ModelFileError,
  manifestChecksum,
  tooNew,
  VERSION,
} from './format.js';
import { ModelBlocks } from './model-blocks.js';
import { findModelClass, isStoredModel, type LoadableClasses } from './model-classes.js';
import { findModelFile, readWhole } from './model-files.js';
import { readValue, type Tagged } from './values.js';

async function readManifestText(location: string): Promise<string> {
  const unreadable = (why: string, cause?: unknown): ModelFileError =>
    new ModelFileError(`No model can be read from ${displayPath(location)}: ${why}`, { cause });
  const file = await findModelFile(location, MANIFEST).catch((cause: Error) => {
    throw unreadable(cause.message, cause);
  });
  if (file) return (await readWhole(file)).toString();
  throw unreadable(`it has no ${MANIFEST}. Give the folder that save() or rdd fit --model wrote.`);
}

async function readManifest(location: string): Promise<Manifest> {
  const text = await readManifestText(location);
  const folder = displayPath(location);
  let manifest: Manifest | null;
  try {
    manifest = JSON.parse(text);
  } catch {
    throw damaged(folder, `${MANIFEST} is not valid JSON`);
  }
  if (manifest?.format !== FORMAT) {
    throw new ModelFileError(`${joinPath(folder, MANIFEST)} is not an rdd-ts model.`);
  }
  if (manifest.version > VERSION) throw tooNew(folder, `format version ${manifest.version}`);
  if (manifest.version !== VERSION || manifest.sha256 !== manifestChecksum(manifest)) {
    throw damaged(folder, `${MANIFEST} does not match its checksum`);
  }
  return manifest;
}

async function verifiedDataFile(location: string, name: string): Promise<InputFile> {
  const file = DATA_FILE.test(name) ? await findModelFile(location, name) : undefined;
  if (!file) throw damaged(displayPath(location), `${name} is missing`);
  const hash = createHash('sha256');
  for await (const chunk of readContent(file)) hash.update(chunk);
  if (`${hash.digest('hex')}.bin` === name) return file;
  throw damaged(displayPath(location), `${name} does not match its checksum`);
}

/** Checks every file of a saved model, and rebuilds the model from one of `classes`. */
export async function readModel(location: string, classes: LoadableClasses): Promise<unknown> {
  if (typeof location !== 'string')
    throw new ModelFileError('loadModel needs the path of a folder.');
  const manifest = await readManifest(location);
  const folder = displayPath(location);
  // An InputFile belongs to no context, so any of them can read it later.
  const files = new Map<string, InputFile>();
  for (const name of manifest.files) files.set(name, await verifiedDataFile(location, name));
  const fileOf = (name: string): InputFile => {
    const file = files.get(name);
    if (!file) throw damaged(folder, `${name} is not among its files`);
    return file;
  };
  const arrays = await readWhole(fileOf(manifest.arrays));

  function rebuild(tagged: Tagged): unknown {
    if (tagged.$ === 'blocks') return new ModelBlocks((tagged.partitions as string[]).map(fileOf));
    if (!isStoredModel(tagged)) return undefined;
    const Class = findModelClass(tagged, classes, folder);
    return new Class(readValue(tagged.state, arrays, rebuild) as never);
  }

  if (!isStoredModel(manifest.model)) throw damaged(folder, 'it holds no model');
  return readValue(manifest.model, arrays, rebuild);
}
