const PIECE_BYTES = 2 << 20;
/** A request costs more than this many bytes do, so none asks for less. */
const MIN_REQUEST_BYTES = 64 << 10;
const MAX_AHEAD_BYTES = 16 << 20;

interface Piece {
  start: number;
  end: number;
  bytes: Promise<Uint8Array>;
}

/**
 * Serves one attempt's reads of one file from pieces that are fetched in parallel. The longer the
 * attempt has read in sequence, the further it fetches ahead.
 */
export class ReadAhead {
  readonly #size: number;
  readonly #fetch: (start: number, end: number) => Promise<Uint8Array>;
  /** Consecutive pieces, from the one that holds the start of the last read. */
  #pieces: Piece[] = [];
  #runStart = 0;
  #runEnd = -1;

  constructor(size: number, fetch: (start: number, end: number) => Promise<Uint8Array>) {
    this.#size = size;
    this.#fetch = fetch;
  }

  /** Reads a range that is not empty. `until` is the offset up to which reading will go on. */
  async read(start: number, end: number, until: number | undefined): Promise<Uint8Array> {
    this.#pieces = this.#pieces.filter((piece) => piece.end > start);
    if (this.#pieces[0]?.start > start) this.#pieces = [];
    if (start < this.#runStart || start > this.#runEnd) this.#runStart = start;
    this.#runEnd = end;
    const run = start - this.#runStart;
    // Without a known end, whatever is fetched past the last read is wasted, so it stays a small share.
    const ahead = Math.min(MAX_AHEAD_BYTES, until === undefined ? Math.floor(run / 8) : 4 * run);
    const limit = Math.max(end, Math.min(this.#size, until ?? Infinity));
    this.#request(start, end, Math.min(limit, end + ahead), limit);

    const bytes = Buffer.allocUnsafeSlow(end - start);
    try {
      for (const piece of this.#pieces) {
        if (piece.start >= end) break;
        const from = Math.max(start, piece.start);
        const part = (await piece.bytes).subarray(from - piece.start, end - piece.start);
        bytes.set(part, from - start);
      }
    } catch (error) {
      this.#pieces = [];
      throw error;
    }
    return bytes;
  }

  /** Requests what is missing up to `needed`, and up to `wanted` as far as it makes whole pieces. */
  #request(from: number, needed: number, wanted: number, limit: number): void {
    let start = this.#pieces.at(-1)?.end ?? from;
    while (start < needed || start + PIECE_BYTES <= wanted || (start < limit && wanted === limit)) {
      const least = Math.min(this.#size, start + MIN_REQUEST_BYTES);
      const end = Math.min(start + PIECE_BYTES, Math.max(wanted, least));
      const bytes = this.#fetch(start, end);
      // A piece that is never read must not be an unhandled rejection.
      bytes.catch(() => {});
      this.#pieces.push({ start, end, bytes });
      start = end;
    }
  }
}
