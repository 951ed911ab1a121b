const MAX_COPIES = 512;
const copies = new Map<string, unknown>();
let made = 0;

/**
 * Compiles `code`, the text of a function, once for each `key`. V8 learns types and call targets
 * per function, so a loop that is shared by all users' functions can inline none of them.
 */
export function compiled<Loop>(key: string, code: () => string, helpers: object = {}): Loop {
  let copy = copies.get(key);
  if (!copy) {
    if (copies.size >= MAX_COPIES) copies.clear();
    // The comment keeps V8 from sharing one compilation, and its feedback, between equal texts.
    const body = `'use strict'; return ${code()} // ${made++}`;
    copy = new Function(...Object.keys(helpers), body)(...Object.values(helpers));
    copies.set(key, copy);
  }
  return copy as Loop;
}

/** A copy of `loop` for this user's function alone. `loop` may use nothing but its parameters. */
export function specialized<Loop extends (...args: never[]) => unknown>(
  loop: Loop,
  fn: unknown,
): Loop {
  return compiled(`${loop.name}\0${fn}`, () => String(loop));
}
