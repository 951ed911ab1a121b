import { Command } from 'commander';

export function command(): Command {
  return new Command('fit').action(() => {
    throw new Error('rdd fit is not built yet.');
  });
}
