// Loads WebAssembly kernels. Only the typed wrappers in a kernels/ folder use this file: each owns
// the memory layout of its kernel, so that other code passes typed arrays and never an offset.

const PAGE = 65536;
/** Offsets cross into WebAssembly as signed 32-bit integers. */
const MEMORY_LIMIT = 2 ** 31;
/** The module's own constants lie below this offset. */
const FIRST_FREE = PAGE;

/** The functions that a kernel exports under these names. They take offsets and other numbers. */
export type Routines<Name extends string> = Record<Name, (...args: number[]) => number>;

/** A thread's instance of one file of assembly/. */
export class Kernel<Exports> {
  readonly exports: Exports;
  readonly #memory: WebAssembly.Memory;

  constructor(bytes: Uint8Array<ArrayBuffer>) {
    const { exports } = new WebAssembly.Instance(new WebAssembly.Module(bytes));
    this.exports = exports as Exports;
    this.#memory = exports.memory as WebAssembly.Memory;
  }

  /** The kernel's memory. A view of it is valid only until the next call of `layout`. */
  get buffer(): ArrayBuffer {
    return this.#memory.buffer;
  }

  /** Copies `values` into the kernel's memory. From shared memory it is twice as quick as `set`. */
  write(values: ArrayBufferView, offset: number): void {
    const { buffer, byteOffset, byteLength } = values;
    if (byteLength === 0) return;
    Buffer.from(this.buffer, offset, byteLength).fill(
      new Uint8Array(buffer, byteOffset, byteLength),
    );
  }

  /**
   * Gives the offsets of some regions, each aligned to 64 bytes. A region is a number of bytes,
   * which are not cleared, or a typed array, which is copied in. Every call lays the memory out
   * afresh, so nothing may be kept there across a yield or await.
   */
  layout<const Regions extends readonly (number | ArrayBufferView)[]>(
    ...regions: Regions
  ): { [I in keyof Regions]: number } {
    let end = FIRST_FREE;
    const offsets = regions.map((region) => {
      const offset = end;
      end += Math.ceil((typeof region === 'number' ? region : region.byteLength) / 64) * 64;
      return offset;
    });
    if (!(end <= MEMORY_LIMIT)) {
      throw new RangeError(
        `A numeric kernel needs ${end} bytes and its limit is 2 GiB. Use more partitions.`,
      );
    }
    const missing = end - this.buffer.byteLength;
    if (missing > 0) this.#memory.grow(Math.ceil(missing / PAGE));
    for (const [i, region] of regions.entries())
      if (typeof region !== 'number') this.write(region, offsets[i]);
    return offsets as { [I in keyof Regions]: number };
  }
}

const loaded = new Map<string, Kernel<unknown>>();

/** Returns this thread's instance of a kernel, given its code in base64. */
export function loadKernel<Exports>(code: string): Kernel<Exports> {
  let kernel = loaded.get(code);
  if (!kernel) {
    kernel = new Kernel(Buffer.from(code, 'base64'));
    loaded.set(code, kernel);
  }
  return kernel as Kernel<Exports>;
}
