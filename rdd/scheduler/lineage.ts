export type { Storage, StorageLevel } from '../lineage/rdd-node.js'; // SHIM
