// Reads Arrow IPC files and streams. Whether whole numbers fit a double and whether lists are vectors
// depends on the values, so inferring the schema reads the whole input.

import { DataError } from '../../../rdd/internal/common.js';
import type { ColumnSpec } from '../../column/block-builder.js';
import type { CellChanges } from '../../column/cell-changes.js';
import type { EncodedBlock } from '../../column/encoded.js';
import { MissingValues } from '../../column/missing-values.js';
import { slices } from '../../exec/rebatch.js';
import { declaredFields } from '../../inference/column-specs.js';
import { commonSpec, leaveOut } from '../scan/common-field.js';
import { type RandomAccess, randomAccess, type TableFile } from '../scan/file-bytes.js';
import { checkColumnCount } from '../scan/limits.js';
import { matchColumns } from '../scan/match-columns.js';
import type { ReadSettings } from '../scan/options.js';
import { mapOnWorkers, type ReadContext, type Scan, scanColumns } from '../scan/scan.js';
import { convertColumn, describeColumn, UnsupportedColumn } from './columns.js';
import { type BatchRange, batchRanges, decodeBatches, decoding } from './record-batches.js';

/** What one range of batches shows of a column, or why a table cannot hold it. */
type Surveyed = { name: string } & (ReturnType<typeof describeColumn> | { refusal: string });

interface ArrowSplit extends BatchRange {
  input: TableFile;
  file: number;
}

/** Returns a file's ranges of batches, with the columns of each. */
export function surveyArrowFile(
  input: TableFile,
  takesAny: boolean,
): { range: BatchRange; columns: Surveyed[] }[] {
  const content = randomAccess(input);
  return decoding(input.path, () =>
    batchRanges(content).map((range) => {
      const table = decodeBatches(content, range);
      checkColumnCount(table.numCols, input.path);
      const columns = table.schema.fields.map(({ name }, c): Surveyed => {
        try {
          return { name, ...describeColumn(table, c, takesAny) };
        } catch (error) {
          if (!(error instanceof UnsupportedColumn)) throw error;
          return { name, refusal: error.message };
        }
      });
      return { range, columns };
    }),
  );
}

/** Decodes one partition's splits. `positions[file]` gives the place in that file of each spec. */
export function* arrowBlocks(
  splits: ArrowSplit[],
  specs: ColumnSpec[],
  positions: number[][],
  settings: ReadSettings,
  changes: CellChanges,
): Generator<EncodedBlock> {
  const missing = new MissingValues(settings.missing);
  let content: RandomAccess | undefined;
  for (const split of splits) {
    const { input, file } = split;
    if (content?.path !== input.path) content = randomAccess(input);
    const opened = content as RandomAccess;
    yield* slices(
      decoding(input.path, () => {
        const table = decodeBatches(opened, split);
        const columns = specs.map((spec, c) =>
          convertColumn(table, positions[file][c], spec, missing, changes, input.path),
        );
        return { rows: table.numRows, columns };
      }),
    );
  }
}

/** Reads Arrow, with a task for one or more record batches. A column of another type is left out. */
export async function readArrow(context: ReadContext): Promise<Scan> {
  const { files, settings } = context;
  const takesAny = Boolean(settings.nested || settings.strict || settings.schema);
  const surveys = await mapOnWorkers(context, files, (file) => surveyArrowFile(file, takesAny));
  const all = matchColumns(
    surveys.map(([{ columns }], file) => ({
      path: files[file].path,
      names: columns.map(({ name }) => name),
    })),
    settings,
    context.folders,
  );
  const declared = declaredFields(all.names, settings);
  const kept = all.names.flatMap((name, c) => {
    const found = surveys.flatMap((ranges, file) =>
      all.positions[file][c] < 0
        ? []
        : ranges.map(({ columns }) => ({
            ...columns[all.positions[file][c]],
            path: files[file].path,
          })),
    );
    const refused = found.find((column) => 'refusal' in column);
    if (refused) {
      leaveOut(refused.path, name, refused.refusal, context);
      return [];
    }
    const parts = found.filter((column) => 'field' in column);
    return { c, spec: commonSpec(name, parts, declared[c], context) };
  });
  if (kept.length === 0)
    throw new DataError(`${files[0].path} has no column that a table can hold.`);
  const splits = surveys.flatMap((ranges, file) =>
    ranges.map(({ range }): ArrowSplit => ({ ...range, input: files[file], file })),
  );
  const specs = kept.map(({ spec }) => spec);
  const positions = all.positions.map((own) => kept.map(({ c }) => own[c]));
  const matched = { positions, refusals: kept.map(({ c }) => all.refusals[c]) };
  return scanColumns({ ...context, matched }, specs, splits, (partition, { columns }, changes) =>
    arrowBlocks(
      partition,
      columns.map((c) => specs[c]),
      positions.map((own) => columns.map((c) => own[c])),
      settings,
      changes,
    ),
  );
}
