import { definitionsFrom } from '../closure/definitions.js';
import type { Launcher, WorkerLink } from '../cluster/launcher.js';
import { RddError } from '../errors.js';
import type { BlockRef, Command } from '../scheduler/events.js';
import { Channel } from '../wire/channel.js';
import {
  HEARTBEATS_PER_TIMEOUT,
  type TaskMessage,
  type WireStep,
  type WorkerApi,
  type WorkerFacts,
  type WorkerSettings,
} from '../wire/messages.js';
import { INLINE_BYTES, type Parcel } from './parcel.js';

const GREETING_MS = 60_000;
/** A closed channel says little. The launcher usually knows more, a moment later. */
const CAUSE_MS = 100;

export type Launch = Extract<Command, { kind: 'launch' }>;

function messageFor({ attempt, steps }: Launch): TaskMessage {
  const parcels = new Map<Parcel, number>();
  const wireSteps = steps.map((step): WireStep => {
    if (step.kind === 'inline') return step;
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
    const code = parcels.get(step.recipe.code) ?? parcels.size;
    parcels.set(step.recipe.code, code);
    return { kind: 'compute', node, partition: step.partition, code, inputs: step.inputs, storage };
  });
  return {
    attempt: attempt.id,
    stageId: attempt.stageId,
    partitionId: attempt.partition,
    attemptNumber: attempt.number,
    codes: [...parcels.keys()].map((parcel) =>
      parcel.bytes.length <= INLINE_BYTES ? parcel.bytes : parcel.offer(),
    ),
    steps: wireSteps,
  };
}

/** The driver's end of one worker, from its launch until it is lost. */
export class RemoteWorker {
  readonly id: number;
  readonly name: string;
  readonly channel: Channel<WorkerApi>;
  /** Resolves with the cause. */
  readonly lost: Promise<string>;
  facts!: WorkerFacts;
  readonly #shuffles = new Map<number, readonly BlockRef[]>();
  #definitions = 0;
  #silence: string | undefined;

  constructor(id: number, { name }: Launcher, link: WorkerLink, handlers: object) {
    this.id = id;
    this.name = name;
    this.channel = new Channel(link.output, link.input, handlers, true);
    void link.closed.then((cause) => this.channel.close(cause));
    this.lost = this.channel.closed.then(
      (cause) =>
        this.#silence ??
        Promise.race([
          link.closed,
          new Promise<string>((resolve) => setTimeout(resolve, CAUSE_MS, cause).unref()),
        ]),
    );
  }

  async init(settings: WorkerSettings): Promise<void> {
    const timer = setTimeout(() => this.#giveUp(GREETING_MS), GREETING_MS).unref();
    try {
      this.facts = await this.channel.call('init', settings);
    } catch (error) {
      this.channel.close((error as Error).message);
      throw new RddError(await this.lost);
    } finally {
      clearTimeout(timer);
    }
    this.#watch(settings.heartbeatTimeout);
  }

  launch(launch: Launch): void {
    const definitions = definitionsFrom(this.#definitions);
    if (definitions.length > 0) this.channel.send('define', definitions);
    this.#definitions += definitions.length;
    for (const [owner, blocks] of launch.shuffles) {
      if (this.#shuffles.get(owner) !== blocks)
        this.channel.send('shuffleBlocks', { owner, blocks });
      this.#shuffles.set(owner, blocks);
    }
    this.channel.send('run', messageFor(launch));
  }

  release(owners: number[], parcels: number[]): void {
    for (const owner of owners) this.#shuffles.delete(owner);
    this.channel.send('release', { owners, parcels });
  }

  /** Counts timer ticks and not time, so a driver that was busy or suspended blames nobody. */
  #watch(timeout: number): void {
    let heard = 0;
    let silent = 0;
    const timer = setInterval(() => {
      this.channel.send('ping', null);
      silent = this.channel.received === heard ? silent + 1 : 0;
      heard = this.channel.received;
      if (silent >= HEARTBEATS_PER_TIMEOUT) this.#giveUp(timeout);
    }, timeout / HEARTBEATS_PER_TIMEOUT).unref();
    void this.channel.closed.then(() => clearInterval(timer));
  }

  #giveUp(milliseconds: number): void {
    this.#silence = `it was silent for ${milliseconds / 1000} s`;
    this.channel.close(this.#silence);
  }
}
