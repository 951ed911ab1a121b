// Builds the lineage nodes of operators that are written outside the engine.
import { encodeBatch } from '../codec/batch.js';
import type { Payload } from '../lineage/payload.js';
import { type Dependency, type Lineage, RddNode } from '../lineage/rdd-node.js';
import {
  type CustomOperator,
  type OperatorContext,
  runCustomOperator,
} from '../operators/custom.js';
import type { Context } from './context.js';
import { nodeOf, RDD } from './rdd.js';
import { parallelize } from './sources.js';

/** An operator with its arguments, and the RDDs whose partition of the same index it reads. */
export interface OperatorCall<Args, In, Out> {
  operator: CustomOperator<Args, In, Out>;
  args: Args;
  /** One that lacks the partition is left out of the operator's inputs. */
  inputs: RDD<In>[];
  /** If given, the partitions from this one on get no inputs, so theirs are not computed. */
  partitions?: number;
}

/** Runs a job while another is being prepared. Accumulators ignore a job that `isHidden`. */
export type RunJob = <T>(
  rdd: RDD<T>,
  options?: { partitions?: number[]; isHidden?: boolean },
) => Promise<T[]>;

const codeOf = (sc: Context, name: string, operator: unknown, args: unknown): Payload =>
  sc.graph.code(name, [runCustomOperator, [operator, args] as never]);

function lineageOf(
  code: Payload,
  parents: RddNode[],
  first: Dependency[] = [],
  partitions = Infinity,
): Lineage {
  return {
    code,
    parents,
    dependenciesOf: (partition) => [
      ...first,
      ...parents
        .filter((node) => partition < Math.min(node.partitions, partitions))
        .map((node): Dependency => ({ kind: 'narrow', node, partition })),
    ],
  };
}

/** Applies an operator to each partition. */
export function applyOperator<Args, In, Out>(
  name: string,
  { operator, args, inputs }: OperatorCall<Args, In, Out>,
): RDD<Out> {
  const sc = inputs[0].context;
  const parents = inputs.map((input) => nodeOf(input, sc));
  const lineage = lineageOf(codeOf(sc, name, operator, args), parents);
  return new RDD(sc, new RddNode(name, parents[0].partitions, lineage));
}

/** Makes a source with a partition for each of the `parts`, which the operator turns into records. */
export function sourceOperator<Args, In, Out>(
  sc: Context,
  name: string,
  operator: CustomOperator<Args, In, Out>,
  args: Args,
  parts: In[],
  onNotice?: RddNode['onNotice'],
): RDD<Out> {
  const node = parallelize(sc.graph, parts, parts.length, codeOf(sc, name, operator, args), name);
  node.onNotice = onNotice;
  return new RDD(sc, node);
}

/** An operator whose functions have been packed, and which has no input yet. */
export type OperatorSnapshot<Settings, In, Out> = (input: RDD<In>, settings: Settings) => RDD<Out>;

/**
 * Takes the snapshot of `args` now, as a transformation does, for an input that is chosen later.
 * The operator's first input holds one record, the `settings` that are given then.
 */
export function snapshotOperator<Args, Settings, In, Out>(
  sc: Context,
  name: string,
  operator: (
    args: Args,
    inputs: [Iterable<Settings>, Iterable<In>],
    context: OperatorContext,
  ) => Iterable<Out>,
  args: Args,
): OperatorSnapshot<Settings, In, Out> {
  const code = codeOf(sc, name, operator, args);
  const callSite = sc.graph.callSite();
  return (input, settings) => {
    const inline: Dependency = { kind: 'inline', chunks: [encodeBatch([settings])] };
    const lineage = lineageOf(code, [nodeOf(input, sc)], [inline]);
    const node = new RddNode(name, input.getNumPartitions(), lineage);
    node.callSite = callSite;
    return new RDD(sc, node);
  };
}

/** Whether functions see a snapshot of what they capture. In a local context they do not. */
export function takesSnapshots(sc: Context): boolean {
  return sc.graph.backend.pack(null, 'value').bytes.length > 0;
}

/**
 * Makes an RDD whose operator is chosen just before its first job, when `choose` may run jobs to
 * look at the data, like Spark's adaptive execution. The chosen inputs must be among `candidates`.
 */
export function adaptiveOperator<In, Out>(
  name: string,
  partitions: number,
  candidates: RDD<In>[],
  choose: (run: RunJob) => Promise<Omit<OperatorCall<never, In, Out>, 'args'> & { args: unknown }>,
): RDD<Out> {
  const sc = candidates[0].context;
  const nodesOf = (rdds: RDD<In>[]): RddNode[] => rdds.map((rdd) => nodeOf(rdd, sc));
  const undecided = lineageOf(codeOf(sc, name, null, null), nodesOf(candidates));
  const node = new RddNode(name, partitions, undecided);
  node.preparations.push(async (signal) => {
    const call = await choose((rdd, options) =>
      sc.graph.collect(name, nodeOf(rdd, sc), { ...options, signal }),
    );
    const lineage = lineageOf(
      codeOf(sc, name, call.operator, call.args),
      nodesOf(call.inputs),
      [],
      call.partitions,
    );
    return () => {
      node.lineage = lineage;
    };
  });
  return new RDD(sc, node);
}

/** Collects an RDD in a job that the user did not ask for, and that accumulators therefore ignore. */
export const collectHidden = <T>(name: string, rdd: RDD<T>, signal?: AbortSignal): Promise<T[]> =>
  rdd.context.graph.collect(name, rdd.node, { signal, isHidden: true });
