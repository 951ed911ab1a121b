// examples/dencast.ts as a user runs it: one test day of simulated plants, with default options.
import { WINDOW_HOURS } from './plants-data.js';
import { type Answer, amount, type Review, scaled, type Timed } from './workload.js';

export interface ExampleInput {
  /** The rows of the training window. */
  rows: number;
  method: string;
  args: string[];
}

/** A whole run of the example, which compares one method with `avg`. */
export interface Example extends Timed<ExampleInput> {
  title(input: ExampleInput): string;
}

function example(method: string, plants: number, days: number, testDay: string): Example {
  return {
    name: `example-${method}-${plants}`,
    program: 'examples/dencast.ts',
    kind: 'example',
    input(scale) {
      const count = scaled(plants, scale);
      const data = `--plants ${count} --days ${days}`;
      const args = `${data} --methods ${method},avg --test-days ${testDay} --no-tune`.split(' ');
      return { rows: count * WINDOW_HOURS, method, args };
    },
    title: ({ rows }) => `\`npm start\` with \`${method}\` on ${amount(rows)} training rows`,
  };
}

/** Ten times this is the paper's largest size. */
export const exampleOfOneWindow = example('dencast', 2800, 31, '2024-03-31');

/** The command that the manual gives for a large run. */
export const manualCommand = (method: string): Example => example(method, 6000, 139, '2024-07-17');

/** The errors of the method and of `avg`, from what the example printed with `--json`. */
export function errorsOf(output: string, { method }: ExampleInput): Answer {
  const { results }: { results: { method: string; rmse: number | null }[] } = JSON.parse(output);
  const errorOf = (name: string): number =>
    results.find((result) => result.method === name)?.rmse ?? Number.NaN;
  return { rmse: errorOf(method), avgRmse: errorOf('avg') };
}

/** A method that does not beat the mean has learned nothing, however quick it was. */
export function reviewErrors({ rmse, avgRmse }: Answer): Review {
  return {
    faults: rmse < avgRmse ? [] : ['the error is not below that of `avg`'],
    note: `RMSE ${Number(rmse).toFixed(2)} (\`avg\` ${Number(avgRmse).toFixed(2)})`,
  };
}
