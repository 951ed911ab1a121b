import type { TaskFault } from '../scheduler/events.js';

/** Shorter values are not secrets, and would match ordinary words and numbers. */
const SHORTEST_SECRET = 8;

/** Replaces the values of forwarded variables in a failure, which the job page and logs will show. */
export function hideValues(fault: TaskFault, env: Record<string, string | undefined>): TaskFault {
  if (fault.kind !== 'error') return fault;
  const hide = (text: string): string =>
    Object.entries(env).reduce(
      (rest, [name, value = '']) =>
        value.length < SHORTEST_SECRET ? rest : rest.replaceAll(value, () => `[${name}]`),
      text,
    );
  const [message, stack] = [hide(fault.message), fault.stack && hide(fault.stack)];
  // The thrown value holds the same text, so a plain error takes its place as the cause.
  const isChanged = message !== fault.message || stack !== fault.stack;
  return isChanged ? { ...fault, message, stack, thrown: undefined } : fault;
}
