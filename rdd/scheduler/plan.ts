import type { Dependency, Lineage, RddNode } from '../lineage/rdd-node.js';

/** One step of a task's plan. `inputs` are the indexes of the earlier steps that it reads. */
export type PlanStep<Stored> =
  | { kind: 'compute'; node: RddNode; lineage: Lineage; partition: number; inputs: number[] }
  | { kind: 'stored'; node: RddNode; block: Stored }
  /** A partition of a local checkpoint that is no longer stored. */
  | { kind: 'lost'; node: RddNode }
  | Exclude<Dependency, { kind: 'narrow' }>;

/** A step whose inputs are still being planned. */
interface PlanFrame {
  step: Extract<PlanStep<never>, { kind: 'compute' }>;
  wanted: Dependency[];
}

/**
 * Lists the steps that make one partition, inputs first, going back to shuffles and stored
 * partitions. It keeps its own stack, since lineage can be deeper than the call stack.
 */
export function planTask<Stored>(
  root: RddNode,
  rootPartition: number,
  find: (node: RddNode, partition: number) => Stored | undefined,
): PlanStep<Stored>[] {
  const steps: PlanStep<Stored>[] = [];
  const planned = new Map<string, number>();
  const stack: PlanFrame[] = [];

  const finish = (node: RddNode, partition: number, step: PlanStep<Stored>): void => {
    planned.set(`${node.id}:${partition}`, steps.length);
    stack.at(-1)?.step.inputs.push(steps.length);
    steps.push(step);
  };
  const enter = (node: RddNode, partition: number): void => {
    const known = planned.get(`${node.id}:${partition}`);
    if (known !== undefined) return void stack.at(-1)?.step.inputs.push(known);
    const block = node.storage && find(node, partition);
    const { lineage } = node;
    if (block !== undefined) finish(node, partition, { kind: 'stored', node, block });
    else if (!lineage) finish(node, partition, { kind: 'lost', node });
    else {
      const wanted = lineage.dependenciesOf(partition);
      stack.push({ step: { kind: 'compute', node, lineage, partition, inputs: [] }, wanted });
    }
  };

  enter(root, rootPartition);
  while (stack.length > 0) {
    const { step, wanted } = stack[stack.length - 1];
    const next: Dependency | undefined = wanted[step.inputs.length];
    if (!next) {
      stack.pop();
      finish(step.node, step.partition, step);
    } else if (next.kind === 'narrow') enter(next.node, next.partition);
    else step.inputs.push(steps.push(next) - 1);
  }
  return steps;
}
