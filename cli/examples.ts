import type { Command } from 'commander';

/** Ends the --help of a command, and of those under it, with examples. */
export function addExamples(command: Command, ...examples: string[]): Command {
  const title = examples.length > 1 ? 'Examples' : 'Example';
  return command.addHelpText(
    'afterAll',
    `\n${title}:\n${examples.map((e) => `  ${e}`).join('\n')}`,
  );
}
