// The encoding of object files and checkpoints. Later releases must read it: it is trees alone,
// without the columns of a batch, and it names classes but never holds their code.

import { type Class, type ClassRef, storedRef } from './classes.js';
import type { NamedCodec } from './custom-codecs.js';
import { Flattener, PossibleCycle } from './flatten.js';
import { FrameWriter } from './frame.js';
import type { Handle } from './handle.js';
import { NotSerializable, toSerializationError, withArticle } from './not-serializable.js';
import { Reviver } from './revive.js';
import type { ValueTree } from './tree.js';

class StoredFlattener extends Flattener {
  protected override refer(type: Class): ClassRef {
    return storedRef(type);
  }

  protected override referToLibrary(_type: Class, { name }: NamedCodec): ClassRef {
    return ['named', name, []];
  }

  protected override handle(handle: Handle): ValueTree {
    throw new NotSerializable(
      `is ${withArticle(handle.constructor.name)}, which ends with its context`,
      'Store the data that it stands for.',
    );
  }
}

function encode(records: readonly unknown[], identity: boolean): Uint8Array {
  const flattener = new StoredFlattener(new FrameWriter(), identity);
  return flattener.finish(Array.from(records, (record) => flattener.flatten(record)));
}

/** Encodes records in the stored format, which other programs and later releases can read. */
export function encodeStored(records: readonly unknown[]): Uint8Array {
  try {
    try {
      return encode(records, false);
    } catch (error) {
      if (error instanceof PossibleCycle) return encode(records, true);
      throw error;
    }
  } catch (error) {
    throw toSerializationError(error, 'record');
  }
}

/**
 * Decodes the result of `encodeStored`. An instance gets the class of its name if this program has
 * sent exactly one such class. Otherwise it keeps its fields, and any use of a method or getter
 * throws.
 */
export function decodeStored(bytes: Uint8Array): unknown[] {
  const reviver = new Reviver(bytes);
  return (reviver.root as ValueTree[]).map((tree) => reviver.revive(tree));
}
