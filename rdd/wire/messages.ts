import { crc32 } from 'node:zlib';
import type { Platform } from '../closure/platform.js';
import type { Storage } from '../lineage/rdd-node.js';
import type { BlockRef, TaskFault } from '../scheduler/events.js';
import type { DriverCodeApi, WorkerCodeApi } from './code-messages.js';
import type {
  DriverFileApi,
  FileAccess,
  FileRange,
  FileStatus,
  HostFileCall,
} from './storage-messages.js';

/**
 * Bulk data is sent in pieces of about this size. Each piece is requested or acknowledged, which
 * bounds the memory that a slow receiver can tie up.
 */
export const PIECE_BYTES = 4 << 20;

/** How many heartbeats a worker sends within one `heartbeatTimeout`. */
export const HEARTBEATS_PER_TIMEOUT = 10;

/** The configuration that the driver sends to a worker in its first message. */
export interface WorkerSettings {
  id: number;
  /** The launcher's name, which a relaunched worker keeps. */
  host: string;
  /** The number of task threads. */
  cores: number;
  /** The memory budget in bytes. */
  memory: number;
  /** The run's secret. A worker serves only those peers that have it. */
  key: Uint8Array;
  local: boolean;
  address: string | undefined;
  sharedPaths: readonly string[];
  peerPorts: readonly [number, number] | undefined;
  heartbeatTimeout: number;
  /** A broken connection may never close, so a remote worker exits after this much silence. */
  driverTimeout: number;
  /** The variables to set for tasks or, where a value is undefined, to remove. */
  env: [name: string, value: string | undefined][];
}

/**
 * A worker's reply to `init`: its process id and platform, and the cores and bytes of memory that it will use.
 */
export interface WorkerResources {
  pid: number;
  platform: Platform;
  cores: number;
  memory: number;
}

/**
 * A step that computes one partition of one lineage node. `inputs` are positions of earlier steps.
 */
export interface ComputeStep {
  kind: 'compute';
  node: number;
  partition: number;
  /** The position of this step's code in the task's `codes`. */
  code: number;
  inputs: number[];
  storage: Storage | undefined;
}

/** One step of a task as the driver sends it: a computation, inline data, or a stored input. */
export type TaskStep =
  | ComputeStep
  | { kind: 'inline'; chunks: Uint8Array[] }
  | { kind: 'stored'; block: BlockRef; readOnly: boolean }
  | { kind: 'shuffle'; owner: number; bucket: number; readOnly: boolean };

/** Everything that a worker needs to run one task attempt. */
export interface TaskDescription {
  attempt: number;
  stageId: number;
  partitionId: number;
  attemptNumber: number;
  /**
   * Small code is sent with the task. Large code is sent as a payload's id, and fetched once per
   * worker.
   */
  codes: (Uint8Array | number)[];
  steps: TaskStep[];
}

/** Some encoded batches of a task's result, and the heap bytes that they will take when decoded. */
export interface ResultPiece {
  chunks: Uint8Array[];
  size: number;
}

/** What a task added to one accumulator while it computed one partition of one node. */
export interface AccumulatorUpdate {
  node: number;
  partition: number;
  accumulator: number;
  terms: Uint8Array;
}

/**
 * The bytes that one attempt read from and wrote to shuffles, spilled to disk, and persisted, and
 * the rows that it read and that it gave to its shuffle or to the driver.
 */
export interface TaskMetrics {
  shuffleRead: number;
  shuffleWritten: number;
  spilled: number;
  cached: number;
  rowsIn: number;
  rowsOut: number;
}

/** How much input an attempt has read, and how much it expects in all, as far as it knows. */
export interface InputRead {
  bytes: number;
  expectedBytes: number;
  rows: number;
  expectedRows: number;
}

/** The partitions that a worker holds of one persisted RDD, and their bytes in memory and on disk. */
export interface CachedPartitions {
  node: number;
  partitions: number;
  memory: number;
  disk: number;
}

/** A worker's state at one moment, for the monitors. */
export interface WorkerSample {
  /** The milliseconds since the worker started, and those of CPU time that it has used. */
  uptime: number;
  cpuTime: number;
  residentBytes: number;
  attempts: [attempt: number, input: InputRead][];
  /** It is empty unless it was asked for. */
  cached: CachedPartitions[];
}

/** A message from an operator to the `onNotice` of the node with this id. */
export interface Notice {
  node: number;
  topic: string;
  text: string;
}

/** What a successful attempt sends to the driver. `result` is the last piece of its result. */
export interface TaskReport {
  result: ResultPiece;
  updates: AccumulatorUpdate[];
  notices: Notice[];
  metrics: TaskMetrics;
  input: InputRead;
  /** The checksum of the shuffle output, if the task wrote one. */
  checksum: number | undefined;
  /** The snapshots of the classes whose instances the task encoded. */
  classes: number[];
}

/** Asks for one bucket of several blocks, leaving out the first `skip` segments. */
export interface SegmentRequest {
  blocks: BlockRef[];
  bucket: number;
  skip: number;
}

/**
 * The next segments for a `SegmentRequest`, or the block that could not be read. `block` and
 * `unreadable` are positions in the request's `blocks`.
 */
export type SegmentReply =
  | { segments: { block: number; crc: number; bytes: Uint8Array }[]; isLast: boolean }
  | { unreadable: number; message: string };

/**
 * Asks for the piece of a payload (a serialized closure or broadcast value) that starts at `offset`.
 */
export interface PayloadRequest {
  id: number;
  offset: number;
}

/** One piece of a payload with its CRC-32. `size` is the length of the whole payload. */
export interface PayloadPiece {
  bytes: Uint8Array;
  size: number;
  crc: number;
}

/** Returns the piece of a payload that starts at `offset`, without copying it. */
export function payloadPieceAt(payload: Uint8Array, offset: number): PayloadPiece {
  const bytes = payload.subarray(offset, offset + PIECE_BYTES);
  return { bytes, size: payload.length, crc: crc32(bytes) };
}

/** Where a worker listens for connections from other workers. */
export interface PeerAddress {
  /** The name under which the driver knows the host. */
  name: string | undefined;
  /** The IP addresses of the host's network interfaces. */
  addresses: string[];
  port: number;
}

/** What a worker serves to its peers, directly or through the driver. */
export interface PeerApi {
  segments(request: SegmentRequest): Promise<SegmentReply>;
  payloadPiece(request: PayloadRequest): Promise<PayloadPiece>;
  cachedChunk(chunk: FileRange): Promise<Uint8Array | undefined>;
}

/** What a driver asks of a worker. */
export interface WorkerApi extends PeerApi, WorkerCodeApi {
  init(settings: WorkerSettings): WorkerResources;
  ping(nothing: null): void;
  shuffleBlocks(message: { owner: number; blocks: readonly BlockRef[] }): void;
  run(task: TaskDescription): void;
  kill(attempt: number): void;
  sample(request: { listsCache: boolean }): WorkerSample;
  /** Has each task thread profile itself, until it is told to dispose of its lazy values. */
  startProfiler(nothing: null): void;
  discard(block: BlockRef): void;
  release(message: { owners: number[]; payloads: number[] }): void;
  listen(nothing: null): Promise<PeerAddress>;
  reaches(peer: number): Promise<boolean>;
  peerLost(peer: number): void;
  hostFiles(call: HostFileCall): Promise<unknown>;
  probeFile(file: FileStatus): Promise<FileAccess>;
}

/** Bytes that a task printed, which the driver writes to its own stream of the same name. */
export interface OutputMessage {
  stream: 'stdout' | 'stderr';
  bytes: Uint8Array;
  /** It is undefined for what `setup` or a timer prints between tasks. */
  attempt: number | undefined;
}

/** What a worker asks of its driver. */
export interface DriverApi extends DriverFileApi, DriverCodeApi {
  heartbeat(nothing: null): void;
  output(message: OutputMessage): void;
  /** Takes a part of one thread's CPU profile, in V8's JSON format. */
  profile(json: string): void;
  resultPiece(message: { attempt: number; piece: ResultPiece }): void;
  succeeded(message: { attempt: number; blocks: BlockRef[]; report: TaskReport }): void;
  failed(message: { attempt: number; fault: TaskFault }): void;
  evicted(block: BlockRef): void;
  /** Returns the first piece of a payload, or a peer from which to fetch it. */
  findPayload(id: number): PayloadPiece | { peer: number };
  payloadPiece(request: PayloadRequest): PayloadPiece;
  findPeer(peer: number): Promise<PeerAddress>;
  relay(message: { peer: number; method: keyof PeerApi; request: unknown }): Promise<unknown>;
}
