import { inspect } from 'node:util';
import type { TaskFault } from '../scheduler/events.js';

/** Shorter values are not secrets, and would match ordinary words and numbers. */
const SHORTEST_SECRET = 8;

type Variables = Record<string, string | undefined>;

/** Replaces the values of forwarded variables in text that the job page or logs will show. */
export function hideValuesInText(text: string, env: Variables): string {
  return Object.entries(env).reduce(
    (rest, [name, value = '']) =>
      value.length < SHORTEST_SECRET ? rest : rest.replaceAll(value, () => `[${name}]`),
    text,
  );
}

/** Replaces the values in a record's preview, where they may be escaped or cut short. */
function hideValuesInPreview(preview: string, env: Variables): string {
  let text = preview;
  for (const [name, value = ''] of Object.entries(env)) {
    const escaped = inspect(value, { breakLength: Infinity }).slice(1, -1);
    for (let length = escaped.length; length >= SHORTEST_SECRET; length--) {
      const ends = length === escaped.length ? [''] : ['…', "'... ", '"... ', '`... '];
      for (const end of ends)
        text = text.replaceAll(escaped.slice(0, length) + end, () => `[${name}]${end}`);
    }
  }
  return hideValuesInText(text, env);
}

/** Replaces the values of forwarded variables in a failure. */
export function hideValues(fault: TaskFault, env: Variables): TaskFault {
  if (fault.kind !== 'error') return fault;
  const message = hideValuesInText(fault.message, env);
  const stack = fault.stack && hideValuesInText(fault.stack, env);
  const record = fault.record && {
    ...fault.record,
    text: hideValuesInPreview(fault.record.text, env),
  };
  // The thrown value holds the same text, so a plain error takes its place as the cause.
  const isChanged = message !== fault.message || stack !== fault.stack;
  return { ...fault, message, stack, record, thrown: isChanged ? undefined : fault.thrown };
}
