const MAX_COPIES = 512;
const copies = new Map<string, unknown>();
let compilations = 0;

/**
 * Compiles the function whose text `code` returns, once for each `key`. The text may refer to
 * `helpers` by name. V8 learns types and call targets per function, so one loop that is shared by
 * all of a user's functions could inline none of them.
 */
export function compileOnce<Loop>(key: string, code: () => string, helpers: object = {}): Loop {
  let copy = copies.get(key);
  if (!copy) {
    if (copies.size >= MAX_COPIES) copies.clear();
    // The numbered comment keeps V8 from sharing one compilation, and its type feedback, between
    // equal texts.
    const body = `'use strict'; return ${code()} // ${compilations++}`;
    copy = new Function(...Object.keys(helpers), body)(...Object.values(helpers));
    copies.set(key, copy);
  }
  return copy as Loop;
}

/**
 * Returns a copy of `loop` that is used only with the user's function `fn`, so that V8 can inline
 * `fn`. The copy is compiled from source text, so `loop` may use nothing but its parameters.
 */
export function specializeLoop<Loop extends (...args: never[]) => unknown>(
  loop: Loop,
  fn: unknown,
): Loop {
  return compileOnce(`${loop.name}\0${fn}`, () => String(loop));
}
