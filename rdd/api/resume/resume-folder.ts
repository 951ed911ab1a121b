// What a run has finished, kept for a rerun. Each entry is an object file of one record, named by a
// fingerprint. The scheduler knows nothing of it.
import { randomUUID } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import { warnOnce } from '../../common/warnings.js';
import type { ContextSettings } from '../../driver/settings.js';
import { TaskError } from '../../errors.js';
import { encodeObjectFile, readObjectFile } from '../../formats/object-files.js';
import { RddNode } from '../../lineage/rdd-node.js';
import { count } from '../../operators/folds.js';
import { mapConcurrently } from '../../storage/concurrency.js';
import type { InputFile } from '../../storage/input-file.js';
import { findFiles, listFiles, readContent } from '../../storage/listing.js';
import { joinPath } from '../../storage/paths.js';
import { writeAtomically } from '../../storage/stores.js';
import type { LineageGraph, RunOptions } from '../lineage-graph.js';
import { partsLineage } from '../sources.js';
import { Fingerprints } from './fingerprint.js';

/** The entry of one partition of a checkpoint: its folder, relative to the resume folder, and size. */
interface SavedPartition {
  name: string;
  size: number;
}

const NOT_REUSABLE =
  'A checkpoint whose lineage uses an accumulator or a destroyed broadcast is computed afresh in ' +
  'every run, in spite of resume.';

/** The folder of the `resume` option. */
export class ResumeFolder {
  readonly fingerprints: Fingerprints;
  readonly #folder: string;
  readonly #graph: LineageGraph;

  constructor(folder: string, settings: ContextSettings, graph: LineageGraph) {
    this.#folder = folder;
    this.#graph = graph;
    this.fingerprints = new Fingerprints(settings, graph.backend);
  }

  /**
   * Returns what `compute` returned in an earlier run, if `node` and `inputs` were the same then.
   * The result must be plain data.
   */
  async remember<T>(node: RddNode, inputs: unknown, compute: () => Promise<T>): Promise<T> {
    await this.#graph.prepare(node);
    const key = this.fingerprints.of(node, this.#graph.backend.pack(inputs, 'resume'));
    if (key === undefined) return compute();
    const [known] = await this.#read<{ result: T }>(`result-${key}`);
    if (known) return known.result;
    const result = await compute();
    await this.#write(`result-${key}`, { result });
    return result;
  }

  /**
   * Saves each partition that no earlier run has saved, and returns the folder and each partition's
   * file. A partition is a job of its own, so that it counts as soon as it is done.
   */
  async checkpoint(
    node: RddNode,
    { signal, ...options }: RunOptions,
  ): Promise<{ folder: string; files: InputFile[] }> {
    const key = this.fingerprints.of(node);
    if (key === undefined) warnOnce(NOT_REUSABLE);
    const name = `checkpoint-${key ?? randomUUID()}`;
    const failure = new AbortController();
    const stop = signal ? AbortSignal.any([signal, failure.signal]) : failure.signal;
    const group = { tasks: node.partitions };
    const files = await mapConcurrently(
      Array.from({ length: node.partitions }, (_, partition) => partition),
      2 * this.#graph.defaultParallelism,
      async (partition) => {
        try {
          const entry = `${name}/${partition}`;
          const kept = await this.#find(entry, stop);
          if (kept) group.tasks--;
          return (
            kept ?? (await this.#save(entry, node, partition, { ...options, signal: stop, group }))
          );
        } catch (error) {
          failure.abort(error);
          throw error;
        }
      },
    );
    return { folder: joinPath(this.#folder, name), files };
  }

  /** A worker reads the file through, since only that shows damage inside it. */
  async #find(entry: string, signal: AbortSignal): Promise<InputFile | undefined> {
    const [saved] = await this.#read<SavedPartition>(entry);
    const [file] = saved ? await this.#list(saved.name) : [];
    if (!file || file.size !== saved.size) return undefined;
    const node = new RddNode('checkpoint', 1, partsLineage(this.#graph, [file], 1));
    try {
      await this.#graph.gather('checkpoint', node, [count, null], { signal, isHidden: true });
      return file;
    } catch (error) {
      if (!(error instanceof TaskError)) throw error;
      warnOnce(`${file.path} cannot be read, so its partition is computed again.`);
      return undefined;
    }
  }

  async #save(
    entry: string,
    node: RddNode,
    partition: number,
    given: RunOptions,
  ): Promise<InputFile> {
    const { hosts } = this.#graph.backend;
    // A new name each time, since a run that died may have left part of a folder.
    const name = `${entry}-${randomUUID()}`;
    const folder = joinPath(this.#folder, name);
    const options = { ...given, partitions: [partition] };
    await this.#graph.saveObjects('checkpoint', node, folder, options);
    const [file] = await listFiles(folder, { hosts });
    await this.#write(entry, { name, size: file.size } satisfies SavedPartition);
    return file;
  }

  #list(name: string): Promise<InputFile[]> {
    return findFiles(joinPath(this.#folder, name), { hosts: this.#graph.backend.hosts });
  }

  /** An entry's record, or none if the entry is missing, half written or damaged. */
  async #read<T>(name: string): Promise<T[]> {
    const [file] = await this.#list(`${name}.rddo`);
    if (!file) return [];
    const bytes = await buffer(readContent(file));
    try {
      return readObjectFile(file.path, bytes) as T[];
    } catch {
      return [];
    }
  }

  #write(name: string, record: unknown): Promise<void> {
    return writeAtomically(joinPath(this.#folder, `${name}.rddo`), encodeObjectFile([[record]]));
  }
}
