import { DataError, quoted } from '../../../rdd/internal/common.js';
import type { Block } from '../../column/block.js';
import { BlockBuilder, type ColumnSpec } from '../../column/block-builder.js';
import type { CellChanges } from '../../column/cell-changes.js';
import { MissingValues } from '../../column/missing-values.js';
import { declaredFields } from '../../inference/column-specs.js';
import { matchColumns } from '../scan/match-columns.js';
import type { ReadSettings } from '../scan/options.js';
import { mapOnWorkers, type ReadContext, type Scan, scanSplits } from '../scan/scan.js';
import { type Line, lineError, linesOf, locationOf } from '../text/lines.js';
import { lineSplits, locatorOf, openLineFiles, type TextSplit } from '../text/splits.js';
import { type ArffAttribute, type ArffToken, readArffHeader, tokensOf } from './header.js';

interface ArffSplit extends TextSplit {
  attributes: ArffAttribute[];
  /** The position in the table's schema of each attribute. */
  columnIndices: number[];
}

/** Expands a sparse row such as {1 x, 3 y}. An omitted value is zero, or the first label. */
function sparseRow({ source, attributes }: ArffSplit, { text, offset }: Line): ArffToken[] {
  const row = attributes.map(
    ({ labels, type }): ArffToken => ({
      text: labels?.[0] ?? (type === 'number' ? '0' : '?'),
      inQuotes: labels !== undefined,
    }),
  );
  const inner = /^\{(.*)\}\s*(%.*)?$/.exec(text)?.[1];
  const tokens = tokensOf(inner ?? '?');
  for (let i = 0; i < tokens.length; i += 2) {
    const index = /^\d+$/.test(tokens[i].text) ? Number(tokens[i].text) : -1;
    if (!(index in row) || i + 1 === tokens.length) {
      throw lineError(
        source,
        offset,
        `a sparse row is {INDEX VALUE, ...}, with indices from 0 to ${row.length - 1}. Correct it.`,
      );
    }
    row[index] = tokens[i + 1];
  }
  return row;
}

function rowOf(split: ArffSplit, line: Line): ArffToken[] {
  const row = line.text[0] === '{' ? sparseRow(split, line) : tokensOf(line.text);
  const wanted = split.attributes.length;
  if (row.length === wanted) return row;
  throw lineError(
    split.source,
    line.offset,
    `the row has ${row.length} values, but ${wanted} attributes are declared. ` +
      'Write ? for a missing value, and put quotes around one with spaces.',
  );
}

/** Parses one partition's splits into blocks. */
export function* arffBlocks(
  splits: ArffSplit[],
  specs: ColumnSpec[],
  settings: ReadSettings,
  changes: CellChanges,
): Generator<Block> {
  const missing = new MissingValues(settings.missing);
  const builder = new BlockBuilder(specs, missing, changes);
  for (const split of splits) {
    const { source, attributes, columnIndices } = split;
    changes.locate = locatorOf(split);
    const allowed = attributes.map(({ labels }) => labels && new Set(labels));
    for (const line of linesOf(source, split.start, split.end)) {
      if (line.text === '' || line.text[0] === '%') continue;
      changes.offset = line.offset;
      for (const [a, { text, inQuotes }] of rowOf(split, line).entries()) {
        const c = columnIndices[a];
        if ((!inQuotes && (text === '?' || text === '')) || missing.isUserDefined(text))
          builder.putMissing(c);
        else if (
          allowed[a]?.has(text) === false &&
          !(
            attributes[a].type === 'number' &&
            attributes[a].labels?.some((label) => +label === +text)
          )
        ) {
          throw new DataError(
            `${locationOf(source, line.offset)}, column ${quoted(attributes[a].name)}: ` +
              `${quoted(text)} is not among the declared values. ` +
              'Correct it, or declare it.',
          );
        } else if (!builder.put(c, text, true))
          throw builder.badCell(c, text, locationOf(source, line.offset));
      }
      if (builder.endRow()) yield builder.take();
    }
  }
  if (builder.row > 0) yield builder.take();
}

/** Reads ARFF, dense or sparse, with the types that it declares. */
export async function readArff(context: ReadContext): Promise<Scan> {
  const { settings } = context;
  const headers = await mapOnWorkers(context, await openLineFiles(context), readArffHeader);
  const named = headers.map(({ source, attributes }) => ({
    path: source.file.path,
    names: attributes.map(({ name }) => name),
  }));
  // Its rows are parsed whole, so every file must have every column.
  const { names, columnIndices, refusals } = matchColumns(named, {});
  if (refusals.some(Boolean))
    throw new DataError(String(refusals.find(Boolean)).replace(/, unless you give .*/, '.'));
  const declared = declaredFields(names, settings);
  const specs = headers[0].attributes.map(
    ({ name, type, order }, c): ColumnSpec => ({
      field: declared[c] ?? { name, type },
      order: settings.dateOrder ?? order,
      verbatim: true,
      isDeclared: true,
    }),
  );
  const splits = (await lineSplits(context, headers)).map((split) => ({
    ...split,
    attributes: headers[split.file].attributes,
    columnIndices: columnIndices[split.file],
  }));
  return scanSplits(context, specs, splits, (partition, changes) =>
    arffBlocks(partition, specs, settings, changes),
  );
}
