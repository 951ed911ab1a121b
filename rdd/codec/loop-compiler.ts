/** Compiles the function whose text `code` returns, once for each `key`. It may name `helpers`. */
export type LoopCompiler = <Loop>(key: string, code: () => string, helpers?: object) => Loop;

let compilations = 0;

/** Makes a compiler with a cache of its own, which starts afresh when it holds `limit` loops. */
export function loopCompiler(limit: number): LoopCompiler {
  const loops = new Map<string, unknown>();
  return <Loop>(key: string, code: () => string, helpers: object = {}): Loop => {
    let loop = loops.get(key);
    if (!loop) {
      if (loops.size >= limit) loops.clear();
      // The numbered comment keeps V8 from sharing one compilation, and its type feedback, between
      // equal texts.
      const body = `'use strict'; return ${code()} // ${compilations++}`;
      loop = new Function(...Object.keys(helpers), body)(...Object.values(helpers));
      loops.set(key, loop);
    }
    return loop as Loop;
  };
}
