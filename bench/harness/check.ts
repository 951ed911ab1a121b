import type { Answer, AnyWorkload } from '../workloads/workload.js';
import { Contestant } from './contestant.js';
import { ourCommand, programCommand } from './systems.js';

/** Not a power of two, nor the number of cores. */
const PARTITIONS = 3;

async function answerOf(server: Contestant, workload: AnyWorkload, input: object): Promise<Answer> {
  if (workload.kind === 'start') {
    await using program = new Contestant(
      `check-${workload.name}`,
      programCommand(workload, 'ours'),
    );
    return workload.answerOf?.(await program.output()) ?? (await program.next());
  }
  await server.ask({ step: 'load', program: workload.program, input, partitions: PARTITIONS });
  await server.ask({ step: 'run' });
  return server.ask({ step: 'answer' });
}

/** Runs our side on tiny inputs, against the naive answers. It needs no peer and times nothing. */
export async function* checkAnswers(
  workloads: AnyWorkload[],
): AsyncGenerator<{ workload: string; faults: string[] }> {
  await using server = new Contestant('check', ourCommand('local', 2));
  for (const workload of workloads) {
    const input = workload.input(workload.tiny);
    const answer = await answerOf(server, workload, input);
    const { faults, shortfalls = [] } = workload.review(answer, workload.reference(input), input);
    yield { workload: workload.name, faults: [...faults, ...shortfalls] };
  }
}
