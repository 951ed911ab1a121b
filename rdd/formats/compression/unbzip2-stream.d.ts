declare module 'unbzip2-stream/lib/bzip2.js' {
  type ReadBits = (count: number | null) => number;
  const bzip2: {
    /** Reads a stream's header, and returns its level from 1 to 9. */
    header(bits: ReadBits): number;
    /** Decodes one block, and returns the stream's checksum so far, or null at the stream's end. */
    decompress(
      bits: ReadBits,
      write: (byte: number) => void,
      block: Int32Array,
      blockLength: number,
      checksum: number,
    ): number | null;
  };
  export default bzip2;
}
