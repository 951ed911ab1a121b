// Reads what JavaScript hides, through an inspector session inside this process. It opens no port.
import type { Debugger, Runtime, Session } from 'node:inspector';
import { createRequire } from 'node:module';

/** Where V8 found a function. Lines and columns count from 0, in the script as it was run. */
export interface Location {
  scriptId: string;
  line: number;
  column: number;
}

/** One of the scopes around a function, as a snapshot of its variables. */
export interface Scope {
  description: string;
  object: Record<string, unknown>;
}

/** The hidden slots of a function. A native one has none. */
export interface Internals {
  location?: Location;
  /** Innermost first, without the global object. */
  scopes: Scope[];
  bound?: { target: unknown; self: unknown; args: unknown[] };
}

/** A script that V8 has compiled. */
export interface Script {
  url: string;
  sourceMapURL?: string;
  isModule?: boolean;
}

const GROUP = 'rdd-ts';
/** Values pass through this between the program and the inspector's ids. */
const mailbox: { value?: unknown } = {};
const scripts = new Map<string, Script>();
let isReleaseDue = false;
let connection: { session: Session; mailboxId: string } | undefined;

/** A session in the same thread answers before `post` returns. */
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

function connect(): NonNullable<typeof connection> {
  const inspector: typeof import('node:inspector') = createRequire(import.meta.url)(
    'node:inspector',
  );
  const session = new inspector.Session();
  session.connect();
  const key = 'rdd-ts.mailbox';
  Reflect.set(globalThis, key, mailbox);
  const expression = `globalThis[${JSON.stringify(key)}]`;
  const { result } = post<Runtime.EvaluateReturnType>(session, 'Runtime.evaluate', { expression });
  Reflect.deleteProperty(globalThis, key);
  session.on('Debugger.scriptParsed', ({ params }) => {
    const { scriptId, url, sourceMapURL, isModule } = params;
    scripts.set(scriptId, { url, sourceMapURL, isModule });
  });
  return { session, mailboxId: result.objectId as string };
}

/** The inspector holds on to what it has shown. Letting go can wait until a job has been sent off. */
function releaseSoon(session: Session): void {
  if (isReleaseDue) return;
  isReleaseDue = true;
  setImmediate(() => {
    isReleaseDue = false;
    post(session, 'Runtime.releaseObjectGroup', { objectGroup: GROUP });
  }).unref();
}

/** The location and bound values of a function, and its scopes unless it is known to need none. */
export function internalsOf(fn: object, needsScopes = true): Internals {
  connection ??= connect();
  const { session, mailboxId } = connection;
  const call = (functionDeclaration: string, args: Runtime.CallArgument[]): string | undefined =>
    post<Runtime.CallFunctionOnReturnType>(session, 'Runtime.callFunctionOn', {
      objectId: mailboxId,
      functionDeclaration,
      arguments: args,
      objectGroup: GROUP,
    }).result.objectId;
  const fetch = ({ objectId, value, unserializableValue }: Runtime.RemoteObject): unknown => {
    call('function (value) { this.value = value; }', [{ objectId, value, unserializableValue }]);
    return mailbox.value;
  };
  try {
    mailbox.value = fn;
    const objectId = call('function () { return this.value; }', []);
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
      const [target, self, args] = ['[[TargetFunction]]', '[[BoundThis]]', '[[BoundArgs]]'].map(
        read,
      );
      return { scopes: [], bound: { target, self, args: Array.from(args as unknown[]) } };
    }
    const at: Debugger.Location | undefined = slots.get('[[FunctionLocation]]')?.value;
    const scopes = needsScopes ? Array.from((read('[[Scopes]]') ?? []) as Scope[]) : [];
    return {
      location: at && { scriptId: at.scriptId, line: at.lineNumber, column: at.columnNumber ?? 0 },
      scopes: scopes.filter((scope) => scope.description !== 'Global'),
    };
  } finally {
    mailbox.value = undefined;
    releaseSoon(session);
  }
}

/** Enabling the debugger lists every script, which takes tens of milliseconds the first time. */
function withDebugger<T>(use: (session: Session) => T): T {
  connection ??= connect();
  post(connection.session, 'Debugger.enable');
  try {
    return use(connection.session);
  } finally {
    post(connection.session, 'Debugger.disable');
  }
}

/** The script with this id, unless it has been collected. */
export function scriptOf(scriptId: string): Script | undefined {
  return scripts.get(scriptId) ?? withDebugger(() => scripts.get(scriptId));
}

/** The scripts by id, oldest first, as of the last `scriptOf` or, with `refresh`, of now. */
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
