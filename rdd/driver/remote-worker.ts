import { definitionsFrom } from '../closure/definitions.js';
import type { Launcher, WorkerLink } from '../cluster/launcher.js';
import { RddError } from '../errors.js';
import type { Payload } from '../lineage/payload.js';
import type { BlockRef, SchedulerCommand } from '../scheduler/events.js';
import { RpcChannel } from '../wire/channel.js';
import {
  HEARTBEATS_PER_TIMEOUT,
  type TaskDescription,
  type TaskStep,
  type WorkerApi,
  type WorkerResources,
  type WorkerSettings,
} from '../wire/messages.js';
import { SleepWatch } from './sleep-watch.js';

/** Code up to this size is sent with each task. Larger code is fetched once by each worker. */
const INLINE_BYTES = 4096;
const HANDSHAKE_TIMEOUT_MS = 60_000;
/** How long to wait, after the channel closes, for the launcher to report a more precise cause. */
const CAUSE_WAIT_MS = 100;

/** The scheduler's command to start a task attempt. */
export type LaunchCommand = Extract<SchedulerCommand, { kind: 'launch' }>;

function messageFor({ attempt, steps }: LaunchCommand): TaskDescription {
  const payloads = new Map<Payload, number>();
  const wireSteps = steps.map((step): TaskStep => {
    if (step.kind === 'inline') return { kind: 'inline', chunks: step.chunks };
    if (step.kind === 'shuffle')
      return {
        kind: 'shuffle',
        owner: step.node.id,
        bucket: step.bucket,
        readOnly: step.node.isReadOnly,
      };
    const { id: node, storage } = step.node;
    if (step.kind === 'stored')
      return { kind: 'stored', block: step.block, readOnly: storage?.readOnly === true };
    if (step.kind === 'lost') throw new Error('The scheduler launched a task that lacks an input.');
    const code = payloads.get(step.lineage.code) ?? payloads.size;
    payloads.set(step.lineage.code, code);
    return { kind: 'compute', node, partition: step.partition, code, inputs: step.inputs, storage };
  });
  return {
    attempt: attempt.id,
    stageId: attempt.stageId,
    partitionId: attempt.partition,
    attemptNumber: attempt.number,
    codes: [...payloads.keys()].map((payload) =>
      payload.bytes.length <= INLINE_BYTES ? payload.bytes : payload.registerCode(),
    ),
    steps: wireSteps,
  };
}

/** The driver's end of one worker, from its launch until it is lost. */
export class RemoteWorker {
  readonly id: number;
  readonly name: string;
  readonly isLocal: boolean;
  readonly nodeModules: string | undefined;
  readonly channel: RpcChannel<WorkerApi>;
  /** Resolves with the cause when the worker is lost. */
  readonly lost: Promise<string>;
  facts!: WorkerResources;
  readonly #shuffles = new Map<number, readonly BlockRef[]>();
  #definitions = 0;
  #timeoutCause: string | undefined;
  #sleep: SleepWatch | undefined;

  constructor(
    id: number,
    { name, local, nodeModules }: Launcher,
    link: WorkerLink,
    handlers: object,
  ) {
    this.id = id;
    this.name = name;
    this.nodeModules = nodeModules;
    this.isLocal = local === true;
    this.channel = new RpcChannel(link.output, link.input, handlers, true);
    void link.closed.then((cause) => this.channel.close(cause));
    this.lost = this.channel.closed.then(
      (cause) =>
        this.#sleep?.causeOfLoss() ??
        this.#timeoutCause ??
        Promise.race([
          link.closed,
          // Timers run before I/O, so a driver that was busy needs one more turn to see an exit.
          new Promise<string>((resolve) =>
            setTimeout(() => setImmediate(resolve, cause), CAUSE_WAIT_MS).unref(),
          ),
        ]),
    );
  }

  async init(settings: WorkerSettings): Promise<void> {
    const timer = setTimeout(
      () => this.#giveUp(HANDSHAKE_TIMEOUT_MS),
      HANDSHAKE_TIMEOUT_MS,
    ).unref();
    try {
      this.facts = await this.channel.call('init', settings);
    } catch (error) {
      this.channel.close((error as Error).message);
      throw new RddError(await this.lost);
    } finally {
      clearTimeout(timer);
    }
    if (!this.isLocal) this.#sleep = new SleepWatch(settings);
    this.#watchHeartbeats(settings.heartbeatTimeout);
  }

  sendDefinitions(): void {
    const definitions = definitionsFrom(this.#definitions);
    if (definitions.length > 0) this.channel.send('define', definitions);
    this.#definitions += definitions.length;
  }

  launch(launch: LaunchCommand): void {
    this.sendDefinitions();
    for (const [owner, blocks] of launch.shuffles) {
      if (this.#shuffles.get(owner) !== blocks)
        this.channel.send('shuffleBlocks', { owner, blocks });
      this.#shuffles.set(owner, blocks);
    }
    this.channel.send('run', messageFor(launch));
  }

  release(owners: number[], payloads: number[]): void {
    for (const owner of owners) this.#shuffles.delete(owner);
    this.channel.send('release', { owners, payloads: payloads });
  }

  /**
   * Gives the worker up when it stays silent. It counts timer ticks instead of time, so that a
   * driver that was busy or suspended does not declare healthy workers lost.
   */
  #watchHeartbeats(timeout: number): void {
    let lastReceived = 0;
    let silentTicks = 0;
    const timer = setInterval(() => {
      this.#sleep?.tick();
      this.channel.send('ping', null);
      silentTicks = this.channel.bytesReceived === lastReceived ? silentTicks + 1 : 0;
      lastReceived = this.channel.bytesReceived;
      if (silentTicks >= HEARTBEATS_PER_TIMEOUT) this.#giveUp(timeout);
    }, timeout / HEARTBEATS_PER_TIMEOUT).unref();
    void this.channel.closed.then(() => clearInterval(timer));
  }

  #giveUp(milliseconds: number): void {
    this.#timeoutCause = `it was silent for ${milliseconds / 1000} s`;
    this.channel.close(this.#timeoutCause);
  }
}
