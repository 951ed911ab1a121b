import { Command } from 'commander';

export function command(): Command {
  return new Command('compare').action(() => {
    throw new Error('rdd compare is not built yet.');
  });
}
