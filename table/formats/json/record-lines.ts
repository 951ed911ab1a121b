// Presents a JSON array, or objects that follow one another, as JSON Lines, in a stream.
import { DataError } from '../../../rdd/internal/common.js';

const [LF, SPACE, QUOTE, COMMA, BACKSLASH] = Buffer.from('\n ",\\');
const [OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from('[]{}');

/**
 * Yields UTF-8 text with a line for each element of a top-level array, and for each other top-level
 * value. It checks only the nesting, and leaves other faults to the parser of the lines.
 */
export function* recordLines(chunks: Iterable<Buffer>, path: string): Generator<Buffer> {
  /** The depth within the current record. */
  let depth = 0;
  let inArray = false;
  let inString = false;
  let isEscaped = false;
  let isLineOpen = false;
  for (const chunk of chunks) {
    // At worst every record is {} and gains a line end, so the text grows by half.
    const lines = Buffer.allocUnsafe(Math.ceil(chunk.length * 1.5) + 1);
    let length = 0;
    for (let i = 0; i < chunk.length; i++) {
      const byte = chunk[i];
      let endsRecord = false;
      if (inString) {
        inString = isEscaped || byte !== QUOTE;
        isEscaped = !isEscaped && byte === BACKSLASH;
        lines[length++] = byte;
      } else if (byte <= SPACE) {
        // One space stays, so that "1 2" remains an error.
        if (isLineOpen && lines[length - 1] !== SPACE) lines[length++] = SPACE;
      } else if (depth === 0 && (inArray ? byte === CLOSE_ARRAY : byte === OPEN_ARRAY)) {
        inArray = !inArray;
        endsRecord = isLineOpen;
      } else if (depth === 0 && byte === COMMA) endsRecord = isLineOpen;
      else {
        lines[length++] = byte;
        isLineOpen = true;
        inString = byte === QUOTE;
        if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) depth++;
        else if (depth > 0 && (byte === CLOSE_OBJECT || byte === CLOSE_ARRAY))
          endsRecord = --depth === 0;
      }
      if (!endsRecord) continue;
      lines[length++] = LF;
      isLineOpen = false;
    }
    yield lines.subarray(0, length);
  }
  if (inArray || inString || depth > 0) {
    throw new DataError(
      `${path} ends before its JSON does: a bracket or a quote is not closed. Get a whole copy of it.`,
    );
  }
}
