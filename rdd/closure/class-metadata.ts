// reflect-metadata keeps what decorators record in a WeakMap of its own, outside the class.
import type { Class } from '../codec/classes.js';
import type { ScriptLocation } from './inspector.js';
import { scriptDetails } from './shipped.js';

/** One call of `Reflect.defineMetadata` on a class or its prototype. */
export type MetadataEntry = [key: unknown, value: unknown, isStatic: boolean, member?: string];

interface MetadataApi {
  getOwnMetadataKeys?(target: object, member?: string): unknown[];
  getOwnMetadata(key: unknown, target: object, member?: string): unknown;
  defineMetadata?(key: unknown, value: unknown, target: object, member?: string): void;
}

const api = Reflect as unknown as MetadataApi;
const wordsByScript = new Map<string, string[]>();

/** Lists the metadata of a class and its members, if the program has loaded reflect-metadata. */
export function metadataOf(type: Class, location: ScriptLocation | undefined): MetadataEntry[] {
  if (!api.getOwnMetadataKeys || !location) return [];
  // Decorated members cannot be listed, and a field may appear nowhere in the class's own source,
  // so every word of the script is tried.
  const { scriptId } = location;
  const words = wordsByScript.get(scriptId) ?? [
    ...new Set(scriptDetails(scriptId)?.text.match(/(?<![\w$+/])[\p{L}_$][\p{L}\d_$]*/gu)),
  ];
  wordsByScript.set(scriptId, words);
  return [type, type.prototype].flatMap((target) =>
    [undefined, ...words].flatMap((member) =>
      (api.getOwnMetadataKeys?.(target, member) ?? []).map(
        (key): MetadataEntry => [
          key,
          api.getOwnMetadata(key, target, member),
          target === type,
          member,
        ],
      ),
    ),
  );
}

/** Gives a copy of a class the metadata that `metadataOf` listed. */
export function defineMetadata(type: Class, entries: MetadataEntry[]): void {
  for (const [key, value, isStatic, member] of entries)
    api.defineMetadata?.(key, value, isStatic ? type : type.prototype, member);
}
