// Finds the `this` of an arrow function, which the inspector leaves out of its scopes.
import type { AnyNode } from 'acorn';
import { NotSerializable } from '../codec/not-serializable.js';
import { COPY_TO_CONST, OWN_THIS } from './analyze.js';
import { liveObjects, stackFrames } from './inspector.js';
import { offsetAt, type ShippedFunction, scriptDetails, startInScript } from './shipped.js';
import { parseScript, sourceOf, walk } from './syntax.js';

const found = new WeakMap<object, object>();
const ownersByScript = new Map<string, AnyNode[]>();

/** The innermost function or field with a `this` of its own around an offset of a script. */
function ownerAt(scriptId: string, text: string, offset: number): AnyNode | undefined {
  if (!ownersByScript.has(scriptId)) {
    const owners: AnyNode[] = [];
    const program = parseScript(text);
    if (program)
      walk(program, (node) => (OWN_THIS.has(node.type) && owners.push(node) ? true : undefined));
    ownersByScript.set(scriptId, owners);
  }
  return ownersByScript
    .get(scriptId)
    ?.findLast(({ start, end }) => start <= offset && offset < end);
}

/** Returns a test of whether a prototype has, or inherits, a method or class with this text. */
function prototypesWith(text: string): (prototype: object | null) => boolean {
  const answers = new Map<object, boolean>();
  const hasText = (member: unknown): boolean =>
    typeof member === 'function' && sourceOf(member).includes(text);
  return function test(prototype): boolean {
    if (prototype === null) return false;
    let answer = answers.get(prototype);
    answer ??=
      Object.values(Object.getOwnPropertyDescriptors(prototype)).some(({ value }) =>
        hasText(value),
      ) || test(Object.getPrototypeOf(prototype));
    answers.set(prototype, answer);
    return answer;
  };
}

/** The objects that could be the arrow's `this`, from the most to the least direct evidence. */
function* candidates(arrow: object, shipped: ShippedFunction): Generator<unknown[]> {
  const scriptId = shipped.location?.scriptId ?? '';
  const text = scriptDetails(scriptId)?.text ?? '';
  const owner = ownerAt(scriptId, text, startInScript(shipped, text));
  if (!owner) return;
  const declaresArrow = prototypesWith(shipped.source);
  const isInstance = (value: unknown): boolean =>
    typeof value === 'object' && !!value && declaresArrow(Object.getPrototypeOf(value));
  const holdsArrow = (value: unknown): boolean =>
    Object.values(Object.getOwnPropertyDescriptors(value)).some(({ value }) => value === arrow);

  const frames = stackFrames();
  const instances = frames.map(({ self }) => self).filter(isInstance);
  yield instances.filter(holdsArrow);
  yield frames
    .filter(({ at }) => at.scriptId === scriptId)
    .filter(({ at }) => ownerAt(scriptId, text, offsetAt(text, at.line, at.column)) === owner)
    .map(({ self }) => self);
  // The method that made the arrow has returned. Listing the heap is slow, but then it is the only way.
  const all = liveObjects().filter(
    (value) => isInstance(value) && !Object.hasOwn(value, 'constructor'),
  );
  yield all.filter(holdsArrow);
  yield all;
}

/** Returns the `this` of an arrow function. Throws NotSerializable if it cannot be told. */
export function outerThis(arrow: object, shipped: ShippedFunction): object {
  if (found.has(arrow)) return found.get(arrow) as object;
  for (const list of candidates(arrow, shipped)) {
    const [self, other] = new Set(list);
    if (other) break;
    if (Object(self) !== self) continue;
    found.set(arrow, self as object);
    return self as object;
  }
  throw new NotSerializable(
    'belongs to the code around an arrow function, and the object cannot be told from here',
    COPY_TO_CONST,
  );
}
