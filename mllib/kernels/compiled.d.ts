/** Each file of assembly/ as base64 WebAssembly, by its name. The build writes this module. */
export const compiled: Readonly<Record<string, string>>;
