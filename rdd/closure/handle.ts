type Type<T> = abstract new (...args: never[]) => T;

/** Stands for something that the engine keeps, and travels as a kind plus plain data. */
export abstract class Handle {
  /** @internal */
  abstract toWire(): unknown;
}

const kinds = new Map<string, { type: Type<Handle>; revive: (wire: unknown) => Handle }>();
const remedies = new WeakMap<object, string>();

/** Lets the instances of `type` travel, in closures and in records. */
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

/** The handle that `toWire()` described. */
export function reviveHandle(kind: string, wire: unknown): Handle {
  const entry = kinds.get(kind);
  if (!entry) throw new Error(`No handle of the kind ${kind} is registered.`);
  return entry.revive(wire);
}

/** Makes every attempt to send an instance of `type`, or of a subclass, fail with `remedy`. */
export function refuseToTravel(type: { prototype: object }, remedy: string): void {
  remedies.set(type.prototype, remedy);
}

/** The remedy given to `refuseToTravel` for this very prototype. */
export function remedyFor(prototype: object): string | undefined {
  return remedies.get(prototype);
}
