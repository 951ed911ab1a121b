import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import test from 'ava';
import fc from 'fast-check';
import { decodeBatch, encodeBatch } from '#rdd/codec/batch.js';
import { readSegment, segmentsOf } from '#rdd/task/block.js';
import { BlockWriter } from '#rdd/task/block-writer.js';
import { ScratchSpace } from '#rdd/task/scratch.js';
import { tempFolder } from '../../support/folder.js';

test('small and large batches come back in order, from memory within the limit and else from a file', (t) => {
  const scratch = new ScratchSpace(join(tempFolder(t), 'block'));
  const lengths = fc.array(fc.constantFrom(1, 70_000, 140_000), { minLength: 1, maxLength: 6 });
  const property = fc.property(lengths, fc.constantFrom(0, 2e6, 4e6, 1e9), (sizes, limit) => {
    const batches = sizes.map((size, i) => [new Float64Array(size).map((_, j) => i + j / size)]);
    const writer = new BlockWriter(scratch, limit);
    for (const batch of batches) writer.add(0, encodeBatch(batch, writer.allocate));
    const block = writer.finish();
    const segments = segmentsOf(block, 0);
    const read = segments.map((segment) => decodeBatch(readSegment(segment)));
    t.true(isDeepStrictEqual(read, batches));
    for (const { medium } of segments)
      t.is(medium.constructor, block.bytes > limit ? String : SharedArrayBuffer);
    scratch.clear();
  });
  fc.assert(property, { seed: 1, numRuns: 40 });
});
