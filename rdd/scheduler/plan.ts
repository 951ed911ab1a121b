import type { Input, Node, Recipe } from './lineage.js';

/** One step of a task. `inputs` are the positions of earlier steps. */
export type Step<Stored> =
  | { kind: 'compute'; node: Node; recipe: Recipe; partition: number; inputs: number[] }
  | { kind: 'stored'; node: Node; block: Stored }
  /** A partition of a local checkpoint that is no longer stored. */
  | { kind: 'lost'; node: Node }
  | Exclude<Input, { kind: 'narrow' }>;

interface Visit {
  node: Node;
  recipe: Recipe;
  partition: number;
  wanted: Input[];
  inputs: number[];
}

/**
 * Lists the steps that make one partition, inputs first, going back to shuffles and stored
 * partitions. It keeps its own stack, since lineage can be deeper than the call stack.
 */
export function planTask<Stored>(
  root: Node,
  rootPartition: number,
  find: (node: Node, partition: number) => Stored | undefined,
): Step<Stored>[] {
  const steps: Step<Stored>[] = [];
  const planned = new Map<string, number>();
  const stack: Visit[] = [];

  const finish = (node: Node, partition: number, step: Step<Stored>): void => {
    planned.set(`${node.id}:${partition}`, steps.length);
    stack.at(-1)?.inputs.push(steps.length);
    steps.push(step);
  };
  const enter = (node: Node, partition: number): void => {
    const known = planned.get(`${node.id}:${partition}`);
    if (known !== undefined) return void stack.at(-1)?.inputs.push(known);
    const block = node.storage && find(node, partition);
    const { recipe } = node;
    if (block !== undefined) finish(node, partition, { kind: 'stored', node, block });
    else if (!recipe) finish(node, partition, { kind: 'lost', node });
    else stack.push({ node, recipe, partition, wanted: recipe.inputsOf(partition), inputs: [] });
  };

  enter(root, rootPartition);
  while (stack.length > 0) {
    const { node, recipe, partition, wanted, inputs } = stack[stack.length - 1];
    const next: Input | undefined = wanted[inputs.length];
    if (!next) {
      stack.pop();
      finish(node, partition, { kind: 'compute', node, recipe, partition, inputs });
    } else if (next.kind === 'narrow') enter(next.node, next.partition);
    else inputs.push(steps.push(next) - 1);
  }
  return steps;
}
