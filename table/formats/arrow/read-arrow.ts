// Reads Arrow IPC files and streams. Whether whole numbers fit a double and whether lists are vectors
// depends on the values, so inferring the schema reads the whole input.

import type { Table as ArrowTable } from '@uwdata/flechette';
import { DataError, quoted } from '../../../rdd/internal/common.js';
import { type Block, type Column, rowsPerBlock } from '../../column/block.js';
import { BlockBuilder, type ColumnSpec } from '../../column/block-builder.js';
import { cellText, vectorAt } from '../../column/format-cell.js';
import { MissingValues } from '../../column/missing-values.js';
import { valuesPerRow } from '../../column/rows.js';
import { describeType, type Field } from '../../column/schema.js';
import { slice } from '../../exec/blocks.js';
import { declaredTypes } from '../../inference/column-specs.js';
import { type RandomAccess, randomAccess, type TableFile } from '../scan/file-bytes.js';
import { checkColumnCount } from '../scan/limits.js';
import { columnPositions } from '../scan/match-columns.js';
import type { ReadSettings } from '../scan/options.js';
import { mapOnWorkers, type ReadContext, type Scan, scanColumns } from '../scan/scan.js';
import { columnOf, fieldOf } from './from-arrow.js';
import { type BatchRange, batchRanges, decodeBatches, decoding } from './record-batches.js';

/** What one range of batches shows of a column: its field, or why a table cannot hold it. */
interface FoundColumn {
  name: string;
  field?: Field;
  isEmpty?: boolean;
  refusal?: string;
}

interface ArrowSplit extends BatchRange {
  input: TableFile;
  file: number;
}

const isMissing = (value: unknown): boolean => value === null || Number.isNaN(value);

function findColumnAt(table: ArrowTable, c: number): FoundColumn {
  const { name } = table.schema.fields[c];
  try {
    const column = columnOf(name, table.getChildAt(c));
    return { name, field: fieldOf(name, column), isEmpty: column.values.every(isMissing) };
  } catch (error) {
    if (!(error instanceof DataError)) throw error;
    return { name, refusal: error.message };
  }
}

/** Returns a file's ranges of batches, with the columns of each. */
export function surveyArrowFile(input: TableFile): { range: BatchRange; columns: FoundColumn[] }[] {
  const content = randomAccess(input);
  return decoding(input.path, () =>
    batchRanges(content).map((range) => {
      const table = decodeBatches(content, range);
      checkColumnCount(table.numCols, input.path);
      return { range, columns: table.schema.fields.map((_, c) => findColumnAt(table, c)) };
    }),
  );
}

/** Returns the field that holds a column of every range. Numbers beside long whole numbers are text. */
function commonField(found: FoundColumn[], path: string): Field {
  const filled = found.filter(({ isEmpty }) => !isEmpty);
  const fields = (filled.length > 0 ? filled : found.slice(0, 1)).map(
    ({ field }) => field as Field,
  );
  const other = fields.find((field) => describeType(field) !== describeType(fields[0]));
  const { name } = found[0];
  if (!other) return { ...fields[0], name };
  if (fields.every(({ type }) => type === 'number' || type === 'string'))
    return { name, type: 'string' };
  throw new DataError(
    `The column ${quoted(name)} of ${path} and the files with it mixes ` +
      `${describeType(fields[0])} and ${describeType(other)}. Choose one with --types.`,
  );
}

/** Gives a column the type of `spec` and the user's missing values, by way of each cell's text. */
function converted(
  column: Column,
  rows: number,
  spec: ColumnSpec,
  settings: ReadSettings,
  path: string,
): Column {
  const { field } = spec;
  const fits =
    column.type === 'vector' && field.type === 'vector'
      ? column.size === field.size
      : column.type === field.type;
  if (fits && !settings.missing?.length) return column;
  const builder = new BlockBuilder([spec], new MissingValues(settings.missing));
  for (let row = 0; row < rows; row++, builder.endRow()) {
    const isBlank = column.type === 'vector' && vectorAt(column, row).every(isMissing);
    const text = isBlank ? null : cellText(column, row, String);
    if (text === null) builder.putMissing(0);
    else if (!builder.put(0, text, true)) throw builder.badCell(0, text, path);
  }
  return builder.take().columns[0];
}

/** Decodes one partition's splits. `positions[file]` gives the place in that file of each spec. */
export function* arrowBlocks(
  splits: ArrowSplit[],
  specs: ColumnSpec[],
  positions: number[][],
  settings: ReadSettings,
): Generator<Block> {
  const step = rowsPerBlock(valuesPerRow(specs.map(({ field }) => field)));
  let content: RandomAccess | undefined;
  for (const split of splits) {
    const { input, file } = split;
    if (content?.path !== input.path) content = randomAccess(input);
    const opened = content as RandomAccess;
    const whole = decoding(input.path, () => {
      const table = decodeBatches(opened, split);
      const columns = specs.map(({ field }, c) =>
        columnOf(field.name, table.getChildAt(positions[file][c])),
      );
      return { rows: table.numRows, columns };
    });
    for (let from = 0; from < whole.rows; from += step) {
      const { rows, columns } = slice(whole, from, from + step) as Block;
      yield {
        rows,
        columns: columns.map((column, c) =>
          converted(column, rows, specs[c], settings, input.path),
        ),
      };
    }
  }
}

/** Reads Arrow, with a task for one or more record batches. A column of another type is left out. */
export async function readArrow(context: ReadContext): Promise<Scan> {
  const { files, settings, note } = context;
  const surveys = await mapOnWorkers(context, files, surveyArrowFile);
  const named = surveys.map(([{ columns }], file) => ({
    path: files[file].path,
    names: columns.map(({ name }) => name),
  }));
  const { names, path } = named[0];
  const places = named.map((own) => columnPositions(named[0], own));
  const declared = declaredTypes(names, settings);
  const kept = names.flatMap((name, c) => {
    const found = surveys.flatMap((ranges, file) =>
      ranges.map(({ columns }) => columns[places[file][c]]),
    );
    const refusal = found.find((column) => column.refusal)?.refusal;
    if (refusal) {
      note(`${path}: the column ${quoted(name)} was left out. ${refusal}`);
      return [];
    }
    const type = declared[c];
    const spec: ColumnSpec = {
      field: type ? { name, type } : commonField(found, path),
      order: settings.dateOrder,
      verbatim: true,
      allowsRounding: true,
    };
    return { c, spec };
  });
  if (kept.length === 0) throw new DataError(`${path} has no column that a table can hold.`);
  const splits = surveys.flatMap((ranges, file) =>
    ranges.map(({ range }): ArrowSplit => ({ ...range, input: files[file], file })),
  );
  const specs = kept.map(({ spec }) => spec);
  const positions = places.map((place) => kept.map(({ c }) => place[c]));
  return scanColumns(context, specs, splits, (partition, { columns }) =>
    arrowBlocks(
      partition,
      columns.map((c) => specs[c]),
      positions.map((position) => columns.map((c) => position[c])),
      settings,
    ),
  );
}
