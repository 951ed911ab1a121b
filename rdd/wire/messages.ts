import { crc32 } from 'node:zlib';
import type { Definition } from '../closure/definitions.js';
import type { FileAppend, FileRange } from '../io/host-files.js';
import type { BlockRef, Fault } from '../scheduler/events.js';
import type { Storage } from '../scheduler/lineage.js';

/** Bulk data moves in pieces of about this size, each asked for or acknowledged. */
export const PIECE_BYTES = 4 << 20;

export const HEARTBEATS_PER_TIMEOUT = 10;

export interface WorkerSettings {
  id: number;
  cores: number | undefined;
  memory: number | undefined;
  /** Workers on one machine divide its default budget by this. */
  sharedBy: number;
  /** The run's secret, without which a peer gets nothing. */
  key: Uint8Array;
  local: boolean;
  address: string | undefined;
  sharedPaths: readonly string[];
  peerPorts: readonly [number, number] | undefined;
  heartbeatTimeout: number;
}

export interface WorkerFacts {
  pid: number;
  cores: number;
  memory: number;
}

export interface ComputeStep {
  kind: 'compute';
  node: number;
  partition: number;
  /** A position in the task's `codes`. */
  code: number;
  inputs: number[];
  storage: Storage | undefined;
}

export type WireStep =
  | ComputeStep
  | { kind: 'inline'; chunks: Uint8Array[] }
  | { kind: 'stored'; block: BlockRef; readOnly: boolean }
  | { kind: 'shuffle'; owner: number; bucket: number; readOnly: boolean };

export interface TaskMessage {
  attempt: number;
  stageId: number;
  partitionId: number;
  attemptNumber: number;
  /** Small code travels with the task. Large code is a parcel's id, fetched once per worker. */
  codes: (Uint8Array | number)[];
  steps: WireStep[];
}

/** Encoded batches of a task's result, and the heap that they will take when decoded. */
export interface ResultPiece {
  chunks: Uint8Array[];
  size: number;
}

/** What a task added to one accumulator while it made one partition of one node. */
export interface AccumulatorUpdate {
  node: number;
  partition: number;
  accumulator: number;
  terms: Uint8Array;
}

export interface TaskMetrics {
  shuffleRead: number;
  shuffleWritten: number;
  spilled: number;
  cached: number;
}

export interface TaskReport {
  result: ResultPiece;
  updates: AccumulatorUpdate[];
  metrics: TaskMetrics;
  /** Of the shuffle output, when the task wrote one. */
  checksum: number | undefined;
}

/** Asks for one bucket of several blocks, leaving out the first `skip` segments. */
export interface SegmentRequest {
  blocks: BlockRef[];
  bucket: number;
  skip: number;
}

/** `block` is a position in the request's list. */
export type SegmentReply =
  | { segments: { block: number; crc: number; bytes: Uint8Array }[]; isLast: boolean }
  | { unreadable: number; message: string };

export interface ParcelRequest {
  id: number;
  offset: number;
}

export interface ParcelPiece {
  bytes: Uint8Array;
  size: number;
  crc: number;
}

export function pieceOf(parcel: Uint8Array, offset: number): ParcelPiece {
  const bytes = parcel.subarray(offset, offset + PIECE_BYTES);
  return { bytes, size: parcel.length, crc: crc32(bytes) };
}

export interface PeerAddress {
  /** The name under which the driver knows the host. */
  name: string | undefined;
  /** Those of the host's network interfaces. */
  addresses: string[];
  port: number;
}

/** What a worker serves to its peers, directly or through the driver. */
export interface PeerApi {
  segments(request: SegmentRequest): Promise<SegmentReply>;
  parcelPiece(request: ParcelRequest): Promise<ParcelPiece>;
}

/** What a driver asks of a worker. */
export interface WorkerApi extends PeerApi {
  init(settings: WorkerSettings): WorkerFacts;
  ping(nothing: null): void;
  define(definitions: Definition[]): void;
  shuffleBlocks(message: { owner: number; blocks: readonly BlockRef[] }): void;
  run(task: TaskMessage): void;
  kill(attempt: number): void;
  discard(block: BlockRef): void;
  release(message: { owners: number[]; parcels: number[] }): void;
  listen(nothing: null): Promise<PeerAddress>;
  reaches(peer: number): Promise<boolean>;
  peerLost(peer: number): void;
}

export interface OutputMessage {
  stream: 'stdout' | 'stderr';
  bytes: Uint8Array;
}

/** What a worker asks of its driver. */
export interface DriverApi {
  heartbeat(nothing: null): void;
  output(message: OutputMessage): void;
  resultPiece(message: { attempt: number; piece: ResultPiece }): void;
  succeeded(message: { attempt: number; blocks: BlockRef[]; report: TaskReport }): void;
  failed(message: { attempt: number; fault: Fault }): void;
  evicted(block: BlockRef): void;
  /** The first piece of a parcel, or a peer that has it. */
  findParcel(id: number): ParcelPiece | { peer: number };
  parcelPiece(request: ParcelRequest): ParcelPiece;
  readFile(range: FileRange): Uint8Array;
  appendFile(append: FileAppend): void;
  findPeer(peer: number): Promise<PeerAddress>;
  relay(message: { peer: number; method: keyof PeerApi; request: unknown }): Promise<unknown>;
}
