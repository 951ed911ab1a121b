type Type<T> = abstract new (...args: never[]) => T;

/**
 * A reference to something that the engine manages, such as a broadcast or an accumulator. It is
 * serialised as a registered kind plus plain data.
 */
export abstract class Handle {
  /** @internal */
  abstract toWire(): unknown;
}

const kinds = new Map<string, { type: Type<Handle>; revive: (wire: unknown) => Handle }>();
const remedies = new WeakMap<object, string>();

/**
 * Makes the instances of `type` serialisable in closures and records. `revive` is the inverse of
 * `toWire()`.
 */
export function registerHandle(
  kind: string,
  type: Type<Handle>,
  revive: (wire: unknown) => Handle,
): void {
  kinds.set(kind, { type, revive });
}

/** The kind under which a handle's class was registered. */
export function kindOfHandle(handle: Handle): string | undefined {
  for (const [kind, { type }] of kinds) if (handle instanceof type) return kind;
  return undefined;
}

/** Rebuilds a handle from its kind and the result of its `toWire()`. */
export function reviveHandle(kind: string, wire: unknown): Handle {
  const entry = kinds.get(kind);
  if (!entry) throw new Error(`No handle of the kind ${kind} is registered.`);
  return entry.revive(wire);
}

/**
 * Makes every attempt to serialise an instance of `type`, or of a subclass, fail with the advice in
 * `remedy`.
 */
export function markNotSerializable(type: { prototype: object }, remedy: string): void {
  remedies.set(type.prototype, remedy);
}

/** Returns the remedy that `markNotSerializable` recorded for a prototype or one of its ancestors. */
export function remedyFor(prototype: object | null): string | undefined {
  return prototype
    ? (remedies.get(prototype) ?? remedyFor(Object.getPrototypeOf(prototype)))
    : undefined;
}
