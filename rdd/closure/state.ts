// Describes the data that an object holds on the driver, so that a task thread can check its own
// version of that object. Text is hashed, since it may be a key that must stay on the driver.
import { createHash } from 'node:crypto';
import { EventEmitter } from 'node:events';
import { hostname } from 'node:os';
import { types } from 'node:util';
import { type Binary, bytesOf } from '../codec/tree.js';
import { internalsOf, privateFieldsOf } from './inspector.js';
import { sourceOf } from './syntax.js';

/**
 * A list of objects, the first of which is the root. Each maps its members to the digest of a
 * primitive or the index of another object.
 */
export type State = [member: string, digestOrIndex: string | number][][];

/** Which parts of an object graph are read. */
export interface Reach {
  /** Whether to read an object at this distance from the root. */
  follows(value: object, depth: number): boolean;
  /** The variables of a function's closure that count as its members. */
  variablesOf(fn: object, member: string): [string, unknown][];
  /** Settings may be accessors, and leave out the members that are marked as inner by `_` or `#`. */
  isSettings: boolean;
}

/** Starts the name of a member that is a variable of a closure. */
const VARIABLE = ' > ';
/** An object with more properties is a table of data, and is hashed like a Map. */
const MOST_PROPERTIES = 5000;

const isLeaf = (value: unknown): boolean =>
  Object(value) !== value || ArrayBuffer.isView(value) || types.isAnyArrayBuffer(value);

function textOf(value: unknown): string {
  if (Object(value) === value) return Buffer.from(bytesOf(value as Binary)).toString('latin1');
  return `${typeof value}:${String(value)}`;
}

function digestOf(value: unknown): string {
  const text = textOf(value);
  if (typeof value !== 'string' && Object(value) !== value) return text;
  return createHash('sha256').update(text).digest('base64').slice(0, 11);
}

/** The primitives of a collection form one member, so that a large one has a small description. */
function itemsOf(items: unknown[]): [string, unknown][] {
  const objects = items.flatMap((item, i): [string, unknown][] =>
    isLeaf(item) ? [] : [[`[${i}]`, item]],
  );
  return [['', JSON.stringify(items.map((item) => isLeaf(item) && textOf(item)))], ...objects];
}

function propertiesOf(owner: object, isSettings: boolean): [string, unknown][] {
  // The inner members of an emitter count its listeners, and what has passed through it.
  const hidesInner = isSettings || owner instanceof EventEmitter;
  return Reflect.ownKeys(owner).flatMap((key): [string, unknown][] => {
    const { value, get, set, enumerable } = Object.getOwnPropertyDescriptor(owner, key) ?? {};
    const name = String(key);
    if ((hidesInner && name.startsWith('_')) || key === Symbol.toStringTag) return [];
    if (!get) return typeof owner === 'function' && !enumerable ? [] : [[`.${name}`, value]];
    try {
      const isRead = Object.hasOwn(owner, '__esModule') || (isSettings && set);
      if (isRead) return [[`.${name}`, get.call(owner)]];
      // A getter may change its object, so it is not called. Its closure holds what it would give.
      return isSettings ? [] : [[`:${name}`, get]];
    } catch {
      // A getter that throws holds nothing to compare.
      return [];
    }
  });
}

function hasPrivateFields(value: object): boolean {
  const link = Object.getPrototypeOf(value);
  const type = link && Object.getOwnPropertyDescriptor(link, 'constructor')?.value;
  return typeof type === 'function' && (/\.#\w/.test(sourceOf(type)) || hasPrivateFields(link));
}

function membersOf(value: object, isSettings: boolean): [string, unknown][] {
  if (types.isProxy(value) || types.isNativeError(value)) return [];
  if (types.isDate(value)) return [['', value.getTime()]];
  if (types.isRegExp(value)) return [['', String(value)]];
  if (Array.isArray(value) || types.isSet(value)) return itemsOf([...(value as unknown[])]);
  if (types.isMap(value)) return itemsOf([...value].flat());
  const properties = propertiesOf(value, isSettings);
  if (properties.length > MOST_PROPERTIES) return itemsOf(properties.flat());
  const fields = !isSettings && hasPrivateFields(value) ? privateFieldsOf(value) : [];
  return properties.concat(fields.map(([name, field]) => [`.${name}`, field]));
}

/** Loggers write the process and the host into each line, and those should differ. */
function namesThisProcess(value: unknown): boolean {
  return (
    typeof value === 'string' && value.includes(`${process.pid}`) && value.includes(hostname())
  );
}

/** Describes an object on the driver. */
export function stateOf(root: object, { follows, variablesOf, isSettings }: Reach): State {
  const found = new Map([[root, { index: 0, depth: 0, name: '' }]]);
  const state: State = [];
  for (const [object, { depth, name }] of found) {
    const members = follows(object, depth) ? membersOf(object, isSettings) : [];
    if (typeof object === 'function' && follows(object, depth))
      for (const [key, value] of variablesOf(object, name)) members.push([VARIABLE + key, value]);
    const entries = members.filter(([, value]) => !namesThisProcess(value));
    state.push(
      entries.map(([key, value]) => {
        if (isLeaf(value)) return [key, digestOf(value)];
        const next = { index: found.size, depth: depth + 1, name: key.slice(1) };
        if (!found.has(value as object)) found.set(value as object, next);
        return [key, (found.get(value as object) ?? next).index];
      }),
    );
  }
  return state;
}

/** Returns the shortest path at which a task thread's object differs from `state`, if it does. */
export function differenceFrom(
  state: State,
  root: unknown,
  isSettings = false,
): string | undefined {
  const queue: [index: number, value: unknown, path: string][] = [[0, root, '']];
  const compared = state.map(() => new Set<unknown>());
  for (const [index, object, path] of queue) {
    if (isLeaf(object)) return path;
    if (state[index].length === 0 || compared[index].has(object)) continue;
    compared[index].add(object);
    const members = new Map(membersOf(object as object, isSettings));
    for (const [key, expected] of state[index]) {
      const isVariable = key.startsWith(VARIABLE);
      const name = key.slice(isVariable ? VARIABLE.length : 1);
      const scope =
        isVariable && internalsOf(object as object).scopes.find((each) => name in each.object);
      const value = scope ? scope.object[name] : members.get(key);
      // A variable may have been renamed on its way here, and a getter may not have run yet.
      const isPresent = scope || members.has(key);
      const isInClosure = isVariable || (!isSettings && path.includes(VARIABLE));
      if (!isPresent && (isInClosure || name in (object as object))) continue;
      // A slot that is still empty here may be one that is filled on first use.
      const mayBeFilled = isSettings ? scope : isPresent && typeof expected === 'number';
      if (mayBeFilled && (value === undefined || value === null)) continue;
      if (typeof expected === 'number') queue.push([expected, value, path + key]);
      else if (!isLeaf(value) || digestOf(value) !== expected) return path + key;
    }
  }
  return undefined;
}
