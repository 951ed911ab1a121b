// A fingerprint names a computation across runs: equal code, captured values and inputs give an
// equal one, and anything else another.
import { createHash, type Hash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { definitionsFrom } from '../../closure/definitions.js';
import { pack } from '../../closure/pack.js';
import { workerBundlePath } from '../../cluster/bundle.js';
import { localeFacts } from '../../cluster/locale.js';
import type { Backend } from '../../driver/backend.js';
import type { ContextSettings } from '../../driver/settings.js';
import { findPayload, Payload } from '../../lineage/payload.js';
import { ancestry, type RddNode } from '../../lineage/rdd-node.js';
import { InputFile } from '../../storage/input-file.js';
import { Accumulator } from '../accumulator.js';
import { Broadcast } from '../broadcast.js';
import { Lazy } from '../lazy.js';
import { filesOfCommand, packageFilesOf, variablesIn, versionOf } from './outside-inputs.js';

type Code = Pick<Payload, 'bytes' | 'handles'>;

/** Adds bytes after their length, so that no two lists of parts read the same. */
function addPart(hash: Hash, part: string | Uint8Array): void {
  hash.update(`${Buffer.byteLength(part)}:`).update(part);
}

/** Adds code, and the values of the environment variables that it may read. */
function addSource(hash: Hash, source: string | Uint8Array, mayComputeNames: boolean): void {
  addPart(hash, source);
  const names = variablesIn(source, mayComputeNames).sort();
  addPart(hash, JSON.stringify(names.map((name) => [name, process.env[name]])));
}

/**
 * Adds code and all that it refers to. It returns false for code that adds to an accumulator, since
 * reusing its output would leave the sum short.
 */
function addCode(hash: Hash, code: Code): boolean {
  const found = new Set([code]);
  for (const { bytes, handles } of found) {
    addSource(hash, bytes, true);
    for (const handle of handles) {
      if (handle instanceof InputFile) addPart(hash, versionOf(handle.path));
      if (handle instanceof Accumulator) return false;
      if (handle instanceof Payload) found.add(handle);
      if (!(handle instanceof Broadcast || handle instanceof Lazy)) continue;
      const payload = findPayload(handle.payloadId);
      if (!payload) return false;
      found.add(payload);
    }
  }
  return true;
}

/** Computes the fingerprints of one context's RDDs. */
export class Fingerprints {
  /** The release, and the settings that tasks can observe. */
  readonly #environment = createHash('sha256');
  #definitions = 0;
  /** A node keeps its fingerprint when a checkpoint replaces its lineage. Null means it has none. */
  readonly #nodes = new WeakMap<RddNode, string | null>();

  readonly #backend: Backend;

  constructor({ env, setup }: ContextSettings, backend: Backend) {
    this.#backend = backend;
    addPart(this.#environment, readFileSync(workerBundlePath()));
    addPart(this.#environment, JSON.stringify([localeFacts(), Object.entries(env)]));
    if (setup) addCode(this.#environment, pack(setup, 'setup'));
  }

  /**
   * The fingerprint of a node whose ancestors are prepared, and of any further code. It is undefined
   * if the result may not be reused.
   */
  of(node: RddNode, more?: Code): string | undefined {
    for (const next of ancestry(node, (known) => this.#nodes.has(known)))
      this.#nodes.set(next, this.#ofLineage(next));
    // Settings of packages are otherwise gathered only when the next job starts.
    this.#backend.addDefinitions?.();
    for (const definition of definitionsFrom(this.#definitions)) {
      this.#definitions++;
      if (definition.kind === 'effect') addPart(this.#environment, definition.bytes);
      else
        addSource(
          this.#environment,
          JSON.stringify(definition) + packageFilesOf(definition.modules),
          false,
        );
    }
    const own = this.#nodes.get(node);
    const hash = this.#environment.copy().update(own ?? '');
    return own && (!more || addCode(hash, more)) ? hash.digest('hex').slice(0, 40) : undefined;
  }

  #ofLineage({ lineage, partitions, command }: RddNode): string | null {
    const hash = createHash('sha256');
    if (!lineage || !addCode(hash, lineage.code)) return null;
    if (lineage.parents.some((parent) => !this.#nodes.get(parent))) return null;
    for (const file of command ? filesOfCommand(command) : []) addSource(hash, file, false);
    for (let partition = 0; partition < partitions; partition++) {
      addPart(hash, `partition ${partition}`);
      for (const input of lineage.dependenciesOf(partition)) {
        addPart(hash, input.kind);
        // An input file is among these chunks, with its size and its time or version.
        if (input.kind === 'inline') for (const chunk of input.chunks) addPart(hash, chunk);
        else {
          const part = input.kind === 'narrow' ? input.partition : input.bucket;
          addPart(hash, `${this.#nodes.get(input.node)} ${part}`);
        }
      }
    }
    return hash.digest('hex');
  }
}
