import { compileFunction } from 'node:vm';
import type { FactorySource } from './protocol.js';

/** Any function. */
export type Callable = (...args: unknown[]) => unknown;
type Factory = (this: unknown, ...values: unknown[]) => [made: object, assign: Callable];

const MAX_FACTORIES = 10_000;
const factories = new Map<string, { body: string; factory: Factory }>();

/**
 * Captured variables become parameters of a factory, so a task reads them as any closure does. All
 * functions from one factory share their optimised code.
 */
function factoryOf([filename, body, names]: FactorySource): Factory {
  const key = `${filename} ${names}`;
  const cached = factories.get(key);
  if (cached?.body === body) return cached.factory;
  const assign = names.map((name, i) => `${name} = arguments[${i}];`).join('');
  const text = `'use strict'; return [${body}, function () {${assign}}];`;
  const factory = compileFunction(text, names, { filename }) as Factory;
  if (factories.size === MAX_FACTORIES) factories.clear();
  factories.set(key, { body, factory });
  return factory;
}

/**
 * Creates a function from its source, and returns it with a setter of its captured variables.
 * `parent` is the superclass of a class.
 */
export function instantiate(
  compiled: FactorySource,
  name: string,
  parent?: unknown,
  creationValues: unknown[] = [],
): [Callable, Callable] {
  const [made, assign] = factoryOf(compiled).apply(parent, creationValues);
  let fn = made as Callable;
  if (typeof made !== 'function') {
    const method = Object.getOwnPropertyDescriptor(
      made,
      Reflect.ownKeys(made)[0],
    ) as PropertyDescriptor;
    fn = method.value ?? method.get ?? method.set;
  }
  if (fn.name !== name) Object.defineProperty(fn, 'name', { value: name });
  return [fn, assign];
}
