// Takes the WebAssembly builds of libzstd and XZ Embedded out of the packages that publish them.
// Those packages' own wrappers start asynchronously, while tasks read files synchronously. That of
// Zstandard also never ends on a damaged frame.
import { readFileSync, writeFileSync } from 'node:fs';

const read = (path: string): string => readFileSync(`node_modules/${path}`, 'utf8');

function embeddedModule(source: string): string {
  const [base64] = /AGFzbQ[\w+/=]+/.exec(source) ?? [];
  if (!base64) throw new Error('A decoder package no longer embeds its WebAssembly in base64.');
  return base64;
}

/** Writes the module that rdd/formats/compression/decoders.d.ts declares, with the licences. */
export function buildDecoders(): void {
  const xz = read('xz-decompress/dist/package/xz-decompress.js');
  const decoders = {
    zstd: embeddedModule(read('zstddec/dist/zstddec-stream.mjs')),
    xz: embeddedModule(xz),
  };
  const licences = `/*! zstddec\n${read('zstddec/LICENSE')}*/\n${xz.slice(0, xz.indexOf('*/') + 2)}`;
  writeFileSync(
    'dist/rdd/formats/compression/decoders.js',
    `${licences}\nexport const decoders = ${JSON.stringify(decoders, null, 2)};\n`,
  );
}
