import { RddError } from '../errors.js';
import { nextBatchLength } from './batch-size.js';
import type { BatchSource, PairBatch } from './batch-source.js';
import type { NoteFailure } from './failed-call.js';
import { notAPair } from './pairs.js';
import { previewValue } from './preview-value.js';
import { compileOnce } from './specialize.js';
import type { Task } from './task.js';

/** The operators that work on one record at a time, and can therefore be fused into one loop. */
export type ElementKind =
  'map' | 'filter' | 'flatMap' | 'mapValues' | 'flatMapValues' | 'keyBy' | 'keys' | 'values';

/** One per-record operator with the user's function. `keys` and `values` have no function. */
export interface ElementOperator {
  kind: ElementKind;
  fn?: (record: never) => unknown;
}

type ChainStep = ElementOperator & { note: NoteFailure };

/**
 * Code fragments that declare, start and add to an output batch, name its last record and the whole
 * batch, and cut the final batch to its length.
 */
type OutputCode = Record<'declare' | 'start' | 'add' | 'last' | 'batch' | 'cut', string>;
type Loop = (source: BatchSource, steps: ChainStep[]) => Generator<unknown>;

/** Longer chains are split, since V8 does not optimise very large functions. */
const MAX_CHAIN = 16;

function toIterator(value: unknown): Iterator<unknown> {
  const iterate = (value as Partial<Iterable<unknown>> | undefined)?.[Symbol.iterator];
  if (typeof iterate === 'function') return iterate.call(value);
  throw new RddError(
    `A flatMap function must return an array or another iterable, but returned ${previewValue(value)}.`,
  );
}

function refusePromise(kind: string): RddError {
  return new RddError(
    `The function given to ${kind} returned a promise. Use mapAsync for async work.`,
  );
}

const checkPair = (x: string): string =>
  `if (!Array.isArray(${x}) || ${x}.length !== 2) throw notAPair(${x});`;

/** Generates code that runs `statement`, and notes the record of step `n` if that throws. */
const noting = (statement: string, n: number): string =>
  `try { ${statement} } catch (error) { throw steps[${n}].note(error, { record: x${n}, source, index: before + i }); }`;

/**
 * Generates the start of a loop over `list` that sets `item`. Arrays, the usual case, use no
 * iterator.
 */
const forEach = (list: string, item: string, n: number): string => `
  const list${n} = ${list}; let iterator${n};
  if (!Array.isArray(list${n})) ${noting(`iterator${n} = toIterator(list${n});`, n)}
  for (let i${n} = 0; ; i${n}++) {
    let ${item};
    if (iterator${n} === undefined) { if (i${n} >= list${n}.length) break; ${item} = list${n}[i${n}]; }
    else { let step; ${noting(`step = iterator${n}.next();`, n)} if (step.done) break; ${item} = step.value; }`;

/**
 * Generates code that turns the variable x`n` into x`n + 1`, inside one block that it leaves open.
 */
function stepCode(kind: ElementKind, n: number): string {
  const [x, y, f] = [`x${n}`, `x${n + 1}`, `f${n}`];
  const call = (argument: string): string =>
    `let r${n}; ${noting(`r${n} = ${f}(${argument});`, n)} if (r${n} instanceof Promise) throw refusePromise('${kind}');`;
  switch (kind) {
    case 'map':
      return `{ ${call(x)} const ${y} = r${n};`;
    case 'filter':
      return `${call(x)} if (r${n}) { const ${y} = ${x};`;
    case 'flatMap':
      return `${call(x)} ${forEach(`r${n}`, y, n)}`;
    case 'mapValues':
      return `{ ${checkPair(x)} ${call(`${x}[1]`)} const ${y} = [${x}[0], r${n}];`;
    case 'flatMapValues':
      return `${checkPair(x)} ${call(`${x}[1]`)} ${forEach(`r${n}`, `v${n}`, n)} const ${y} = [${x}[0], v${n}];`;
    case 'keyBy':
      return `{ ${call(x)} const ${y} = [r${n}, ${x}];`;
    case 'keys':
      return `{ ${checkPair(x)} const ${y} = ${x}[0];`;
    case 'values':
      return `{ ${checkPair(x)} const ${y} = ${x}[1];`;
  }
}

/** Copies the first `count` numbers to a plain array, when a column meets its first non-number. */
function boxed(numbers: Float64Array, count: number): unknown[] {
  const items = new Array<unknown>(numbers.length);
  for (let i = 0; i < count; i++) items[i] = numbers[i];
  return items;
}

/** Generates the code that collects the variable `x` into arrays of records. */
function recordOutputCode(x: string): OutputCode {
  return {
    declare: 'let out;',
    start: 'out = new Array(length);',
    add: `out[count] = ${x};`,
    last: 'out[count - 1]',
    batch: 'out',
    cut: 'out.length = count;',
  };
}

/**
 * Generates the code that collects the pair `x` into columns, typed while they hold only numbers.
 */
function pairOutputCode(x: string): OutputCode {
  const each = (code: (side: number) => string): string => code(0) + code(1);
  return {
    declare: each((i) => `let numbers${i}, items${i};`),
    start: each(
      (i) =>
        `if (items${i} === undefined) numbers${i} = new Float64Array(length); else items${i} = new Array(length);`,
    ),
    add:
      checkPair(x) +
      each(
        (i) => `const side${i} = ${x}[${i}];
        if (items${i} === undefined && typeof side${i} === 'number') numbers${i}[count] = side${i};
        else (items${i} ??= boxed(numbers${i}, count))[count] = side${i};`,
      ),
    last: '[items0?.[count - 1], items1?.[count - 1]]',
    batch: '{ keys: items0 ?? numbers0, values: items1 ?? numbers1 }',
    cut: each(
      (i) =>
        `if (items${i}) items${i}.length = count; else numbers${i} = numbers${i}.subarray(0, count);`,
    ),
  };
}

/**
 * The loop headers for each kind of input. Reading columns makes the first tuple inside the loop,
 * where V8 can often remove the allocation.
 */
const READ = {
  records:
    'for (const batch of source) { const size = batch.length; for (let i = 0; i < batch.length; i++) { const x0 = batch[i];',
  pairs:
    'for (const { keys, values } of source.pairs()) { const size = keys.length; for (let i = 0; i < keys.length; i++) { const x0 = [keys[i], values[i]];',
};

function loopCode(kinds: ElementKind[], read: string, asPairs: boolean): string {
  const out = (asPairs ? pairOutputCode : recordOutputCode)(`x${kinds.length}`);
  return `function* fused(source, steps) {
    ${kinds.map((_, n) => `const f${n} = steps[${n}].fn;`).join(' ')}
    let length = 1, count = 0, before = 0; ${out.declare} ${out.start}
    ${read}
      ${kinds.map(stepCode).join('\n')}
      ${out.add}
      if (++count === length) { length = nextBatchLength(length, ${out.last}); yield ${out.batch}; count = 0; ${out.start} }
      ${'}'.repeat(kinds.length)}
    } before += size; }
    if (count > 0) { ${out.cut} yield ${out.batch}; }
  }`;
}

/**
 * A chain of per-record operators, run as one generated loop. Each chain of function sources has a
 * loop of its own, so V8 sees one target at each call and can inline it. No user text enters the code.
 */
class FusedChain implements BatchSource {
  readonly source: BatchSource;
  readonly operators: ChainStep[];

  constructor(source: BatchSource, operators: ChainStep[]) {
    this.source = source;
    this.operators = operators;
  }

  [Symbol.iterator](): Iterator<unknown[]> {
    return this.#run(false) as Generator<unknown[]>;
  }

  pairs(): Iterable<PairBatch> {
    return this.#run(true) as Generator<PairBatch>;
  }

  #run(asPairs: boolean): Generator<unknown> {
    const { source, operators } = this;
    // Another chain can give columns too, but its records need not be pairs.
    const read = source.pairs && !(source instanceof FusedChain) ? 'pairs' : 'records';
    const key = `${read}${asPairs}${operators.map(({ kind, fn }) => `\0${kind}\0${fn}`).join('')}`;
    const code = (): string =>
      loopCode(
        operators.map(({ kind }) => kind),
        READ[read],
        asPairs,
      );
    const loop: Loop = compileOnce(key, code, {
      nextBatchLength,
      notAPair,
      toIterator,
      refusePromise,
      boxed,
    });
    return loop(source, operators);
  }
}

/** Applies a per-record operator lazily, fusing it with any such operators directly before it. */
export function applyToElements(
  operator: ElementOperator,
  [input]: BatchSource[],
  _task: Task,
  _partition: number,
  note: NoteFailure,
): BatchSource {
  const step = { ...operator, note };
  return input instanceof FusedChain && input.operators.length < MAX_CHAIN
    ? new FusedChain(input.source, [...input.operators, step])
    : new FusedChain(input, [step]);
}

/**
 * Takes off the operators at the end of a source that make at most one record of each. Returns the
 * source without them, and a function that applies them to some of its records.
 */
export function splitOffMaps(
  source: BatchSource,
): [BatchSource, (records: unknown[]) => BatchSource] {
  if (!(source instanceof FusedChain)) return [source, (records) => [records]];
  const { operators } = source;
  const first = operators.findLastIndex(({ kind }) => kind.startsWith('flatMap')) + 1;
  return [
    first > 0 ? new FusedChain(source.source, operators.slice(0, first)) : source.source,
    (records) => new FusedChain([records], operators.slice(first)),
  ];
}
