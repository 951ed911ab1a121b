import { definitionsFrom } from '../closure/definitions.js';
import { classRefByName } from '../closure/driver-classes.js';
import { pack } from '../closure/pack.js';
import { sendPackageConfiguration } from '../closure/program/package-config.js';
import { sendCodecs } from '../closure/registered-codecs.js';
import { warnOnce } from '../common/warnings.js';
import { findPayload, Payload } from '../lineage/payload.js';
import type { RddNode } from '../lineage/rdd-node.js';
import type { DriverCodeApi } from '../wire/code-messages.js';
import {
  checkNativePackages,
  isForeign,
  packageContents,
  packageFilePiece,
  packagesIn,
} from './package-service.js';
import type { LaunchCommand, RemoteWorker } from './remote-worker.js';

/** How long `stop` waits for the workers to dispose of their lazy values. */
const DISPOSE_MS = 5000;

/** Gives workers what tasks need besides their closures: packages, their settings, codecs and `setup`. */
export class CodeService {
  readonly #workers: ReadonlyMap<number, RemoteWorker>;
  /** The snapshots of the classes whose instances are in each node's stored blocks. */
  readonly #storedClasses = new WeakMap<RddNode, Set<Payload | undefined>>();
  readonly #timeZone = process.env.TZ;
  #setup: Payload | undefined;
  #setUpPackages: object[] = [];

  constructor(workers: ReadonlyMap<number, RemoteWorker>) {
    this.#workers = workers;
  }

  /** Takes a snapshot of the function that each task thread runs first. */
  useSetup(setup: () => unknown): void {
    const { bytes, handles } = pack(setup, 'setup');
    this.#setup = new Payload(bytes, handles);
    this.#setUpPackages = packagesIn([this.#setup]);
    this.addDefinitions();
  }

  workerUp(worker: RemoteWorker): void {
    if (!this.#setup) return;
    worker.sendDefinitions();
    worker.channel.send('setUp', this.#setup.registerCode());
  }

  /** Returns a promise only if the job has to wait for a check on some host. */
  prepareJob(node: RddNode): Promise<void> | undefined {
    this.addDefinitions();
    if (process.env.TZ !== this.#timeZone)
      warnOnce(
        'TZ has changed since Context.start, and tasks keep the earlier time zone. Set it first.',
      );
    const foreign = [...this.#workers.values()].filter(isForeign);
    return foreign.length > 0 ? checkNativePackages(node, this.#setup, foreign) : undefined;
  }

  /** Keeps classes alive for as long as the blocks of an attempt, which may outlive their lineage. */
  keepClasses({ steps }: LaunchCommand, snapshots: number[]): void {
    if (snapshots.length === 0) return;
    for (const step of steps) {
      if (step.kind !== 'compute' || !step.node.storage) continue;
      const kept = this.#storedClasses.get(step.node) ?? new Set();
      for (const id of snapshots) kept.add(findPayload(id));
      this.#storedClasses.set(step.node, kept);
    }
  }

  async disposeLazyValues(): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    const calls = [...this.#workers.values()].map(({ channel }) =>
      channel.call('disposeLazyValues', null),
    );
    await Promise.race([
      Promise.allSettled(calls),
      new Promise((resolve) => {
        timer = setTimeout(resolve, DISPOSE_MS);
      }),
    ]);
    clearTimeout(timer);
  }

  handlersFor(worker: number): DriverCodeApi {
    return {
      findClass: ({ name, definitions }) => ({
        ref: classRefByName(name),
        definitions: definitionsFrom(definitions),
      }),
      packageContents: (root) => packageContents(root, this.#workers.get(worker) as RemoteWorker),
      packageFilePiece,
    };
  }

  addDefinitions(): void {
    sendCodecs();
    sendPackageConfiguration(this.#setUpPackages);
  }
}
