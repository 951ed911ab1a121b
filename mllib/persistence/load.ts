import { createHash } from 'node:crypto';
import { createReadStream, existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { Context, type InputFile } from '../../rdd/index.js';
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
import { readValue, type Tagged } from './values.js';

async function readManifest(folder: string): Promise<Manifest> {
  const text = await readFile(join(folder, MANIFEST), 'utf8').catch((cause: Error) => {
    throw new ModelFileError(
      `No model can be read from ${folder}: ${cause.message}. ` +
        'Give the folder that save() or rdd fit --model wrote.',
      { cause },
    );
  });
  let manifest: Manifest | null;
  try {
    manifest = JSON.parse(text);
  } catch {
    throw damaged(folder, `${MANIFEST} is not valid JSON`);
  }
  if (manifest?.format !== FORMAT) {
    throw new ModelFileError(`${join(folder, MANIFEST)} is not an rdd-ts model.`);
  }
  if (manifest.version > VERSION) throw tooNew(folder, `format version ${manifest.version}`);
  if (manifest.version !== VERSION || manifest.sha256 !== manifestChecksum(manifest)) {
    throw damaged(folder, `${MANIFEST} does not match its checksum`);
  }
  return manifest;
}

async function verifyDataFile(folder: string, name: string): Promise<void> {
  const path = join(folder, name);
  if (!DATA_FILE.test(name) || !existsSync(path)) throw damaged(folder, `${name} is missing`);
  const hash = createHash('sha256');
  for await (const chunk of createReadStream(path)) hash.update(chunk);
  if (`${hash.digest('hex')}.bin` !== name) {
    throw damaged(folder, `${name} does not match its checksum`);
  }
}

/** Checks every file of a saved model, and rebuilds the model from one of `classes`. */
export async function readModel(folder: string, classes: LoadableClasses): Promise<unknown> {
  if (typeof folder !== 'string') throw new ModelFileError('loadModel needs the path of a folder.');
  const manifest = await readManifest(folder);
  const files = new Map<string, InputFile>();
  for (const name of manifest.files) {
    await verifyDataFile(folder, name);
    // An InputFile belongs to no context, so any of them can read it later.
    files.set(name, (await Context.withLocal((sc) => sc.files(resolve(folder, name))))[0]);
  }
  const fileOf = (name: string): InputFile => {
    const file = files.get(name);
    if (!file) throw damaged(folder, `${name} is not among its files`);
    return file;
  };
  const arrays = await readFile(fileOf(manifest.arrays).path);

  function rebuild(tagged: Tagged): unknown {
    if (tagged.$ === 'blocks') return new ModelBlocks((tagged.partitions as string[]).map(fileOf));
    if (!isStoredModel(tagged)) return undefined;
    const Class = findModelClass(tagged, classes, folder);
    return new Class(readValue(tagged.state, arrays, rebuild) as never);
  }

  if (!isStoredModel(manifest.model)) throw damaged(folder, 'it holds no model');
  return readValue(manifest.model, arrays, rebuild);
}
