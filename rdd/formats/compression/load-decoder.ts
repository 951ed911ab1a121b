import { decoders } from './decoders.js';

const loaded: Record<string, unknown> = {};

/** Returns the exports of a WebAssembly decoder, which each thread instantiates on first use. */
export function loadDecoder<Api>(name: keyof typeof decoders, imports?: WebAssembly.Imports): Api {
  loaded[name] ??= new WebAssembly.Instance(
    new WebAssembly.Module(Buffer.from(decoders[name], 'base64')),
    imports,
  ).exports;
  return loaded[name] as Api;
}
