// Reads LIBSVM, whose lines are "label index:value index:value ...", with zeros left out.

import { DataError, quoted } from '../../../rdd/internal/common.js';
import type { Block } from '../../column/block.js';
import { BlockBuilder, type ColumnSpec } from '../../column/block-builder.js';
import type { CellChanges } from '../../column/cell-changes.js';
import { parseNumber } from '../../column/cell-text.js';
import { MissingValues } from '../../column/missing-values.js';
import { declaredFields } from '../../inference/column-specs.js';
import { MAX_FEATURES } from '../scan/limits.js';
import type { ReadSettings } from '../scan/options.js';
import { mapOnWorkers, type ReadContext, type Scan, scanSplits } from '../scan/scan.js';
import { lineError, linesOf, locationOf } from '../text/lines.js';
import { lineSplits, locatorOf, openLineFiles, type TextSplit } from '../text/splits.js';

interface LibsvmRow {
  label: string;
  /** The query id, which only data sets for ranking have. */
  qid?: string;
  indices: number[];
  values: string[];
  offset: number;
}

function* parseRows({ source, start, end }: TextSplit): Generator<LibsvmRow> {
  for (const { text, offset } of linesOf(source, start, end)) {
    const [label, ...pairs] = text.split('#', 1)[0].trim().split(/\s+/);
    if (label === '') continue;
    const qid = pairs[0]?.startsWith('qid:') ? pairs.shift()?.slice(4) : undefined;
    const row: LibsvmRow = { label, qid, indices: [], values: [], offset };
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
      row.indices.push(+match[1]);
      row.values.push(match[2]);
    }
    yield row;
  }
}

interface IndexRange {
  rows: number;
  largest: number;
  hasZero: boolean;
  hasQid: boolean;
}

/** Finds the range of feature indices in a split, which decides the size of the vectors. */
export function indexRangeOf(split: TextSplit): IndexRange {
  const range = { rows: 0, largest: 0, hasZero: false, hasQid: false };
  for (const { indices, qid } of parseRows(split)) {
    range.rows++;
    range.hasQid ||= qid !== undefined;
    for (const index of indices) {
      range.largest = Math.max(range.largest, index);
      range.hasZero ||= index === 0;
    }
  }
  return range;
}

/** Parses one partition's splits into blocks. `base` is the index of the first feature. */
export function* libsvmBlocks(
  splits: TextSplit[],
  specs: ColumnSpec[],
  base: number,
  settings: ReadSettings,
  changes: CellChanges,
): Generator<Block> {
  const missing = new MissingValues(settings.missing);
  const builder = new BlockBuilder(specs, missing, changes);
  const { field } = specs[1];
  const vector = new Float64Array(field.type === 'vector' ? field.size : 0);
  for (const split of splits) {
    changes.locate = locatorOf(split);
    for (const { label, qid = '', indices, values, offset } of parseRows(split)) {
      changes.offset = offset;
      if (!builder.put(0, label, false))
        throw builder.badCell(0, label, locationOf(split.source, offset));
      if (specs.length > 2 && !builder.put(2, qid, false))
        throw builder.badCell(2, qid, locationOf(split.source, offset));
      if (new Set(indices).size < indices.length)
        throw lineError(split.source, offset, 'an index comes up twice. Keep one of them.');
      vector.fill(0);
      for (const [i, text] of values.entries()) {
        const value = missing.has(text) ? Number.NaN : parseNumber(text, '.', false);
        if (value === undefined)
          throw lineError(
            split.source,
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
export async function readLibsvm(context: ReadContext): Promise<Scan> {
  const { settings, files } = context;
  const splits = await lineSplits(context, await openLineFiles(context));
  const ranges = await mapOnWorkers(context, splits, indexRangeOf);
  if (ranges.every(({ rows }) => rows === 0))
    throw new DataError(`${files[0].path} holds no rows.`);
  const base = ranges.some(({ hasZero }) => hasZero) ? 0 : 1;
  const size = ranges.reduce((most, { largest }) => Math.max(most, largest), 0) + 1 - base;
  const names = ranges.some(({ hasQid }) => hasQid) ? ['label', 'qid'] : ['label'];
  const specs = declaredFields(names, settings).map(
    (field, c): ColumnSpec => ({
      field: field ?? { name: names[c], type: 'number' },
      isDeclared: true,
    }),
  );
  specs.splice(1, 0, { field: { name: 'features', type: 'vector', size } });
  return scanSplits(context, specs, splits, (partition, changes) =>
    libsvmBlocks(partition, specs, base, settings, changes),
  );
}
