declare module 'lz4js' {
  const lz4: {
    /** Decodes one LZ4 frame into `output`, and returns the number of bytes. */
    decompressFrame(frame: Uint8Array, output: Uint8Array): number;
  };
  export default lz4;
}
