// Presents a JSON file as JSON Lines, so that the same rules give the types of both.

import { DataError, printable, quoted, UsageError } from '../../../rdd/internal/common.js';
import { jsonNumber } from '../../column/format-cell.js';
import {
  MAX_JSON_DEPTH,
  nestsTooDeep,
  parseExactly,
  syntaxProblem,
  jsonText as textOfValue,
} from '../../column/json-values.js';
import { firstBytes } from '../scan/file-bytes.js';
import { type DocumentTable, documentTables } from './document-tables.js';
import { recordLines } from './record-lines.js';

/** Either the file's records, which are streamed, or one table of a document that is parsed whole. */
export type JsonChoice = { kind: 'records' } | { kind: 'document'; table: number };

/** Yields a file's text in UTF-8, from its start on each call. */
type Text = () => Iterable<Buffer>;

const MAX_DOCUMENT_BYTES = 2 ** 26;
const CHUNK_CHARACTERS = 2 ** 18;
const TABLES_LISTED = 8;

function parseTables(text: Text, path: string): DocumentTable[] {
  const bytes = firstBytes(text(), MAX_DOCUMENT_BYTES + 1);
  if (bytes.length > MAX_DOCUMENT_BYTES) {
    throw new DataError(
      `${path} is one JSON value of more than the limit of 64 MiB. Write it as JSON Lines, or as an array of objects.`,
    );
  }
  const json = bytes.toString();
  if (nestsTooDeep(json)) {
    throw new DataError(
      `${path} is nested more than ${MAX_JSON_DEPTH} deep, which is the limit. Flatten it.`,
    );
  }
  let document: unknown;
  try {
    document = parseExactly(json);
  } catch (error) {
    throw new DataError(
      `${path} ${printable(syntaxProblem(error))}. Correct it, or get a whole copy.`,
    );
  }
  return documentTables(document, path);
}

/** Whether the text is an array of objects, or several objects. */
function holdsRecords(text: Text, path: string): boolean {
  const start = firstBytes(text(), 4096).toString('latin1');
  if (/^\s*\[/.test(start)) return /^\s*\[\s*[{\]]/.test(start);
  let size = 0;
  let isFirstOver = false;
  for (const lines of recordLines(text(), path)) {
    const end: number = isFirstOver ? 0 : lines.indexOf('\n') + 1;
    isFirstOver ||= end > 0;
    if (isFirstOver && end < lines.length) return true;
    size += lines.length;
    if (size > MAX_DOCUMENT_BYTES) break;
  }
  return false;
}

const nameOf = ({ path }: DocumentTable): string => (path ? quoted(path) : 'the top level');

function listTables(tables: DocumentTable[]): string {
  const listed = tables.slice(0, TABLES_LISTED).map((table, i) => `${i + 1} at ${nameOf(table)}`);
  return listed.join(', ') + (tables.length > TABLES_LISTED ? ' and more' : '');
}

/** Chooses the table that `wanted` names or numbers, or else the one with the most cells. */
export function chooseJson(
  text: Text,
  path: string,
  wanted: string | number | undefined,
): { choice: JsonChoice; notes: string[] } {
  if ((wanted ?? 1) === 1 && holdsRecords(text, path))
    return { choice: { kind: 'records' }, notes: [] };
  const tables = parseTables(text, path);
  const cells = ({ rows, columns }: DocumentTable): number => rows * columns;
  const table =
    wanted === undefined
      ? tables.reduce((a, b) => (cells(b) > cells(a) ? b : a))
      : (tables.find((found) => found.path === String(wanted)) ?? tables[Number(wanted) - 1]);
  if (!table) {
    throw new UsageError(
      `${path} has no table ${quoted(String(wanted))}. It has ${listTables(tables)}.`,
    );
  }
  if (table.fault)
    throw new DataError(`${path}, ${nameOf(table)}: ${table.fault}. Correct the file.`);
  const others =
    tables.length > 1 ? ` It has ${listTables(tables)}. Choose another with --table.` : '';
  const isNoted =
    wanted === undefined && (tables.length > 1 || table.path !== '' || table.rows > 1);
  const note = `${path} is one JSON value, and not JSON Lines. The table at ${nameOf(table)} was read.${others}`;
  return {
    choice: { kind: 'document', table: tables.indexOf(table) },
    notes: isNoted ? [note] : [],
  };
}

/** JSON.stringify would turn infinity into null, and drop the sign of zero. */
const valueText = (value: unknown): string =>
  typeof value === 'number' ? jsonNumber(value) : textOfValue(value);

/** Yields the chosen table as JSON Lines in UTF-8. */
export function* jsonText(text: Text, path: string, choice: JsonChoice): Generator<Buffer> {
  if (choice.kind === 'records') return yield* recordLines(text(), path);
  const { rows, row } = parseTables(text, path)[choice.table];
  let lines = '';
  for (let i = 0; i < rows; i++) {
    const members = row(i).map(([name, value]) => `${JSON.stringify(name)}:${valueText(value)}`);
    lines += `{${members.join(',')}}\n`;
    if (lines.length < CHUNK_CHARACTERS && i < rows - 1) continue;
    yield Buffer.from(lines);
    lines = '';
  }
}
