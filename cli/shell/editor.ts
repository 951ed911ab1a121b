import { decodedMappings, encodedMap, TraceMap } from '@jridgewell/trace-mapping';
import type { Compiled } from './transpile.js';

/** Changes compiled code, and keeps its source map right. No change moves a line. */
export class Editor {
  readonly #insertions: [at: number, text: string][] = [];

  constructor(
    private code: string,
    private readonly map: string,
  ) {}

  /** Call it for a node before those inside it. */
  wrap({ start, end }: { start: number; end: number }, before: string, after: string): void {
    this.#insertions.push([start, before]);
    this.#insertions.unshift([end, after]);
  }

  erase(start: number, end: number): void {
    const blank = this.code.slice(start, end).replace(/[^\n]/g, ' ');
    this.code = this.code.slice(0, start) + blank + this.code.slice(end);
  }

  finish(): Compiled {
    const map = new TraceMap(this.map);
    const decoded = decodedMappings(map);
    let { code } = this;
    for (const [at, text] of this.#insertions.sort(([a], [b]) => a - b).reverse()) {
      const lines = code.slice(0, at).split('\n');
      for (const segment of decoded[lines.length - 1] ?? [])
        if (segment[0] >= lines[lines.length - 1].length) segment[0] += text.length;
      code = code.slice(0, at) + text + code.slice(at);
    }
    const moved = new TraceMap({ ...JSON.parse(this.map), mappings: decoded });
    return { code, map: JSON.stringify(encodedMap(moved)) };
  }
}
