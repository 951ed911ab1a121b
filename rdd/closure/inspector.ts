// Reads what JavaScript does not expose, such as the scopes of functions, through an inspector
// session inside this thread. The session opens no port.
import type { Debugger, Runtime, Session } from 'node:inspector';
import { createRequire } from 'node:module';
import { isSandboxed, nodeGlobal } from './realm.js';
import { sourceOf } from './syntax.js';

/** Where V8 found a function. Lines and columns count from 0, in the script as it was run. */
export interface ScriptLocation {
  scriptId: string;
  line: number;
  column: number;
}

/** One of the scopes around a function, as a snapshot of its variables. */
export interface ClosureScope {
  description: string;
  object: Record<string, unknown>;
}

/** The internal slots of a function. A native function has none. */
export interface FunctionInternals {
  location?: ScriptLocation;
  /** The enclosing scopes, innermost first, without the global object. */
  scopes: ClosureScope[];
  bound?: { target: unknown; self: unknown; args: unknown[] };
}

/** A script that V8 has compiled. */
export interface Script {
  url: string;
  sourceMapURL?: string;
  isModule?: boolean;
}

const GROUP = 'rdd-ts';
/**
 * The inspector addresses objects by id. Values are exchanged with it through this one object,
 * whose id is known.
 */
const exchange: { value?: unknown } = {};
const scripts = new Map<string, Script>();
let isReleaseDue = false;
let isDebugging = false;
let connection: { session: Session; exchangeId: string } | undefined;

/**
 * Sends an inspector command synchronously: a session in the same thread calls back before
 * `session.post` returns.
 */
function post<T>(session: Session, method: string, params?: object): T {
  let failure: Error | null = null;
  let answer: unknown;
  session.post(method, params, (error, result) => {
    failure = error;
    answer = result;
  });
  if (failure) throw failure;
  return answer as T;
}

/** Lists the contexts of this thread, one of which a test runner has loaded this module into. */
function contextIds(session: Session): number[] {
  const ids: number[] = [];
  session.on('Runtime.executionContextCreated', ({ params }) => ids.push(params.context.id));
  post(session, 'Runtime.enable');
  post(session, 'Runtime.disable');
  return ids;
}

function connect(): NonNullable<typeof connection> {
  const inspector: typeof import('node:inspector') = createRequire(import.meta.url)(
    'node:inspector',
  );
  const session = new inspector.Session();
  session.connect();
  const key = 'rdd-ts.exchange';
  Reflect.set(globalThis, key, exchange);
  const expression = `globalThis[${JSON.stringify(key)}]`;
  const [exchangeId] = (isSandboxed ? contextIds(session) : [undefined]).flatMap(
    (contextId) =>
      post<Runtime.EvaluateReturnType>(session, 'Runtime.evaluate', { expression, contextId })
        .result.objectId ?? [],
  );
  Reflect.deleteProperty(globalThis, key);
  session.on('Debugger.scriptParsed', ({ params }) => {
    const { scriptId, url, sourceMapURL, isModule } = params;
    scripts.set(scriptId, { url, sourceMapURL, isModule });
  });
  return { session, exchangeId };
}

/**
 * Releases the objects that the inspector retains. This is deferred so that it does not delay the
 * submission of a job.
 */
function releaseSoon(session: Session): void {
  if (isReleaseDue) return;
  isReleaseDue = true;
  setImmediate(() => {
    isReleaseDue = false;
    post(session, 'Runtime.releaseObjectGroup', { objectGroup: GROUP });
  }).unref();
}

function callOnExchange(functionDeclaration: string, args: Runtime.CallArgument[]): string {
  connection ??= connect();
  releaseSoon(connection.session);
  return post<Runtime.CallFunctionOnReturnType>(connection.session, 'Runtime.callFunctionOn', {
    objectId: connection.exchangeId,
    functionDeclaration,
    arguments: args,
    objectGroup: GROUP,
  }).result.objectId as string;
}

/** Returns the value that the inspector describes. */
function fetch({ objectId, value, unserializableValue }: Runtime.RemoteObject): unknown {
  callOnExchange('function (value) { this.value = value; }', [
    { objectId, value, unserializableValue },
  ]);
  const fetched = exchange.value;
  exchange.value = undefined;
  return fetched;
}

/** Returns the id by which the inspector knows an object. */
function idOf(value: object): string {
  exchange.value = value;
  return callOnExchange(
    'function () { const { value } = this; this.value = 0; return value; }',
    [],
  );
}

/** Reads a function's location and bound values and, if `needsScopes` is true, its scopes. */
export function internalsOf(fn: object, needsScopes = true): FunctionInternals {
  connection ??= connect();
  const { session } = connection;
  const objectId = idOf(fn);
  const { internalProperties = [] } = post<Runtime.GetPropertiesReturnType>(
    session,
    'Runtime.getProperties',
    { objectId, ownProperties: true, nonIndexedPropertiesOnly: true },
  );
  const slots = new Map(internalProperties.map(({ name, value }) => [name, value]));
  const read = (name: string): unknown => {
    const slot = slots.get(name);
    return slot && fetch(slot);
  };
  if (slots.has('[[TargetFunction]]')) {
    const [target, self, args] = ['[[TargetFunction]]', '[[BoundThis]]', '[[BoundArgs]]'].map(read);
    return { scopes: [], bound: { target, self, args: Array.from(args as unknown[]) } };
  }
  const at: Debugger.Location | undefined = slots.get('[[FunctionLocation]]')?.value;
  const scopes = needsScopes ? Array.from((read('[[Scopes]]') ?? []) as ClosureScope[]) : [];
  return {
    location: at && locationFrom(at),
    scopes: scopes.filter((scope) => scope.description !== 'Global'),
  };
}

/** The values of an object's #private fields, by name. */
export function privateFieldsOf(value: object): [string, unknown][] {
  connection ??= connect();
  const { privateProperties = [] } = post<{ privateProperties?: Runtime.PropertyDescriptor[] }>(
    connection.session,
    'Runtime.getProperties',
    { objectId: idOf(value), ownProperties: true, nonIndexedPropertiesOnly: true },
  );
  return privateProperties.flatMap(({ name, value }) => (value ? [[name, fetch(value)]] : []));
}

/** A pause of `runWatched`. */
export interface Pause {
  /** The label of the watched function that is about to run, or none at a `debugger` statement. */
  label: string | undefined;
  /** Reads the `this` of the function at this depth of the stack. It throws if there is none yet. */
  thisAt(depth: number): unknown;
}

/**
 * Calls `run`, and pauses before the first call of each watched function whose condition holds. If
 * `stopsAt` returns true, `run` ends there, in a way that no `catch` or `finally` inside it sees.
 */
export function runWatched<T>(
  run: () => T,
  watched: [label: string, fn: object, condition?: string][],
  stopsAt: (pause: Pause) => boolean,
): T | undefined {
  return withDebugger((session) => {
    const labels = new Map<string, string>();
    // Closures of one source text share a breakpoint, and V8 refuses to set it twice.
    const distinct = new Map(watched.map((each) => [sourceOf(each[1]), each]));
    for (const [label, fn, condition] of distinct.values()) {
      const { breakpointId } = post<{ breakpointId: string }>(
        session,
        'Debugger.setBreakpointOnFunctionCall',
        { objectId: idOf(fn), condition },
      );
      labels.set(breakpointId, label);
    }
    let outcome: { value?: T; error?: unknown } | undefined;
    const onPause = ({ params }: { params: Debugger.PausedEventDataType }): void => {
      const [breakpointId = ''] = params.hitBreakpoints ?? [];
      const thisAt = (depth: number): unknown => {
        const { result, exceptionDetails } = post<Debugger.EvaluateOnCallFrameReturnType>(
          session,
          'Debugger.evaluateOnCallFrame',
          { callFrameId: params.callFrames[depth].callFrameId, expression: 'this', silent: true },
        );
        if (exceptionDetails) throw fetch(result);
        return fetch(result);
      };
      try {
        if (stopsAt({ label: labels.get(breakpointId), thisAt })) outcome = {};
      } catch (error) {
        outcome = { error };
      }
      if (labels.delete(breakpointId)) post(session, 'Debugger.removeBreakpoint', { breakpointId });
      post(session, 'Debugger.resume', { terminateOnResume: !!outcome });
    };
    Reflect.set(nodeGlobal, 'rdd-ts.run', (): void => {
      Reflect.deleteProperty(nodeGlobal, 'rdd-ts.run');
      try {
        outcome = { value: run() };
      } catch (error) {
        outcome = { error };
      }
    });
    session.on('Debugger.paused', onPause);
    // A termination ends at an evaluation that has a timeout. Without one, it would end the program.
    const call = { expression: 'this["rdd-ts.run"]()', timeout: 2 ** 31 - 1 };
    session.post('Runtime.evaluate', call, () => {});
    session.off('Debugger.paused', onPause);
    if (outcome && 'error' in outcome) throw outcome.error;
    return outcome?.value;
  });
}

function locationFrom({ scriptId, lineNumber, columnNumber }: Debugger.Location): ScriptLocation {
  return { scriptId, line: lineNumber, column: columnNumber ?? 0 };
}

/**
 * Runs `use` with the debugger enabled. Enabling it lists every script, which takes tens of
 * milliseconds the first time.
 */
export function withDebugger<T>(use: (session: Session) => T): T {
  connection ??= connect();
  if (isDebugging) return use(connection.session);
  post(connection.session, 'Debugger.enable');
  isDebugging = true;
  try {
    return use(connection.session);
  } finally {
    isDebugging = false;
    post(connection.session, 'Debugger.disable');
  }
}

/** Returns the script with this id, unless it has been garbage-collected. */
export function scriptOf(scriptId: string): Script | undefined {
  return scripts.get(scriptId) ?? withDebugger(() => scripts.get(scriptId));
}

/**
 * Returns the known scripts by id, oldest first. With `refresh`, it first asks V8 for any that were
 * loaded since the last listing.
 */
export function loadedScripts(refresh = false): Map<string, Script> {
  if (refresh) withDebugger(() => undefined);
  return new Map([...scripts].sort(([a], [b]) => Number(a) - Number(b)));
}

/** The text of a script as it was run, after any loader's transform. */
export function sourceOfScript(scriptId: string): string {
  return withDebugger(
    (session) =>
      post<Debugger.GetScriptSourceReturnType>(session, 'Debugger.getScriptSource', { scriptId })
        .scriptSource,
  );
}
