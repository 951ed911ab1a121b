// Parses the header of Weka's ARFF: @relation, an @attribute for each column, and @data.

import { DataError, quoted } from '../../../rdd/internal/common.js';
import { losesDigits, parseNumber } from '../../column/cell-text.js';
import type { ScalarType } from '../../column/schema.js';
import type { DateOrder } from '../../time/parse.js';
import { checkColumnCount } from '../scan/limits.js';
import { lineError, linesOf } from '../text/lines.js';
import type { OpenedText } from '../text/splits.js';

/** A column as an @attribute line declares it. */
export interface ArffAttribute {
  name: string;
  type: ScalarType;
  /** The values of a nominal attribute. */
  labels?: string[];
  order?: DateOrder;
}

/** A file's attributes. `start` is the offset of the line after @data. */
interface ArffHeader extends OpenedText {
  attributes: ArffAttribute[];
}

/** One value of a row, a list of labels or a declaration, with its quotes removed. */
export interface ArffToken {
  text: string;
  inQuotes: boolean;
}

const TOKEN = /\s*(?:'([^'\\]*(?:\\.[^'\\]*)*)'|"([^"\\]*(?:\\.[^"\\]*)*)"|([^\s,%]+)|(,)|%.*)/gy;
const ESCAPES: Record<string, string> = { n: '\n', r: '\r', t: '\t' };

/** Splits at commas and blanks, as Weka does. Nothing between two commas is an empty value. */
export function tokensOf(text: string): ArffToken[] {
  const tokens: ArffToken[] = [];
  let afterComma = true;
  for (const [, single, double, plain, comma] of text.matchAll(TOKEN)) {
    const inner = single ?? double;
    if (inner !== undefined)
      tokens.push({
        text: inner.replace(/\\(.)/g, (_, char) => ESCAPES[char] ?? char),
        inQuotes: true,
      });
    else if (plain !== undefined) tokens.push({ text: plain, inQuotes: false });
    else if (comma && afterComma) tokens.push({ text: '', inQuotes: false });
    afterComma = comma !== undefined;
  }
  return tokens;
}

const isPlainNumber = (label: string): boolean =>
  parseNumber(label, '.', false) !== undefined && !/^0\d/.test(label) && !losesDigits(label);

function attributeOf(declaration: string): ArffAttribute | undefined {
  const match = /^@attribute\s+('(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|[^\s{]+)\s*(.+)$/i.exec(
    declaration,
  );
  if (!match) return undefined;
  const name = /^['"]/.test(match[1]) ? tokensOf(match[1])[0].text : match[1];
  const kind = match[2];
  if (/^(numeric|real|integer)\b/i.test(kind)) return { name, type: 'number' };
  if (/^string\b/i.test(kind)) return { name, type: 'string' };
  if (/^date\b/i.test(kind)) {
    const first = /^date\s+['"]?([dMy])/.exec(kind.replace(/^date/i, 'date'))?.[1];
    return { name, type: 'time', order: first === 'd' ? 'dmy' : first === 'M' ? 'mdy' : 'ymd' };
  }
  const list = /^\{(.*)\}/.exec(kind);
  if (!list) return undefined;
  const labels = tokensOf(list[1]).map(({ text }) => text);
  const distinct = new Set(labels.map(Number)).size === labels.length;
  return { name, type: distinct && labels.every(isPlainNumber) ? 'number' : 'string', labels };
}

/** Reads up to @data. A nominal attribute whose labels are all numbers holds numbers. */
export function readArffHeader({ source, start }: OpenedText): ArffHeader {
  const attributes: ArffAttribute[] = [];
  const names = new Set<string>();
  for (const { text, offset, end } of linesOf(source, start, Infinity)) {
    if (/^(%|$|@relation\b)/i.test(text)) continue;
    if (/^@data\b/i.test(text) && attributes.length > 0) return { source, start: end, attributes };
    const attribute = attributeOf(text);
    if (!attribute) {
      throw lineError(
        source,
        offset,
        `${quoted(text)} is not an @attribute of type numeric, string, date or {a,b}. Correct it, or give --input-format.`,
      );
    }
    if (names.has(attribute.name))
      throw lineError(source, offset, `${quoted(attribute.name)} is declared twice. Rename one.`);
    names.add(attribute.name);
    checkColumnCount(attributes.push(attribute), source.file.path);
  }
  throw new DataError(`${source.file.path} has no @data line. It may be cut short.`);
}
