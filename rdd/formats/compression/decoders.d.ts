/** The WebAssembly builds of libzstd and XZ Embedded in base64, which the build writes. */
export declare const decoders: Record<'zstd' | 'xz', string>;
