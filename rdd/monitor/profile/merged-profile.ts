import type { Profiler, Runtime } from 'node:inspector';

const SAMPLE_MICROSECONDS = 1000;
/** A longer profile is written with longer samples, so that viewers can still open it. */
const MAX_SAMPLES = 500_000;

/** One function, as called along one path from the root. */
interface CallNode {
  frame: Runtime.CallFrame;
  /** The microseconds spent in the function itself. */
  self: number;
  children: Map<string, CallNode>;
}

const ROOT = { functionName: '(root)', scriptId: '0', url: '', lineNumber: -1, columnNumber: -1 };

/** The sum of many threads' CPU profiles. Its size does not grow with their length. */
export class MergedProfile {
  readonly #root: CallNode = { frame: ROOT, self: 0, children: new Map() };
  readonly #translate: (frame: Runtime.CallFrame) => Runtime.CallFrame;
  #time = 0;

  /** Frames that `translate` gives the same name and position are one function. */
  constructor(translate: (frame: Runtime.CallFrame) => Runtime.CallFrame) {
    this.#translate = translate;
  }

  /** The seconds for which the threads were busy, in all. */
  get seconds(): number {
    return this.#time / 1e6;
  }

  /** Adds a profile, without the time that its thread waited for a task. */
  add({ nodes, samples = [], timeDeltas = [] }: Profiler.Profile): void {
    const byId = new Map(nodes.map((node) => [node.id, node]));
    const merged = new Map([[nodes[0].id, this.#root]]);
    for (const [id, parent] of merged) {
      for (const child of byId.get(id)?.children ?? []) {
        const { callFrame } = byId.get(child) as Profiler.ProfileNode;
        if (callFrame.functionName !== '(idle)') merged.set(child, this.#child(parent, callFrame));
      }
    }
    for (const [i, id] of samples.entries()) {
      const node = merged.get(id);
      // A sample lasts until the next, whose delta is the time since this one.
      const time = Math.max(0, timeDeltas[i + 1] ?? 0);
      if (!node) continue;
      node.self += time;
      this.#time += time;
    }
  }

  /** Returns V8's format, with evenly spaced samples in the order of the call tree and not of time. */
  toJSON(): Profiler.Profile {
    const interval = Math.max(SAMPLE_MICROSECONDS, Math.ceil(this.#time / MAX_SAMPLES));
    const nodes: Profiler.ProfileNode[] = [];
    const samples: number[] = [];
    const scriptIds = new Map([['', '0']]);
    const stack: [CallNode, number[]][] = [[this.#root, []]];
    for (let next = stack.pop(); next; next = stack.pop()) {
      const [{ frame, self, children: callees }, siblings] = next;
      const id = nodes.length + 1;
      const hitCount = Math.round(self / interval);
      const scriptId = scriptIds.get(frame.url) ?? String(scriptIds.size);
      scriptIds.set(frame.url, scriptId);
      const children: number[] = [];
      siblings.push(id);
      nodes.push({ id, callFrame: { ...frame, scriptId }, hitCount, children });
      for (let i = 0; i < hitCount; i++) samples.push(id);
      for (const callee of callees.values()) stack.push([callee, children]);
    }
    const timeDeltas = samples.map(() => interval);
    return { nodes, startTime: 0, endTime: (samples.length + 1) * interval, samples, timeDeltas };
  }

  #child({ children }: CallNode, given: Runtime.CallFrame): CallNode {
    const frame = this.#translate(given);
    const key = `${frame.functionName} ${frame.url}:${frame.lineNumber}:${frame.columnNumber}`;
    const child = children.get(key) ?? { frame, self: 0, children: new Map() };
    children.set(key, child);
    return child;
  }
}
