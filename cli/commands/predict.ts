import { Command } from 'commander';

export function command(): Command {
  return new Command('predict').action(() => {
    throw new Error('rdd predict is not built yet.');
  });
}
