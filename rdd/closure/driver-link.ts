import type { ClassRef } from '../codec/classes.js';
import { RddError } from '../errors.js';
import { findPayload } from '../lineage/payload.js';

/** What a task thread fetches on demand, in order to rebuild code. Each call blocks. */
export interface DriverLink {
  /** Returns the bytes of a class's snapshot. */
  payload(id: number): Uint8Array;
  /** Returns a reference to the one class of this name that the driver knows, if there is one. */
  findClass(name: string): ClassRef | undefined;
  /** Returns where a path of the driver's packages is on this host, without fetching anything. */
  packagePath(path: string): string;
  /** Brings a package's files to this host, and returns the folder that holds them. */
  installPackage(root: string): string;
}

/** A task thread replaces these methods. As they are, they serve code that the driver unpacks. */
export const driverLink: DriverLink = {
  payload(id) {
    const payload = findPayload(id);
    if (!payload) throw new RddError(`The snapshot ${id} of a class no longer exists.`);
    return payload.bytes;
  },
  findClass: () => undefined,
  packagePath: (path) => path,
  installPackage: (root) => root,
};
