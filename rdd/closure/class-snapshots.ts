// Turns the user's classes into snapshots. A snapshot is a payload, so workers fetch it when they
// need it and free it when the driver no longer refers to it. A class gets a new snapshot whenever
// its static fields or the variables that it captures have changed.
import type { Class } from '../codec/classes.js';
import { NotSerializable } from '../codec/not-serializable.js';
import { Payload } from '../lineage/payload.js';
import { Packer, type PackerHost } from './packer.js';
import { SNAPSHOT_HEADER } from './protocol.js';

interface Draft {
  packer: Packer;
  bytes: Uint8Array;
  uses: Class[];
}

interface Snapshot {
  /** Its `value` is the class, and its handles include the snapshots that it uses. */
  payload: Payload;
  /** The id of the class's first snapshot. */
  family: number;
  /** The part of the payload's bytes that follows the header. */
  body: Uint8Array;
  uses: Payload[];
}

const latest = new WeakMap<Class, Snapshot>();
/** The class of each name, for stored records. It is undefined where several share the name. */
const byName = new Map<string, Class | undefined>();

/** Returns the one class of this name that has been sent, if there is exactly one. */
export function sentClassNamed(name: string): Class | undefined {
  return byName.get(name);
}

/** Returns the id of the latest snapshot of a class that has been sent. */
export function latestSnapshotId(type: Class): number {
  return (latest.get(type) as Snapshot).payload.id;
}

/** Takes the snapshots that one serialised value needs, each class once. */
export class ClassSnapshots implements PackerHost {
  readonly #drafts = new Map<Class, Draft>();
  readonly #current = new Set<Class>();
  readonly packApart: PackerHost['packApart'];

  constructor(packApart: PackerHost['packApart']) {
    this.packApart = packApart;
  }

  define(type: Class, packer: Packer): number {
    if (!this.#current.has(type)) {
      this.#draft(type);
      this.#commit();
    }
    const { payload } = latest.get(type) as Snapshot;
    packer.handles.add(payload);
    return payload.id;
  }

  familyOf(type: Class): number {
    return (latest.get(type) as Snapshot).family;
  }

  /**
   * Lists the classes that reach an object which they, or the functions that `packer` has met, may
   * change. Parents come before their subclasses.
   */
  withChangingState(packer: Packer): Class[] {
    if (this.#drafts.size === 0) return [];
    const packers = [packer, ...[...this.#drafts.values()].map((draft) => draft.packer)];
    const changed = packers.flatMap((each) => each.changedObjects());
    const found = this.#withUsers(
      (type, { packer }) => changed.some((object) => object === type || packer.reaches(object)),
      [...this.#drafts],
    );
    const depth = (link: object | null): number =>
      link ? 1 + depth(Object.getPrototypeOf(link)) : 0;
    return [...found].sort((a, b) => depth(a) - depth(b));
  }

  /** Encodes a class and every class that it refers to. The references may form cycles. */
  #draft(type: Class): void {
    if (this.#drafts.has(type)) return;
    const before = this.#drafts.size;
    const uses: Class[] = [];
    const packer = new Packer({
      packApart: this.packApart,
      familyOf: (used) => this.familyOf(used),
      define: (used) => {
        this.#draft(used);
        return uses.includes(used) ? uses.indexOf(used) : uses.push(used) - 1;
      },
    });
    const draft: Draft = { packer, bytes: new Uint8Array(), uses };
    this.#drafts.set(type, draft);
    try {
      draft.bytes = packer.finish([packer.classHead(type), packer.classBody(type)]);
    } catch (error) {
      for (const later of [...this.#drafts.keys()].slice(before)) this.#drafts.delete(later);
      if (error instanceof NotSerializable && error.path) {
        error.captures.push({ variable: type.name + error.path, fileAndLine: undefined });
        error.path = '';
      }
      throw error;
    }
  }

  /** The classes that pass a test, and those that use one of them, directly or not. */
  #withUsers(test: (type: Class, draft: Draft) => boolean, drafts: [Class, Draft][]): Set<Class> {
    const found = new Set(drafts.filter((entry) => test(...entry)).map(([type]) => type));
    for (const used of found)
      for (const [type, { uses }] of drafts) if (uses.includes(used)) found.add(type);
    return found;
  }

  /** Makes a snapshot of each drafted class that differs from its latest one. */
  #commit(): void {
    const drafts = [...this.#drafts].filter(([type]) => !this.#current.has(type));
    const changed = this.#withUsers((type, { bytes, uses }) => {
      const last = latest.get(type);
      if (!last || Buffer.compare(last.body, bytes) !== 0) return true;
      return uses.some((used, i) => latest.get(used)?.payload !== last.uses[i]);
    }, drafts);
    // The headers are filled afterwards, because they hold the ids of each other's payloads.
    const links = [...changed].map((type) => this.#snapshot(type));
    for (const link of links) link();
    for (const [type] of drafts) this.#current.add(type);
  }

  #snapshot(type: Class): () => void {
    const { packer, bytes, uses } = this.#drafts.get(type) as Draft;
    const start = 8 * (SNAPSHOT_HEADER + uses.length);
    const whole = new Uint8Array(start + bytes.length);
    whole.set(bytes, start);
    const handles = [...packer.handles];
    const payload = new Payload(whole, handles, type);
    const id = payload.register();
    const family = latest.get(type)?.family ?? id;
    if (family === id) byName.set(type.name, byName.has(type.name) ? undefined : type);
    const snapshot: Snapshot = { payload, family, body: whole.subarray(start), uses: [] };
    latest.set(type, snapshot);
    return () => {
      snapshot.uses = uses.map((used) => (latest.get(used) as Snapshot).payload);
      handles.push(...snapshot.uses);
      const header = [family, uses.length, ...snapshot.uses.map((used) => used.id)];
      new Float64Array(whole.buffer, 0, header.length).set(header);
    };
  }
}
