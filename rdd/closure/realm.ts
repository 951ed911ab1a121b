// Jest runs a test, and every module that it imports, in a context with globals of its own.
import { runInThisContext } from 'node:vm';

/** The global object of Node itself, which differs from `globalThis` under Jest. */
export const nodeGlobal: typeof globalThis = runInThisContext('globalThis');

/** Whether this module was loaded by a test runner, and not by Node. */
export const isSandboxed: boolean = nodeGlobal !== globalThis;
