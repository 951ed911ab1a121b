import { Command } from 'commander';

export function command(): Command {
  return new Command('forecast').action(() => {
    throw new Error('rdd forecast is not built yet.');
  });
}
