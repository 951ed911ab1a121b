// LIBSVM: "label index:value index:value ...", with zeros left out.
import type { Block } from '../block.js';
import { quoted } from '../display.js';
import { DataError } from '../errors.js';
import type { Table } from '../table.js';
import { BlockBuilder } from './cells/builder.js';
import { type Plan, statedTypes } from './cells/decide.js';
import { Missing } from './cells/missing.js';
import { parseNumber } from './cells/values.js';
import { MAX_FEATURES } from './limits.js';
import type { Settings } from './options.js';
import { type LinePiece, linePieces, lookAt, openLines, type Reading, tableOf } from './reading.js';
import { lineError, linesOf, placeOf } from './text/lines.js';

interface Example {
  label: string;
  /** The query of a ranking set. */
  qid?: string;
  indices: number[];
  values: string[];
  offset: number;
}

function* examplesOf({ source, start, end }: LinePiece): Generator<Example> {
  for (const { text, offset } of linesOf(source, start, end)) {
    const [label, ...pairs] = text.split('#', 1)[0].trim().split(/\s+/);
    if (label === '') continue;
    const qid = pairs[0]?.startsWith('qid:') ? pairs.shift()?.slice(4) : undefined;
    const example: Example = { label, qid, indices: [], values: [], offset };
    for (const pair of pairs) {
      const match = /^(\d+):(.+)$/.exec(pair);
      if (!match)
        throw lineError(
          source,
          offset,
          `${quoted(pair)} is not INDEX:VALUE. Correct it, or give --input-format.`,
        );
      if (+match[1] > MAX_FEATURES) {
        throw lineError(
          source,
          offset,
          `the index ${match[1]} is past the limit of ${MAX_FEATURES} features. Vectors are dense: select or hash the features first.`,
        );
      }
      example.indices.push(+match[1]);
      example.values.push(match[2]);
    }
    yield example;
  }
}

interface Extent {
  rows: number;
  largest: number;
  hasZero: boolean;
  hasQid: boolean;
}

/** The indices that a piece uses. */
export function extentOf(piece: LinePiece): Extent {
  const extent = { rows: 0, largest: 0, hasZero: false, hasQid: false };
  for (const { indices, qid } of examplesOf(piece)) {
    extent.rows++;
    extent.hasQid ||= qid !== undefined;
    for (const index of indices) {
      extent.largest = Math.max(extent.largest, index);
      extent.hasZero ||= index === 0;
    }
  }
  return extent;
}

/** The rows of some pieces, whose indices count from `base`. */
export function* libsvmBlocks(
  pieces: LinePiece[],
  plans: Plan[],
  base: number,
  settings: Settings,
): Generator<Block> {
  const missing = new Missing(settings.missing);
  const builder = new BlockBuilder(plans, missing);
  const { field } = plans[1];
  const vector = new Float64Array(field.type === 'vector' ? field.size : 0);
  for (const piece of pieces) {
    for (const { label, qid = '', indices, values, offset } of examplesOf(piece)) {
      if (!builder.put(0, label, false))
        throw builder.badCell(0, label, placeOf(piece.source, offset));
      if (plans.length > 2 && !builder.put(2, qid, false))
        throw builder.badCell(2, qid, placeOf(piece.source, offset));
      if (new Set(indices).size < indices.length)
        throw lineError(piece.source, offset, 'an index comes up twice. Keep one of them.');
      vector.fill(0);
      for (const [i, text] of values.entries()) {
        const value = missing.has(text) ? Number.NaN : parseNumber(text, '.', false);
        if (value === undefined)
          throw lineError(
            piece.source,
            offset,
            `${quoted(text)} at index ${indices[i]} is not a number. Correct it, or name it with --missing.`,
          );
        vector[indices[i] - base] = missing.numbers.includes(value) ? Number.NaN : value;
      }
      builder.putVector(1, vector);
      if (builder.endRow()) yield builder.take();
    }
  }
  if (builder.row > 0) yield builder.take();
}

/** Reads LIBSVM as `label` and `features`. Indices count from 1, unless one is 0. */
export async function readLibsvm(reading: Reading): Promise<Table> {
  const { settings, files } = reading;
  const pieces = linePieces(reading, await openLines(reading));
  const extents = await lookAt(reading, pieces, extentOf);
  if (extents.every(({ rows }) => rows === 0))
    throw new DataError(`${files[0].path} holds no rows.`);
  const base = extents.some(({ hasZero }) => hasZero) ? 0 : 1;
  const size = extents.reduce((most, { largest }) => Math.max(most, largest), 0) + 1 - base;
  const names = extents.some(({ hasQid }) => hasQid) ? ['label', 'qid'] : ['label'];
  const plans = statedTypes(names, settings).map(
    (type = 'number', c): Plan => ({ field: { name: names[c], type } }),
  );
  plans.splice(1, 0, { field: { name: 'features', type: 'vector', size } });
  return tableOf(reading, plans, pieces, (own) => libsvmBlocks(own, plans, base, settings));
}
