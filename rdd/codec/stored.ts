// The encoding of object files and checkpoints. Later releases must read it: it is trees alone,
// without the columns of a batch, and it names classes but never holds their code.
import type { Handle } from '../closure/handle.js';
import { type Class, type ClassRef, storedRef } from './classes.js';
import { Flattener, MaybeCyclic } from './flatten.js';
import { FrameWriter } from './frame.js';
import { explained, Refusal, withArticle } from './refusal.js';
import { Reviver } from './revive.js';
import type { Tree } from './tree.js';

class StoredFlattener extends Flattener {
  protected override refer(type: Class): ClassRef {
    return storedRef(type);
  }

  protected override handle(handle: Handle): Tree {
    throw new Refusal(
      `is ${withArticle(handle.constructor.name)}, which ends with its context`,
      'Store the data that it stands for.',
    );
  }
}

function encode(records: readonly unknown[], identity: boolean): Uint8Array {
  const flattener = new StoredFlattener(new FrameWriter(), identity);
  return flattener.finish(Array.from(records, (record) => flattener.flatten(record)));
}

/** Records as bytes that another program, or a later release, can read. */
export function encodeStored(records: readonly unknown[]): Uint8Array {
  try {
    try {
      return encode(records, false);
    } catch (error) {
      if (error instanceof MaybeCyclic) return encode(records, true);
      throw error;
    }
  } catch (error) {
    throw explained(error, 'record');
  }
}

/**
 * The records of `encodeStored`. An instance gets the class of its name, if this program has sent
 * exactly one. Otherwise it keeps its fields, and any use of a method or getter throws.
 */
export function decodeStored(bytes: Uint8Array): unknown[] {
  const reviver = new Reviver(bytes);
  return (reviver.root as Tree[]).map((tree) => reviver.revive(tree));
}
