// A frame is: the offset of its tree (uint32), its length (uint32), binary parts that each start
// 8-byte aligned, and the tree as msgpack. Binary parts stay out of msgpack so that they are copied
// once, and can be read in place.
import { Packr } from 'msgpackr';
import { SerializationError } from '../errors.js';
import { BINARY_TYPES, type Binary, bytesOf, type ValueTree } from './tree.js';

const HEADER = 8;
const MAX_BYTES = 2 ** 32 - 1;
/**
 * Binary values below this many bytes are copied, because a view would save nothing and keep the
 * whole frame alive.
 */
const SMALLEST_VIEW = 256;
const packr = new Packr({ useRecords: false });

/** Allocates the memory for a frame of `size` bytes. The memory need not be zeroed. */
export type Allocate = (size: number) => Buffer;

/** Collects the parts of one frame. They are not copied until `finish`. */
export class FrameWriter {
  readonly #parts: (Uint8Array | readonly Binary[])[] = [];
  readonly #offsets: number[] = [];
  readonly #allocate: Allocate;
  #end = HEADER;

  constructor(allocate: Allocate = Buffer.allocUnsafeSlow) {
    this.#allocate = allocate;
  }

  /** Adds a binary part, and returns its offset in the frame. */
  add(part: Binary): number {
    return this.#reserve(bytesOf(part), part.byteLength);
  }

  /** Adds typed arrays of one type back to back, and returns the offset of the first. */
  addRun(arrays: readonly Binary[], byteLength: number): number {
    return this.#reserve(arrays, byteLength);
  }

  #reserve(part: Uint8Array | readonly Binary[], byteLength: number): number {
    const offset = this.#end;
    this.#parts.push(part);
    this.#offsets.push(offset, byteLength);
    this.#end += Math.ceil(byteLength / 8) * 8;
    return offset;
  }

  /** Copies the parts and the tree into a new buffer, and returns the frame. */
  finish(tree: ValueTree): Uint8Array {
    const packed = packr.pack(tree);
    const size = this.#end + packed.length;
    if (size > MAX_BYTES) {
      throw new SerializationError(
        `A value of ${size} bytes is over the limit of 4 GiB. Split it.`,
      );
    }
    const buffer = this.#allocate(size);
    buffer.writeUInt32LE(this.#end, 0);
    buffer.writeUInt32LE(size, 4);
    this.#parts.forEach((part, i) => {
      const offset = this.#offsets[2 * i];
      const end = offset + this.#offsets[2 * i + 1];
      if (part instanceof Uint8Array) buffer.set(part, offset);
      else copyRun(part as Float64Array[], buffer.buffer, offset, end);
      for (let at = end; at % 8 !== 0; at++) buffer[at] = 0;
    });
    buffer.set(packed, this.#end);
    return new Uint8Array(buffer.buffer, 0, size);
  }
}

/**
 * Copies typed arrays back to back. It avoids reading their `buffer`, which would make V8 move a
 * small array off the heap.
 */
function copyRun(
  arrays: Float64Array[],
  buffer: ArrayBufferLike,
  start: number,
  end: number,
): void {
  const Type = arrays[0].constructor as Float64ArrayConstructor;
  const target = new Type(buffer, start, (end - start) / Type.BYTES_PER_ELEMENT);
  let at = 0;
  for (const array of arrays) {
    target.set(array, at);
    at += array.length;
  }
}

/** Reads the parts of one frame. */
export class FrameReader {
  readonly tree: ValueTree;
  readonly bytes: Buffer;
  readonly #views: boolean;

  /** With `views`, large binary values are views of `bytes`. */
  constructor(bytes: Uint8Array, views: boolean) {
    const aligned = bytes.byteOffset % 8 === 0 ? bytes : new Uint8Array(bytes);
    this.bytes = Buffer.from(aligned.buffer, aligned.byteOffset, aligned.byteLength);
    this.#views = views;
    const size = bytes.length < HEADER ? Infinity : this.bytes.readUInt32LE(4);
    if (size > bytes.length)
      throw new SerializationError('Encoded records are cut short or damaged.');
    this.tree = packr.unpack(this.bytes.subarray(this.bytes.readUInt32LE(0), size));
  }

  /** A view of a part, for the decoder's own use. */
  view<T>(
    Type: new (buffer: ArrayBuffer, at: number, n: number) => T,
    offset: number,
    length: number,
  ): T {
    return new Type(this.bytes.buffer as ArrayBuffer, this.bytes.byteOffset + offset, length);
  }

  /** Whether a binary value of this size is handed out as a view. */
  shares(byteLength: number): boolean {
    return this.#views && byteLength >= SMALLEST_VIEW;
  }

  /** Returns a binary value that may be given to user code. `type` is an index in BINARY_TYPES. */
  binary(type: number, offset: number, byteLength: number): Binary {
    const Type: unknown = BINARY_TYPES[type];
    if (offset + byteLength > this.bytes.length)
      throw new RangeError('A part lies outside its frame.');
    let buffer = this.bytes.buffer as ArrayBuffer;
    let start = this.bytes.byteOffset + offset;
    if (Type === ArrayBuffer || !this.shares(byteLength)) {
      const copy = Buffer.allocUnsafeSlow(byteLength);
      copy.set(new Uint8Array(buffer, start, byteLength));
      buffer = copy.buffer;
      start = 0;
    }
    if (Type === ArrayBuffer) return buffer;
    if (Type === Buffer) return Buffer.from(buffer, start, byteLength);
    const View = Type as Float64ArrayConstructor;
    return new View(buffer, start, byteLength / (View.BYTES_PER_ELEMENT ?? 1));
  }
}
