// Walks the lines of JSON Lines: in batches through the kernel, and one by one where it declines.

import { MAX_JSON_DEPTH, parseValue } from '../../column/json-values.js';
import { CellBatch, JsonKeys } from '../../kernels/cells.js';
import { TooManyColumnsError } from '../scan/limits.js';
import { forErrors, type SkipRow, skipOrThrow } from '../text/bad-rows.js';
import { nextLine, type TextChunk } from '../text/lines.js';
import { type ByteDecoder, decoderOf, type TextSource, yieldsUtf8 } from '../text/source.js';
import { parseRecord } from './values.js';

/** The kernel searches its keys in turn, so with more columns than this JSON.parse is the quicker. */
const MAX_KERNEL_KEYS = 1024;

const escapeUnit = (unit: string): string =>
  `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;

/** Parses one of a batch's cells that is not empty, by default with `parseValue`. */
export type ValueAt = (row: number, cell: number, parse?: (text: string) => unknown) => unknown;

/** What takes the rows of a walk. */
interface RowSink {
  /** The most rows to hand over next. At 0 the walk pauses. */
  room(): number;
  /**
   * Takes a batch, whose positions count from `offset` in the file. It may return the first row that
   * it did not take, which then comes again as a record.
   */
  batch(batch: CellBatch, valueAt: ValueAt, offset: number): number | undefined;
  /** Takes the keys and values of one line, which begins at `offset` in the file. */
  record(entries: [string, unknown][], offset: number, text: string): void;
}

/** Hands the lines of one file to a sink. */
export class LineWalk {
  readonly #source: TextSource;
  readonly #decode: ByteDecoder;
  readonly #keys = new JsonKeys();
  readonly #skip: SkipRow | undefined;
  #keyCount = 0;
  #width = 0;

  constructor(source: TextSource, skip: SkipRow | undefined) {
    this.#source = forErrors(source, skip);
    this.#skip = skip;
    this.#decode = decoderOf(source);
  }

  /** Makes a key known, with the cell of a batch that its values go to, or -1 to skip them. */
  addKey(name: string, cell: number): void {
    if (++this.#keyCount > MAX_KERNEL_KEYS) return;
    // Python escapes what is not ASCII, and PHP also slashes. Any other spelling is read line by line.
    const plain = JSON.stringify(name);
    const ascii = plain.replace(/[\u0080-\uffff]/g, escapeUnit);
    const spellings = [
      yieldsUtf8(this.#source) ? plain : ascii,
      ascii,
      ascii.replaceAll('/', '\\/'),
    ];
    for (const spelling of new Set(spellings)) this.#keys.add(spelling, cell);
    this.#width = Math.max(this.#width, cell + 1);
  }

  /** Walks from `from` until the chunk ends or the sink is full, and returns the next position. */
  walk(chunk: TextChunk, from: number, sink: RowSink): number {
    const { bytes } = chunk;
    let at = from;
    while (at < bytes.length && sink.room() > 0) {
      const known = this.#keyCount;
      if (known === 0 || known > MAX_KERNEL_KEYS) {
        at = this.#readLine(chunk, at, sink);
        continue;
      }
      const batch = new CellBatch(bytes, at, this.#width, this.#keys);
      const valueAt: ValueAt = (row, cell, parse = parseValue) =>
        parse(this.#decode(bytes, batch.cellStart(row, cell), batch.cellEnd(row, cell)));
      while (at < bytes.length && sink.room() > 0 && known === this.#keyCount) {
        const stopped = batch.splitJson(at, sink.room(), MAX_JSON_DEPTH);
        const bad = batch.rows > 0 ? sink.batch(batch, valueAt, chunk.offset) : undefined;
        if (bad !== undefined) at = this.#readLine(chunk, batch.rowStart(bad), sink);
        else at = stopped ? this.#readLine(chunk, batch.next, sink) : batch.next;
      }
    }
    return at;
  }

  #readLine({ bytes, offset }: TextChunk, at: number, sink: RowSink): number {
    const end = nextLine(bytes, at);
    const line = {
      text: this.#decode(bytes, at, end).trim(),
      offset: offset + at,
      end: offset + end,
    };
    try {
      if (line.text !== '') sink.record(parseRecord(this.#source, line), line.offset, line.text);
    } catch (error) {
      if (error instanceof TooManyColumnsError) throw error;
      skipOrThrow(this.#skip, line.offset, line.end, error);
    }
    return end;
  }
}
