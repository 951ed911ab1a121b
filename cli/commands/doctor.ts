import { Command } from 'commander';

export function command(): Command {
  return new Command('doctor').action(() => {
    throw new Error('rdd doctor is not built yet.');
  });
}
