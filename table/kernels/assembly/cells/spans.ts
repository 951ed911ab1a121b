// A span is two u32: the address of a cell's first byte, and the address after its last. It includes
// the cell's quotes and blanks. A batch holds the spans row by row, `stride` bytes apart.
// The text ends in a line end, and 64 bytes past it may be read.

export const TAB: u32 = 9;
export const LF: u32 = 10;
export const CR: u32 = 13;
export const SPACE: u32 = 32;
export const QUOTE: u32 = 34;
export const MINUS: u32 = 45;
export const ZERO: u32 = 48;
export const BACKSLASH: u32 = 92;

let stop: usize = 0;

/** The start of the first row that the last call of a tokenizer did not take. */
export function stoppedAt(): usize {
  return stop;
}

export function stopAt(at: usize): void {
  stop = at;
}

export function byteAt(at: usize): u32 {
  return <u32>load<u8>(at);
}

export function isDigit(byte: u32): bool {
  return byte - ZERO < 10;
}

/** Whether the bit of this length is set, where the last bit stands for every length from 31. */
export function hasLength(lengths: u32, length: usize): bool {
  return ((lengths >> min<u32>(<u32>length, 31)) & 1) !== 0;
}

/** Narrows a span to what is inside its spaces and quotes. The start is in the low half. */
export function unwrapped(first: usize, last: usize): u64 {
  let at = first;
  let end = last;
  while (at < end && byteAt(at) === SPACE) at++;
  while (at < end && byteAt(end - 1) === SPACE) end--;
  if (end - at >= 2 && byteAt(at) === QUOTE && byteAt(end - 1) === QUOTE) {
    at++;
    end--;
  }
  return <u64>at | ((<u64>end) << 32);
}
