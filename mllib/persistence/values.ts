// Converts a model's state to JSON plus the bytes of its typed arrays, and back. A value that JSON
// cannot express is written as an object with a `$` tag.
import { ModelFileError } from './format.js';

const ARRAY_TYPES = {
  Float64Array,
  Float32Array,
  Int32Array,
  Uint32Array,
  Int16Array,
  Uint16Array,
  Int8Array,
  Uint8Array,
  BigInt64Array,
  BigUint64Array,
};
type ArrayName = keyof typeof ARRAY_TYPES;
const ARRAY_NAMES = Object.keys(ARRAY_TYPES) as ArrayName[];

/** The stored form of a value that is not plain JSON. */
export type Tagged = { $: string } & Record<string, unknown>;

function mapValues(object: object, change: (value: unknown) => unknown): object {
  return Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value)]));
}

function refuse(value: unknown): never {
  const what = typeof value === 'object' ? value?.constructor?.name : typeof value;
  throw new ModelFileError(
    `A saved model holds only data, and this one holds a ${what}. ` +
      'Make a stage of your own a subclass of Model, with a state of primitives, arrays, plain ' +
      'objects, typed arrays and other models.',
  );
}

/** Turns values into JSON, and gathers the bytes of their typed arrays in `chunks`. */
export class ValueWriter {
  readonly chunks: Uint8Array[] = [];
  size = 0;

  /** `convertInstance` gives the stored form of a class instance, or undefined to refuse it. */
  constructor(
    private readonly convertInstance: (value: object) => Tagged | undefined = () => undefined,
  ) {}

  write(value: unknown): unknown {
    if (value === null || typeof value === 'string' || typeof value === 'boolean') return value;
    if (value === undefined) return { $: 'undefined' };
    if (typeof value === 'number') {
      if (Object.is(value, -0)) return { $: 'number', text: '-0' };
      return Number.isFinite(value) ? value : { $: 'number', text: String(value) };
    }
    if (typeof value !== 'object') return refuse(value);
    if (Array.isArray(value)) return Array.from(value, (item) => this.write(item));
    if (ArrayBuffer.isView(value)) return this.writeArray(value);
    if (Object.getPrototypeOf(value) !== Object.prototype) {
      return this.convertInstance(value) ?? refuse(value);
    }
    const fields = mapValues(value, (field) => this.write(field));
    return '$' in fields ? { $: 'object', fields } : fields;
  }

  private writeArray(array: ArrayBufferView): Tagged {
    const type = ARRAY_NAMES.find((name) => array instanceof ARRAY_TYPES[name]) ?? refuse(array);
    const start = this.size;
    this.chunks.push(new Uint8Array(array.buffer, array.byteOffset, array.byteLength));
    this.size += array.byteLength;
    return { $: type, start, end: this.size };
  }
}

/** Rebuilds what ValueWriter wrote. `convertInstance` handles the tags of class instances. */
export function readValue(
  stored: unknown,
  bytes: Uint8Array,
  convertInstance?: (tagged: Tagged) => unknown,
): unknown {
  if (typeof stored !== 'object' || stored === null) return stored;
  const read = (item: unknown): unknown => readValue(item, bytes, convertInstance);
  if (Array.isArray(stored)) return stored.map(read);
  if (!('$' in stored)) return mapValues(stored, read);
  const tagged = stored as Tagged;
  if (tagged.$ === 'undefined') return undefined;
  if (tagged.$ === 'number') return Number(tagged.text);
  if (tagged.$ === 'object') return mapValues(tagged.fields as object, read);
  if (Object.hasOwn(ARRAY_TYPES, tagged.$)) {
    const copy = new Uint8Array(bytes.subarray(tagged.start as number, tagged.end as number));
    return new ARRAY_TYPES[tagged.$ as ArrayName](copy.buffer);
  }
  const value = convertInstance?.(tagged);
  if (value !== undefined) return value;
  throw new ModelFileError(`The model holds a value of the unknown type "${tagged.$}".`);
}
