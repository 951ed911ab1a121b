import { RddError } from '../errors.js';
import { nextLength, notAPair, type Pairs, type Source, show } from './batches.js';

export type ElementKind =
  'map' | 'filter' | 'flatMap' | 'mapValues' | 'flatMapValues' | 'keyBy' | 'keys' | 'values';

export interface ElementOperator {
  kind: ElementKind;
  fn?: (record: never) => unknown;
}

type Loop = (source: Source, fns: unknown[]) => Generator<unknown>;

/** Longer chains are split, since V8 does not optimise very large functions. */
const MAX_CHAIN = 16;
const MAX_LOOPS = 512;
const loops = new Map<string, Loop>();

function toIterator(value: unknown): Iterator<unknown> {
  const iterate = (value as Partial<Iterable<unknown>> | undefined)?.[Symbol.iterator];
  if (typeof iterate === 'function') return iterate.call(value);
  throw new RddError(
    `A flatMap function must return an array or another iterable, but returned ${show(value)}.`,
  );
}

function refusePromise(kind: string): RddError {
  return new RddError(
    `The function given to ${kind} returned a promise. Use mapAsync for async work.`,
  );
}

const checkPair = (x: string): string =>
  `if (!Array.isArray(${x}) || ${x}.length !== 2) throw notAPair(${x});`;

/** Opens a loop over `list` that sets `item`. Arrays, the usual case, need no iterator. */
const forEach = (list: string, item: string, n: number): string => `
  const list${n} = ${list}, iterator${n} = Array.isArray(list${n}) ? undefined : toIterator(list${n});
  for (let i${n} = 0; ; i${n}++) {
    let ${item};
    if (iterator${n} === undefined) { if (i${n} >= list${n}.length) break; ${item} = list${n}[i${n}]; }
    else { const step = iterator${n}.next(); if (step.done) break; ${item} = step.value; }`;

/** Code that turns record x`n` into x`n + 1`, inside one block that it leaves open. */
function stepCode(kind: ElementKind, n: number): string {
  const [x, y, f] = [`x${n}`, `x${n + 1}`, `f${n}`];
  const call = (argument: string): string =>
    `const r${n} = ${f}(${argument}); if (r${n} instanceof Promise) throw refusePromise('${kind}');`;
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

function loopCode(kinds: ElementKind[], asPairs: boolean): string {
  const last = `x${kinds.length}`;
  const emit = asPairs
    ? `${checkPair(last)} out[count] = ${last}[0]; values[count] = ${last}[1];`
    : `out[count] = ${last};`;
  const batch = asPairs ? '{ keys: out, values }' : 'out';
  const sample = asPairs ? '[out[count - 1], values[count - 1]]' : 'out[count - 1]';
  const fresh = `out = new Array(length); ${asPairs ? 'values = new Array(length);' : ''} count = 0;`;
  return `'use strict'; return function* fused(source, fns) {
    ${kinds.map((_, n) => `const f${n} = fns[${n}];`).join(' ')}
    let length = 1, out, values, count; ${fresh}
    for (const batch of source) for (let i = 0; i < batch.length; i++) {
      const x0 = batch[i];
      ${kinds.map(stepCode).join('\n')}
      ${emit}
      if (++count === length) { length = nextLength(length, ${sample}); yield ${batch}; ${fresh} }
      ${'}'.repeat(kinds.length)}
    }
    if (count > 0) { out.length = count; ${asPairs ? 'values.length = count;' : ''} yield ${batch}; }
  }`;
}

/**
 * A chain of per-record operators, run as one generated loop. Each chain of function sources has a
 * loop of its own, so V8 sees one target at each call and can inline it. No user text enters the code.
 */
class Fused implements Source {
  readonly source: Source;
  readonly operators: ElementOperator[];

  constructor(source: Source, operators: ElementOperator[]) {
    this.source = source;
    this.operators = operators;
  }

  [Symbol.iterator](): Iterator<unknown[]> {
    return this.#run(false) as Generator<unknown[]>;
  }

  pairs(): Iterable<Pairs> {
    return this.#run(true) as Generator<Pairs>;
  }

  #run(asPairs: boolean): Generator<unknown> {
    const key = `${asPairs}${this.operators.map(({ kind, fn }) => `\0${kind}\0${fn}`).join('')}`;
    let loop = loops.get(key);
    if (!loop) {
      if (loops.size >= MAX_LOOPS) loops.clear();
      const helpers = { nextLength, notAPair, toIterator, refusePromise };
      const kinds = this.operators.map(({ kind }) => kind);
      // The comment keeps V8 from sharing one compilation, and its feedback, between equal texts.
      const code = `${loopCode(kinds, asPairs)} // ${loops.size}`;
      loop = new Function(...Object.keys(helpers), code)(...Object.values(helpers)) as Loop;
      loops.set(key, loop);
    }
    const fns = this.operators.map(({ fn }) => fn);
    return loop(this.source, fns);
  }
}

export function applyToElements(operator: ElementOperator, [input]: Source[]): Source {
  return input instanceof Fused && input.operators.length < MAX_CHAIN
    ? new Fused(input.source, [...input.operators, operator])
    : new Fused(input, [operator]);
}
