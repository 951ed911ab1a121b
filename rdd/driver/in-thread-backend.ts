import { RddError } from '../errors.js';
import { Payload } from '../lineage/payload.js';
import type { RddNode } from '../lineage/rdd-node.js';
import { planTask } from '../scheduler/plan.js';
import { type Block, segmentsOf } from '../task/block.js';
import { executeTask, type ResolvedStep, type StepCode } from '../task/execute.js';
import { Task } from '../task/task.js';
import type { Backend, Job, PeerRoute, WorkerInfo } from './backend.js';

const NO_BYTES = new Uint8Array(0);
const NO_LIMITS = { working: Infinity, cached: Infinity };

/**
 * Runs the same operators as a worker, one task after another in the calling thread. Functions are
 * not packed and nothing spills, so a small job costs microseconds.
 */
export class InThreadBackend implements Backend {
  readonly workers: WorkerInfo[] = [];
  #blocks = new WeakMap<RddNode, Block[]>();
  readonly #shuffles = new WeakMap<RddNode, Promise<void>>();
  #isStopped = false;
  #cancellation = new AbortController();

  pack(value: unknown): Payload {
    return new Payload(NO_BYTES, [], value);
  }

  async run({ node, partitions, signal }: Job): Promise<unknown[][][]> {
    this.#checkRunning();
    const results: unknown[][][] = [];
    const cancellation = this.#cancellation.signal;
    for (const partition of partitions) {
      signal?.throwIfAborted();
      results.push(await this.#runTask(node, partition));
      cancellation.throwIfAborted();
    }
    return results;
  }

  release(node: RddNode): void {
    this.#blocks.delete(node);
  }

  async probePeers(): Promise<PeerRoute[]> {
    return [];
  }

  cancelAll(reason: unknown): void {
    this.#cancellation.abort(reason);
    this.#cancellation = new AbortController();
  }

  async stop(): Promise<void> {
    this.#isStopped = true;
    this.#blocks = new WeakMap();
  }

  #checkRunning(): void {
    if (!this.#isStopped) return;
    throw new RddError(
      'This local context has been stopped. Await its actions inside the function given to Context.withLocal.',
    );
  }

  #blocksOf(node: RddNode): Block[] {
    const blocks = this.#blocks.get(node) ?? [];
    this.#blocks.set(node, blocks);
    return blocks;
  }

  async #writeShuffle(node: RddNode): Promise<void> {
    // Awaiting unwinds the call stack, which a long chain of shuffles would otherwise overflow.
    await undefined;
    for (let partition = 0; partition < node.partitions; partition++)
      await this.#runTask(node, partition);
  }

  async #runTask(root: RddNode, rootPartition: number): Promise<unknown[][]> {
    const codes: StepCode[] = [];
    const nodes = new Map<number, RddNode>();
    const steps: ResolvedStep[] = [];
    for (const step of planTask(root, rootPartition, (node, i) => this.#blocks.get(node)?.[i])) {
      if (step.kind === 'inline') steps.push(step);
      else if (step.kind === 'lost')
        throw new RddError('A local checkpoint was unpersisted and then used.');
      else if (step.kind === 'stored') {
        const readOnly = step.node.storage?.readOnly === true;
        steps.push({
          kind: 'segments',
          segments: segmentsOf(step.block, 0),
          isShuffle: false,
          readOnly,
        });
      } else if (step.kind === 'shuffle') {
        if (!this.#shuffles.has(step.node))
          this.#shuffles.set(step.node, this.#writeShuffle(step.node));
        await this.#shuffles.get(step.node);
        const segments = this.#blocksOf(step.node).flatMap((block) =>
          segmentsOf(block, step.bucket),
        );
        steps.push({ kind: 'segments', segments, isShuffle: true, readOnly: step.node.isReadOnly });
      } else {
        const { node, lineage, partition, inputs } = step;
        const code = codes.push(lineage.code.value as StepCode) - 1;
        nodes.set(node.id, node);
        steps.push({
          kind: 'compute',
          node: node.id,
          partition,
          code,
          inputs,
          storage: node.storage,
        });
      }
    }
    // A stop during the shuffles above has freed their blocks.
    this.#checkRunning();
    const batches: unknown[][] = [];
    const task = new Task(undefined, NO_LIMITS);
    const made = await executeTask(task, steps, codes, (batch) => batches.push(batch));
    for (const { node, topic, text } of task.notices) nodes.get(node)?.onNotice?.(topic, text);
    for (const { owner, partition, block } of made)
      this.#blocksOf(nodes.get(owner) as RddNode)[partition] = block;
    return batches;
  }
}
