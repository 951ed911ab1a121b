import { types } from 'node:util';

const SAMPLES = 8;
const MAX_FIELDS = 64;
const MAX_DEPTH = 6;

/**
 * Estimates the bytes of heap that a value occupies. Long collections are sampled, so the cost is
 * small.
 */
export function estimateSize(value: unknown): number {
  return Math.ceil(sizeAt(value, 0));
}

function sizeAt(value: unknown, depth: number): number {
  if (typeof value === 'number') return (value | 0) === value ? 8 : 16;
  if (typeof value === 'string') return 24 + value.length * 1.5;
  if (typeof value === 'bigint') return 32;
  if (typeof value !== 'object' || value === null) return 8;
  if (ArrayBuffer.isView(value) || value instanceof ArrayBuffer) return 128 + value.byteLength;
  if (depth === MAX_DEPTH) return 64;
  // Fewer samples further down keep the cost bounded.
  const samples = depth < 3 ? SAMPLES : 2;
  // A group on disk is a Proxy. It takes no heap, and sampling it would read it.
  if (Array.isArray(value) && value.length > 2 && types.isProxy(value)) return 64;
  if (Array.isArray(value)) return 56 + sizeOfItems(value, samples, depth + 1);
  if (value instanceof Map || value instanceof Set) {
    const first: unknown[] = [];
    for (const item of value) if (first.push(item) === samples) break;
    // A Map's entry is measured as a pair, whose overhead approximates its slots in the hash table.
    const each = sizeOfItems(first, samples, depth + 1) / (first.length || 1);
    return 200 + value.size * (each + (value instanceof Map ? -24 : 16));
  }
  if (value instanceof Date) return 104;
  const fields = Object.values(value);
  const slots = fields.length > MAX_FIELDS ? 48 * fields.length : 0;
  return 32 + slots + sizeOfItems(fields, depth < 3 ? MAX_FIELDS : SAMPLES, depth + 1);
}

function sizeOfItems(items: readonly unknown[], samples: number, depth: number): number {
  const count = Math.min(items.length, samples);
  let sum = 0;
  for (let i = 0; i < count; i++)
    sum += sizeAt(items[Math.floor((i * items.length) / count)], depth);
  return count === 0 ? 0 : (sum * items.length) / count;
}
