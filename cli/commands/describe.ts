import { Command } from 'commander';

export function command(): Command {
  return new Command('describe').action(() => {
    throw new Error('rdd describe is not built yet.');
  });
}
