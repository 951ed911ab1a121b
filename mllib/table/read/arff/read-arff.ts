import type { Block } from '../../block.js';
import { quoted } from '../../display.js';
import { DataError } from '../../errors.js';
import type { Table } from '../../table.js';
import { BlockBuilder } from '../cells/builder.js';
import { type Plan, statedTypes } from '../cells/decide.js';
import { Missing } from '../cells/missing.js';
import { matchColumns } from '../match-columns.js';
import type { Settings } from '../options.js';
import {
  type LinePiece,
  linePieces,
  lookAt,
  openLines,
  type Reading,
  tableOf,
} from '../reading.js';
import { type Line, lineError, linesOf, placeOf } from '../text/lines.js';
import { type Attribute, readArffHeader, type Token, tokensOf } from './header.js';

interface ArffPiece extends LinePiece {
  attributes: Attribute[];
  /** The table's column for each attribute. */
  places: number[];
}

/** A sparse row, {1 x, 3 y}, leaves out zeros and first labels. */
function sparseRow({ source, attributes }: ArffPiece, { text, offset }: Line): Token[] {
  const row = attributes.map(
    ({ labels, type }): Token => ({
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

function rowOf(piece: ArffPiece, line: Line): Token[] {
  const row = line.text[0] === '{' ? sparseRow(piece, line) : tokensOf(line.text);
  const wanted = piece.attributes.length;
  if (row.length === wanted) return row;
  throw lineError(
    piece.source,
    line.offset,
    `the row has ${row.length} values, but ${wanted} attributes are declared. ` +
      'Write ? for a missing value, and put quotes around one with spaces.',
  );
}

/** The rows of some pieces. */
export function* arffBlocks(
  pieces: ArffPiece[],
  plans: Plan[],
  settings: Settings,
): Generator<Block> {
  const missing = new Missing(settings.missing);
  const builder = new BlockBuilder(plans, missing);
  for (const piece of pieces) {
    const { source, attributes, places } = piece;
    const allowed = attributes.map(({ labels }) => labels && new Set(labels));
    for (const line of linesOf(source, piece.start, piece.end)) {
      if (line.text === '' || line.text[0] === '%') continue;
      for (const [a, { text, inQuotes }] of rowOf(piece, line).entries()) {
        const c = places[a];
        if ((!inQuotes && (text === '?' || text === '')) || missing.named(text))
          builder.putMissing(c);
        else if (
          allowed[a]?.has(text) === false &&
          !(
            attributes[a].type === 'number' &&
            attributes[a].labels?.some((label) => +label === +text)
          )
        ) {
          throw new DataError(
            `${placeOf(source, line.offset)}, column ${quoted(attributes[a].name)}: ` +
              `${quoted(text)} is not among the declared values. ` +
              'Correct it, or declare it.',
          );
        } else if (!builder.put(c, text, true))
          throw builder.badCell(c, text, placeOf(source, line.offset));
      }
      if (builder.endRow()) yield builder.take();
    }
  }
  if (builder.row > 0) yield builder.take();
}

/** Reads ARFF, dense or sparse, with the types that it declares. */
export async function readArff(reading: Reading): Promise<Table> {
  const { settings } = reading;
  const headers = await lookAt(reading, await openLines(reading), readArffHeader);
  const named = headers.map(({ source, attributes }) => ({
    path: source.file.path,
    names: attributes.map(({ name }) => name),
  }));
  const places = named.map((own) => matchColumns(named[0], own));
  const stated = statedTypes(named[0].names, settings);
  const plans = headers[0].attributes.map(
    ({ name, type, order }, c): Plan => ({
      field: { name, type: stated[c] ?? type },
      order: settings.dateOrder ?? order,
      verbatim: true,
      rounds: true,
    }),
  );
  const pieces = linePieces(reading, headers).map((piece) => ({
    ...piece,
    attributes: headers[piece.file].attributes,
    places: places[piece.file],
  }));
  return tableOf(reading, plans, pieces, (own) => arffBlocks(own, plans, settings));
}
