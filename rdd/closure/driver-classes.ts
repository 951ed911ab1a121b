// Resolves references to classes on the driver.
import { type Class, type ClassRef, setUserClasses } from '../codec/classes.js';
import { findPayload } from '../lineage/payload.js';
import { ClassSnapshots, latestSnapshotId, sentClassNamed } from './class-snapshots.js';
import { driverExportAt, libraryClassPath } from './driver-packages.js';
import { Packer, type PackerHost } from './packer.js';

/** Answers a task thread that has read the name of a class in a stored file. */
export function classRefByName(name: string): ClassRef | undefined {
  const type = sentClassNamed(name);
  if (type) return ['defined', latestSnapshotId(type)];
  const path = libraryClassPath(name);
  return path && ['package', ...path];
}

/** Lets the codec encode and decode instances of the user's classes on the driver. */
export function useDriverClasses(packApart: PackerHost['packApart']): void {
  setUserClasses('driver', {
    refer(type, handles) {
      const packer = new Packer(new ClassSnapshots(packApart));
      const ref = packer.refer(type);
      for (const handle of packer.handles) handles?.add(handle);
      return ref;
    },
    find: (id) => findPayload(id)?.value as Class,
    findInPackage: driverExportAt,
    findByName(name) {
      const path = libraryClassPath(name);
      return path ? (driverExportAt(path) as Class) : sentClassNamed(name);
    },
  });
}
