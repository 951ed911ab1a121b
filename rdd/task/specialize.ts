import { type LoopCompiler, loopCompiler } from '../codec/loop-compiler.js';

/**
 * Compiles the loops of operators. V8 learns types and call targets per function, so one loop that
 * is shared by all of a user's functions could inline none of them.
 */
export const compileOnce: LoopCompiler = loopCompiler(512);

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
