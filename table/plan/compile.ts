// Turns a plan into RDDs, or into the text of `explain`, and keeps track of the steps that are cached.

import type { RDD } from '../../rdd/index.js';
import { printable } from '../../rdd/internal/common.js';
import type { Block } from '../column/block.js';
import { holdsText } from '../column/schema.js';
import { wholeScan } from '../column/source.js';
import { decodeBlocks, decodeDeferred, encodeForCache, evenBlocks } from '../exec/narrow.js';
import {
  apply,
  type Blocks,
  type Execution,
  namesOf,
  type Plan,
  project,
  type Request,
} from './plan.js';
import { settingsOf } from './settings.js';

/** The RDDs that hold a step's whole result, kept once they have been handed out or cached. */
interface Built {
  blocks: RDD<Block>;
  /** What `blocks` is decoded from, if that was made to be cached. */
  encoded?: Blocks;
  /** The cached RDDs that they read. Undefined if `blocks` was given and cannot be built again. */
  uses?: Set<Blocks>;
}

const built = new WeakMap<Plan, Built>();

function cacheOf(plan: Plan): Blocks | undefined {
  const { encoded, blocks } = built.get(plan) ?? {};
  return [encoded, blocks as Blocks | undefined].find((rdd) => rdd?.getStorageLevel());
}

/** Whether a step's rows are read from a cache. */
export const isCached = (plan: Plan): boolean => cacheOf(plan) !== undefined;

/** A step with one request to it. */
interface Step {
  execution: Execution;
  inputs: Step[];
  rdd?: Blocks;
  /** Whether `rdd` may have deferred columns. */
  defers?: boolean;
  decoded?: Blocks;
}

function executionOf(plan: Plan, request: Request): Execution {
  const cache = cacheOf(plan);
  if (!cache) return plan.execute(request);
  return {
    requests: [],
    description: `cached: ${namesOf(plan.schema, request.columns)}`,
    build: () => project(cache, [...plan.schema.keys()], request.columns),
  };
}

/**
 * Lists the steps, inputs first. Equal requests to one plan share a step, or a plan that forks and
 * joins again and again would take exponential time. A long plan would overflow a recursion.
 */
function stepsOf(root: Plan, rootRequest: Request): Step[] {
  const { pushdown } = settingsOf(root.context);
  const known = new Map<Plan, Map<string, Step>>();
  const open: [Plan, Step][] = [];
  const stepFor = (plan: Plan, given: Request): Step => {
    const request = pushdown ? given : { ...given, filters: [] };
    const steps = known.get(plan) ?? new Map<string, Step>();
    // JSON.stringify writes both infinities as null, so different requests would share a key.
    const key = JSON.stringify(request, (_, value) =>
      typeof value === 'number' ? `${value}` : value,
    );
    let step = steps.get(key);
    if (!step) {
      step = { execution: executionOf(plan, request), inputs: [] };
      known.set(plan, steps.set(key, step));
      open.push([plan, step]);
    }
    return step;
  };
  const steps: Step[] = [];
  stepFor(root, rootRequest);
  for (let top = open.at(-1); top; top = open.at(-1)) {
    const [plan, step] = top;
    const next = step.inputs.length;
    const request = step.execution.requests[next];
    if (request) step.inputs.push(stepFor(plan.inputs[next], request));
    else {
      steps.push(step);
      open.pop();
    }
  }
  return steps;
}

/** Builds the RDD that meets a request. */
export function compile(plan: Plan, request: Request): Blocks {
  const steps = stepsOf(plan, request);
  const decodedOf = (step: Step): Blocks =>
    (step.decoded ??= step.defers
      ? apply('scan', step.rdd as Blocks, decodeDeferred, null)
      : (step.rdd as Blocks));
  // Find the steps that are read twice. A task buffers and may serialise their blocks, which
  // deferred columns do not allow.
  const [read, shared] = [new Set<Step>(), new Set<Step>()];
  for (const input of steps.flatMap(({ inputs }) => inputs))
    (read.has(input) ? shared : read).add(input);
  for (const step of steps) {
    const { execution, inputs } = step;
    const passes = execution.deferred === 'passes';
    step.rdd = execution.build(
      inputs.map((own) => (passes ? (own.rdd as Blocks) : decodedOf(own))),
    );
    step.defers = passes ? inputs.some(({ defers }) => defers) : execution.deferred === 'makes';
    if (shared.has(step)) [step.rdd, step.defers] = [decodedOf(step), false];
  }
  return decodedOf(steps[steps.length - 1]);
}

/** Describes the plan, a step a line, with each step's inputs indented below it. */
export function explain(plan: Plan): string {
  const lines: string[] = [];
  const seen = new Set<Step>();
  const open: [Step, number][] = [[stepsOf(plan, wholeScan(plan.schema)).at(-1) as Step, 0]];
  for (let top = open.pop(); top; top = open.pop()) {
    const [step, depth] = top;
    const isRepeated = seen.has(step) && step.inputs.length > 0;
    seen.add(step);
    lines.push(
      '  '.repeat(depth) +
        printable(step.execution.description) +
        (isRepeated ? ' (as above)' : ''),
    );
    if (!isRepeated) for (const input of step.inputs.toReversed()) open.push([input, depth + 1]);
  }
  return lines.join('\n');
}

/** Lists the steps that would be computed, and the caches that would be read. */
function ancestryOf(root: Plan): { plans: Plan[]; caches: Set<Blocks> } {
  const plans = new Set([root]);
  const caches = new Set<Blocks>();
  for (const plan of plans) {
    for (const input of plan.inputs) {
      const cache = cacheOf(input);
      if (cache) caches.add(cache);
      else plans.add(input);
    }
  }
  return { plans: [...plans], caches };
}

function build(plan: Plan, isForCache: boolean): Built {
  const known = built.get(plan);
  if (known && (!known.uses || cacheOf(plan))) return known;
  const { plans, caches } = ancestryOf(plan);
  // It is built again only if an earlier table has been cached since.
  if (known && [...caches].every((cache) => known.uses?.has(cache))) return known;
  let rdd = compile(plan, wholeScan(plan.schema));
  if (plans.some(({ maySpill }) => maySpill)) rdd = apply('blocks', rdd, evenBlocks, null);
  const hasText = plan.schema.some(holdsText);
  const encoded = isForCache && hasText ? apply('cache', rdd, encodeForCache, null) : undefined;
  const made = {
    blocks: apply('blocks', encoded ?? rdd, decodeBlocks, null),
    encoded,
    uses: caches,
  };
  built.set(plan, made);
  return made;
}

/** Returns the RDD of every row and column, in public form. */
export const blocksOf = (plan: Plan): RDD<Block> => build(plan, false).blocks;

/** Declares that `blocks` is that RDD for this plan. */
export function setBlocks(plan: Plan, blocks: RDD<Block>): void {
  built.set(plan, { blocks });
}

/** Caches a step's rows. Text stays encoded, unless other RDDs may already read the public form. */
export function cache(plan: Plan): void {
  const { encoded, blocks } = build(plan, true);
  (encoded ?? blocks).cache({ readOnly: true });
}

/** Frees what `cache` kept. */
export function unpersist(plan: Plan): void {
  const { encoded, blocks } = built.get(plan) ?? {};
  encoded?.unpersist();
  blocks?.unpersist();
}
