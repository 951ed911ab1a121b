declare module 'lz4js' {
  const lz4: {
    /** Decodes `length` bytes from `from` into `output` at `at`, and returns the position after them there. */
    decompressBlock(
      input: Uint8Array,
      output: Uint8Array,
      from: number,
      length: number,
      at: number,
    ): number;
  };
  export default lz4;
}
