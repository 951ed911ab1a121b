// Reads the XML parts of a workbook's zip archive as streams.
import { posix } from 'node:path';
import { Parser } from 'saxen';
import { DataError, decodeEntities, printable } from '../../../rdd/internal/common.js';
import {
  decompress,
  entryChunks,
  type ZipEntry,
  zipEntries,
} from '../../../rdd/internal/compression.js';
import {
  asDataError,
  type RandomAccess,
  randomAccess,
  type TableFile,
} from '../scan/file-bytes.js';

/** What to do for each part of an XML document. Names have no namespace prefix. */
export interface XmlHandler {
  open?(name: string, attributes: () => Record<string, string | undefined>): void;
  text?(text: string): void;
  close?(name: string): void;
}

/** A link from one part to another. `type` is the last word of its URI, such as "worksheet". */
export interface Relationship {
  id: string;
  type: string;
  part: string;
}

/** The most bytes of a part that is read as a stream: a sheet. */
export const MAX_SHEET_BYTES = 2 ** 30;
/** The most bytes of a part that stays in memory, such as the shared strings. */
const MAX_HELD_BYTES = 2 ** 27;
/** The parser searches an unfinished tag or text again with each piece, so its length is limited. */
const MAX_TOKEN_CHARACTERS = 2 ** 22;
const PIECE_BYTES = 2 ** 16;

const localName = (name: string): string => name.slice(name.indexOf(':') + 1);

/** XML reads every line end as a line feed. A carriage return that is meant is written as an escape. */
const withLineFeeds = (text: string): string =>
  text.includes('\r') ? text.replace(/\r\n?/g, '\n') : text;

/** Returns an attribute's text, whatever its namespace prefix. */
export function attributeText(
  attributes: Record<string, string | undefined>,
  name: string,
): string {
  const key = Object.keys(attributes).find((key) => localName(key) === name);
  return decodeEntities(attributes[key ?? name] ?? '');
}

/** A workbook's archive. */
export class WorkbookPackage {
  readonly path: string;
  readonly #bytes: RandomAccess;
  readonly #entries: Map<string, ZipEntry>;

  constructor(file: TableFile) {
    this.path = file.path;
    this.#bytes = randomAccess(file);
    try {
      this.#entries = new Map(zipEntries(this.#bytes).map((e) => [e.name.toLowerCase(), e]));
    } catch (error) {
      throw asDataError(error);
    }
  }

  /** Makes the error for a workbook that breaks the rules of its format. */
  damaged(reason: string): DataError {
    return new DataError(
      `${this.path} is a damaged workbook (${printable(reason)}). Open it and save it again as .xlsx.`,
    );
  }

  /** Parses a part, and yields after each piece of it, so that the caller can stop or pass rows on. */
  *stream(part: string, handler: XmlHandler, limit = MAX_SHEET_BYTES): Generator<void> {
    const entry = this.#entries.get(part.toLowerCase());
    if (!entry) throw this.damaged(`it lacks ${part}`);
    if (entry.size > limit) {
      throw new DataError(
        `${entry.name} in ${this.path} unpacks to more than the limit of ${limit / 2 ** 20} MiB. Save the sheet as CSV.`,
      );
    }
    const parser = new Parser();
    let sinceTag = 0;
    // A <Choice> is for programs that know some extension, and its <Fallback> says the same for others.
    let choices = 0;
    parser.on('openTag', (tag, attributes) => {
      const name = localName(tag);
      sinceTag = 0;
      if (name === 'Choice') choices++;
      if (choices === 0) handler.open?.(name, attributes);
    });
    parser.on('closeTag', (tag) => {
      const name = localName(tag);
      if (choices === 0) handler.close?.(name);
      else if (name === 'Choice') choices--;
    });
    parser.on(
      'text',
      (text) => choices === 0 && handler.text?.(decodeEntities(withLineFeeds(text))),
    );
    parser.on('cdata', (text) => choices === 0 && handler.text?.(withLineFeeds(text)));
    parser.on('error', (error) => {
      throw this.damaged(`${entry.name}: ${error.message.slice(0, 60)}`);
    });
    let decoder: TextDecoder | undefined;
    try {
      for (const chunk of decompress(entryChunks(this.#bytes, entry), entry.size, this.path)) {
        decoder ??= new TextDecoder({ 255: 'utf-16le', 254: 'utf-16be' }[chunk[0]]);
        for (let at = 0; at < chunk.length; at += PIECE_BYTES) {
          const text = decoder.decode(chunk.subarray(at, at + PIECE_BYTES), { stream: true });
          sinceTag += text.length;
          if (sinceTag > MAX_TOKEN_CHARACTERS)
            throw this.damaged('a cell is past the limit of 4 MiB');
          parser.write(text);
          yield;
        }
      }
    } catch (error) {
      throw asDataError(error);
    }
    parser.end();
  }

  /** Parses the whole of a part whose content is kept. */
  parse(part: string, handler: XmlHandler): void {
    for (const _ of this.stream(part, handler, MAX_HELD_BYTES));
  }

  /** Returns the links of a part, or with '' those of the package. */
  relationships(part: string): Relationship[] {
    const folder = posix.dirname(part);
    const found: Relationship[] = [];
    this.parse(posix.join(folder, '_rels', `${posix.basename(part)}.rels`), {
      open(name, attributes) {
        if (name !== 'Relationship') return;
        const [id, type, target] = ['Id', 'Type', 'Target'].map((key) =>
          attributeText(attributes(), key),
        );
        const path = target.startsWith('/') ? target.slice(1) : posix.join(folder, target);
        found.push({ id, type: posix.basename(type), part: path });
      },
    });
    return found;
  }
}
