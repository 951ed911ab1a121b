import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { mkdir, mkdtemp, open, readdir, readFile, rename, rm } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import {
  absolutePath,
  checkWritable,
  findFiles,
  isUrl,
  joinPath,
  readContent,
  removeFile,
  temporaryPath,
  writeAtomically,
} from '../../rdd/internal/storage.js';
import {
  DATA_FILE,
  FORMAT,
  MANIFEST,
  type Manifest,
  ModelFileError,
  manifestChecksum,
  VERSION,
} from './format.js';
import { writeFrames } from './frames.js';
import { ModelBlocks } from './model-blocks.js';
import { isModelClass, recordModelClass } from './model-classes.js';
import { readWhole } from './model-files.js';
import { type Tagged, ValueWriter } from './values.js';

/** The prefix of the temporary folder that a model is written to. A crash may leave one behind. */
const SCRATCH = '.saving-';

type Chunks = Iterable<Uint8Array> | AsyncIterable<Uint8Array>;

/** Writes a file through to the disk, and returns its SHA-256. */
async function writeDurably(path: string, chunks: Chunks): Promise<string> {
  const hash = createHash('sha256');
  await using file = await open(path, 'w');
  for await (const chunk of chunks) {
    hash.update(chunk);
    await file.writeFile(chunk);
  }
  await file.sync();
  return hash.digest('hex');
}

async function writeDataFile(folder: string, chunks: Chunks): Promise<string> {
  const unnamed = join(folder, 'partial');
  const name = `${await writeDurably(unnamed, chunks)}.bin`;
  await rename(unnamed, join(folder, name));
  return name;
}

/** Writes one file per partition, and returns their names. */
async function writeBlocks(folder: string, { source }: ModelBlocks<unknown>): Promise<string[]> {
  const names: string[] = [];
  if (Array.isArray(source)) {
    for (const file of source) {
      const { path } = file;
      names.push(await writeDataFile(folder, readContent(file)));
      if (names.at(-1) !== basename(path)) throw new ModelFileError(`${path} is damaged.`);
    }
    return names;
  }
  const frames = source
    .mapPartitionsWithIndex((index, records) => writeFrames(index, records))
    [Symbol.asyncIterator]();
  try {
    let next = await frames.next();
    async function* framesOf(partition: number): AsyncGenerator<Uint8Array> {
      for (; !next.done && next.value[0] === partition; next = await frames.next()) {
        yield next.value[1];
      }
    }
    for (let partition = 0; partition < source.getNumPartitions(); partition++) {
      names.push(await writeDataFile(folder, framesOf(partition)));
    }
    return names;
  } finally {
    await frames.return?.();
  }
}

async function writeModel(model: object, folder: string): Promise<Manifest> {
  const unwritten: [ModelBlocks<unknown>, Tagged][] = [];
  const writer: ValueWriter = new ValueWriter((value) => {
    if (value instanceof ModelBlocks) {
      const tagged = { $: 'blocks' };
      unwritten.push([value, tagged]);
      return tagged;
    }
    if (!('state' in value && 'transform' in value)) return undefined;
    const Class = value.constructor;
    if (!isModelClass(Class)) {
      throw new ModelFileError(
        `${Class.name} cannot be saved without a name and a whole version number. Add this to the ` +
          "class: static readonly format = { kind: 'my-model', version: 1 };",
      );
    }
    return { ...recordModelClass(Class), state: writer.write(value.state) };
  });
  const stored = writer.write(model);
  const arrays = await writeDataFile(folder, writer.chunks);
  const files = new Set([arrays]);
  for (const [blocks, tagged] of unwritten) {
    const partitions = await writeBlocks(folder, blocks);
    tagged.partitions = partitions;
    for (const name of partitions) files.add(name);
  }
  const content = { files: [...files], arrays, model: stored };
  const sha256 = manifestChecksum(content);
  const manifest: Manifest = { format: FORMAT, version: VERSION, sha256, ...content };
  const text = `${JSON.stringify(manifest, null, 2)}\n`;
  await writeDurably(join(folder, MANIFEST), [Buffer.from(text)]);
  return manifest;
}

/** Picks the data files among a folder's entries. It throws if they are not those of a model. */
async function dataFilesAmong(
  folder: string,
  entries: string[],
  readManifest: () => Promise<Buffer>,
): Promise<string[]> {
  const names = entries.filter((name) => !name.startsWith(SCRATCH));
  const data = names.filter((name) => DATA_FILE.test(name));
  if (data.length === names.length) return data;
  if (names.includes(MANIFEST) && (await readManifest()).includes(`"${FORMAT}"`)) return data;
  throw new ModelFileError(
    `${folder} holds files that are not an rdd-ts model. Save to a new or empty folder.`,
  );
}

/** The data files of the model being replaced; undefined where there is no folder yet. */
async function replacedFiles(folder: string): Promise<string[] | undefined> {
  const entries = await readdir(folder).catch((error: NodeJS.ErrnoException) => {
    if (error.code !== 'ENOENT') throw error;
  });
  return entries
    ? dataFilesAmong(folder, entries, () => readFile(join(folder, MANIFEST)))
    : undefined;
}

/** Writes the model to the driver's disk and uploads it. The manifest goes last, as on a disk. */
async function replaceRemoteFolder(model: object, folder: string): Promise<void> {
  const listed = await findFiles(folder);
  const entries = listed.map(({ path }) => basename(path));
  const old = await dataFilesAmong(folder, entries, () =>
    readWhole(listed[entries.indexOf(MANIFEST)]),
  );
  const staged = temporaryPath();
  try {
    await mkdir(staged);
    const { files } = await writeModel(model, staged);
    for (const name of [...files, MANIFEST]) {
      const content = createReadStream(join(staged, name), { highWaterMark: 2 ** 20 });
      await writeAtomically(joinPath(folder, name), content);
    }
    for (const name of old) if (!files.includes(name)) await removeFile(joinPath(folder, name));
  } finally {
    await rm(staged, { recursive: true, force: true });
  }
}

async function replaceFolder(model: object, folder: string): Promise<void> {
  const old = await replacedFiles(folder);
  await mkdir(dirname(folder), { recursive: true });
  // The temporary folder lies beside or inside the target, so that every rename stays on one file system.
  const scratch = await mkdtemp(join(old ? folder : dirname(folder), SCRATCH));
  try {
    const staged = join(scratch, 'model');
    await mkdir(staged);
    const { files } = await writeModel(model, staged);
    if (!old) return await rename(staged, folder);
    // Data files are named by content, so the old model stays whole until the manifest moves.
    for (const name of [...files, MANIFEST]) await rename(join(staged, name), join(folder, name));
    for (const name of old) if (!files.includes(name)) await rm(join(folder, name));
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}

/** Writes a model so that a reader finds either the folder's old content or all of the new. */
export async function saveModel(model: object, folder: string): Promise<void> {
  if (typeof folder !== 'string' || folder === '') {
    throw new ModelFileError('save needs the path of a folder.');
  }
  checkWritable(folder);
  try {
    await (isUrl(folder) ? replaceRemoteFolder : replaceFolder)(model, absolutePath(folder));
  } catch (cause) {
    if (!(cause instanceof Error && 'syscall' in cause)) throw cause;
    throw new ModelFileError(`Cannot save the model to ${folder}: ${cause.message}`, { cause });
  }
}
