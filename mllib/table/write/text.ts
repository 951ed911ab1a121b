// Blocks as CSV and as JSON Lines. Numbers keep every digit, so that they read back the same.
import { gzipSync } from 'node:zlib';
import type { RDD } from '../../../rdd/index.js';
import type { Block, Column } from '../block.js';
import { isoTime } from '../display.js';
import { guardFormula, isMissing } from '../read/cells/values.js';
import type { Schema } from '../schema.js';
import { writeAtomically } from './atomic.js';

/** Semicolons and tabs too: a spreadsheet that splits at them could find a formula behind one. */
const NEEDS_QUOTES = /[",;\t\r\n]|^[\s#]|\s$/;

type Spell = (row: number) => string;

const numberText = (value: number): string => (Object.is(value, -0) ? '-0' : String(value));

function csvText(text: string): string {
  const safe = guardFormula(text);
  return NEEDS_QUOTES.test(safe) || isMissing(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

function csvCells(column: Column): Spell {
  if (column.type === 'string') {
    return (row) => {
      const text = column.values[row];
      return text === null ? '' : csvText(text);
    };
  }
  const { values } = column;
  if (column.type === 'vector') {
    return (row) =>
      `"[${Array.from(values.subarray(row * column.size, (row + 1) * column.size), numberText)}]"`;
  }
  return (row) => {
    if (Number.isNaN(values[row])) return '';
    if (column.type === 'time') return isoTime(values[row], column.offsets?.[row]);
    return column.type === 'boolean' ? String(values[row] === 1) : numberText(values[row]);
  };
}

/** JSON has no infinity, but every reader takes 1e999 for it. */
function jsonNumber(value: number): string {
  if (Number.isFinite(value)) return numberText(value);
  return Number.isNaN(value) ? 'null' : value > 0 ? '1e999' : '-1e999';
}

function jsonCells(column: Column): Spell {
  if (column.type === 'string') return (row) => JSON.stringify(column.values[row]);
  const { values } = column;
  if (column.type === 'number') return (row) => jsonNumber(values[row]);
  if (column.type === 'vector') {
    return (row) =>
      `[${Array.from(values.subarray(row * column.size, (row + 1) * column.size), jsonNumber)}]`;
  }
  const plain = csvCells(column);
  return (row) =>
    Number.isNaN(values[row]) ? 'null' : column.type === 'time' ? `"${plain(row)}"` : plain(row);
}

/** A block's rows as CSV. A row with no values begins with "", or it would pass for an empty line. */
export function csvLines({ rows, columns }: Block): string {
  const spells = columns.map(csvCells);
  let text = '';
  for (let row = 0; row < rows; row++) {
    const line = spells.map((spell) => spell(row)).join(',');
    text += line.length < spells.length ? `""${line}\n` : `${line}\n`;
  }
  return text;
}

/** A block's rows as JSON Lines. */
export function jsonLines({ rows, columns }: Block, schema: Schema): string {
  const keys = schema.map(({ name }) => `${JSON.stringify(name)}:`);
  const spells = columns.map(jsonCells);
  let text = '';
  for (let row = 0; row < rows; row++)
    text += `{${spells.map((spell, c) => keys[c] + spell(row))}}\n`;
  return text;
}

/** Text as it is stored. Gzip members can be made on any worker and then simply joined. */
export function stored(text: string, gzip: boolean): Uint8Array {
  return gzip ? gzipSync(text) : Buffer.from(text);
}

/** Writes a table as text, gzipped if `path` ends in .gz. The workers spell; the driver writes. */
export async function writeText(
  format: 'csv' | 'jsonl',
  blocks: RDD<Block>,
  schema: Schema,
  path: string,
  signal?: AbortSignal,
): Promise<void> {
  const gzip = /\.gz$/i.test(path);
  const parts = blocks.map((block) =>
    stored(format === 'csv' ? csvLines(block) : jsonLines(block, schema), gzip),
  );
  async function* content(): AsyncGenerator<Uint8Array> {
    yield stored(format === 'csv' ? `${schema.map(({ name }) => csvText(name))}\n` : '', gzip);
    yield* parts.toLocalIterator({ signal });
  }
  await writeAtomically(path, content());
}
