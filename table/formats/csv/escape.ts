// Tells whether a file escapes quotes as the standard does, by doubling them, or as Spark does.
import { DataError } from '../../../rdd/internal/common.js';
import { firstBytes } from '../scan/file-bytes.js';
import type { ReadSettings } from '../scan/options.js';
import { type TextSource, textChunks } from '../text/source.js';
import { detectDelimiter } from './delimiter.js';
import { rowChunks } from './quotes.js';
import { CellScanner } from './scanner.js';

/** The escape is chosen from this many bytes at the start of a file. */
const HEAD_BYTES = 2 ** 19;

/** Whether the quotes of a file's first rows all open and close whole cells. */
function hasRegularQuotes(source: TextSource, start: number, settings: ReadSettings): boolean {
  try {
    const file = {
      source: { ...source, isUnlocated: true },
      ...detectDelimiter(source, start, settings),
    };
    const scanner = new CellScanner(file);
    for (const chunk of rowChunks(file, start, Infinity)) {
      for (scanner.at = 0; scanner.at < chunk.bytes.length; ) {
        scanner.cell(chunk, false);
        if (scanner.hasStrayQuote) return false;
      }
      if (chunk.offset + chunk.bytes.length >= start + HEAD_BYTES) break;
    }
    return true;
  } catch (error) {
    if (error instanceof DataError) return false;
    throw error;
  }
}

/** Returns the source with backslash escapes if the options say so, or if only they make sense of its quotes. */
export function withEscapes(source: TextSource, start: number, settings: ReadSettings): TextSource {
  if (source.converted || settings.escape === '"') return source;
  const escaped = { ...source, backslashEscapes: true };
  if (settings.escape === '\\') return escaped;
  if (!firstBytes(textChunks(source, start, start + HEAD_BYTES), HEAD_BYTES).includes('\\"'))
    return source;
  if (hasRegularQuotes(source, start, settings) || !hasRegularQuotes(escaped, start, settings))
    return source;
  const note = `${source.file.path} has backslashes before its quotes, and was read as Spark's files are (see --escape).`;
  return { ...escaped, notes: [...source.notes, note] };
}
