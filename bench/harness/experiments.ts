// Everything that the benchmark can measure, each giving one stored result.

import { ESTIMATE_WORKERS } from '../report/estimate.js';
import { median } from '../report/verdict.js';
import { dencast } from '../workloads/dencast.js';
import { dencastPlants } from '../workloads/dencast-plants.js';
import { kMeans } from '../workloads/estimators.js';
import { reviewErrors } from '../workloads/example.js';
import { KERNELS } from '../workloads/kernels.js';
import { sameNumbers, type Timed } from '../workloads/workload.js';
import {
  type Effort,
  type Measured,
  measure,
  measureInTurns,
  measureStartsInTurns,
} from './measure.js';
import type { CommandRun, Comparison, Finding, Rates, Scaling } from './results.js';
import {
  COMMANDS,
  type CommandRow,
  GROWTHS,
  type Growth,
  HEADLINES,
  ROWS,
  type Row,
  SPREAD_FITS,
} from './rows.js';
import { SYSTEM_NAMES, type System } from './systems.js';
import { partitionCosts, workerCosts } from './workers.js';

/** One run of the command. It measures each side once, however many rows use it. */
export class Session {
  readonly scale: number;
  readonly effort: Effort;
  readonly #measured = new Map<string, Promise<Measured>>();

  constructor(scale: number, effort: Effort) {
    this.scale = scale;
    this.effort = effort;
  }

  /** `times` multiplies the size of the input. A full-size one gets at least `least` runs. */
  measure(workload: Timed, system: System, times = 1, least = 1): Promise<Measured> {
    const key = `${workload.name} in ${SYSTEM_NAMES[system]}${times === 1 ? '' : `, size × ${times}`}`;
    let measured = this.#measured.get(key);
    if (!measured) {
      console.error(`Measuring ${key}`);
      // A plot's points need fewer runs than the table's figures.
      const repeats = Math.min(this.effort.repeats, times < 1 ? 3 : Number.POSITIVE_INFINITY);
      const effort = { ...this.effort, repeats, least: this.scale === 1 ? least : 1 };
      measured = measure(workload, system, times * this.scale, effort);
      this.#measured.set(key, measured);
    }
    return measured;
  }

  inTurns({ workload, ours, other }: Row): Promise<Measured[]> {
    console.error(`Measuring ${workload.name} in turns with ${SYSTEM_NAMES[other]}`);
    if (workload.kind === 'start')
      return measureStartsInTurns(workload, [ours, other], this.effort);
    return measureInTurns(workload, [ours, other], this.scale, this.effort);
  }
}

async function compare(session: Session, row: Row): Promise<Comparison> {
  const { workload, target } = row;
  const oursTwice = row.other === 'one-core' || row.other === 'ssh';
  const side = (system: System): Promise<Measured> =>
    session.measure(workload, system, 1, HEADLINES.has(row.id) ? 3 : 1);
  const [ours, other] =
    oursTwice || workload.answerOf
      ? await session.inTurns(row)
      : [await side(row.ours), await side(row.other)];
  const input = workload.input(session.scale);
  const mllib =
    row.other === 'spark' &&
    ['kmeans', 'linear', 'logistic', 'mixture', 'boosting'].includes(workload.name);
  return {
    kind: 'comparison',
    title: workload.title(input) + (row.ours === 'ours-cli' ? ', through `rdd run`' : ''),
    against: mllib ? 'MLlib' : SYSTEM_NAMES[row.other],
    target,
    ours: ours.measurement,
    other: other.measurement,
    ...(oursTwice
      ? sameNumbers(ours.answer, other.answer, 0)
      : workload.review(ours.answer, other.answer, input)),
  };
}

async function growth(
  session: Session,
  { workload, scales, target, size, review }: Growth,
): Promise<Comparison> {
  const [small, large] = scales.map((times) => workload.input(times * session.scale));
  const ours = await session.measure(workload, 'ours', scales[0]);
  const other = await session.measure(workload, 'ours', scales[1]);
  const reviews = [review(ours.answer, small), review(other.answer, large)];
  return {
    kind: 'comparison',
    title: workload.title(small),
    against: `rdd-ts on ${size(large)}`,
    target,
    ours: ours.measurement,
    other: other.measurement,
    faults: reviews.flatMap(({ faults }) => faults),
    note: reviews.map(({ note }) => note).join('; against '),
  };
}

async function command(session: Session, { workload, target }: CommandRow): Promise<CommandRun> {
  const { measurement, answer } = await session.measure(workload, 'ours');
  return {
    kind: 'command',
    title: workload.title(workload.input(session.scale)),
    measurement,
    rmse: Number(answer.rmse),
    avgRmse: Number(answer.avgRmse),
    target,
    faults: reviewErrors(answer).faults,
  };
}

async function scaling(session: Session): Promise<Scaling> {
  const points: Scaling['points'] = [];
  const algorithms = [['DENCAST', dencast] as const, ['k-means', kMeans] as const];
  for (const [algorithm, workload] of algorithms) {
    for (const times of [1 / 8, 1 / 4, 1 / 2, 1]) {
      points.push({
        algorithm,
        rows: workload.input(times * session.scale).rows,
        oneCore: (await session.measure(workload, 'one-core', times)).measurement.seconds,
        twoCores: (await session.measure(workload, 'ours', times)).measurement.seconds,
      });
    }
  }
  return { kind: 'scaling', points };
}

async function kernels(session: Session): Promise<Rates> {
  const rate = async (workload: Timed, system: System): Promise<number> => {
    const { measurement, answer } = await session.measure(workload, system);
    return Number(answer.multiplyAdds) / median(measurement.seconds);
  };
  const rates: Rates['rates'] = [];
  for (const { title, type, ours, blas } of KERNELS) {
    const mine = ours && (await rate(ours, 'one-core'));
    rates.push({ title, type, ours: mine, blas: await rate(blas, 'blas') });
  }
  return { kind: 'rates', rates };
}

export interface Experiment {
  id: string;
  run(session: Session): Promise<Finding>;
}

function spreadFits(name: string, costs: typeof workerCosts | typeof partitionCosts): Experiment[] {
  return SPREAD_FITS.map(({ workload, times }) => ({
    id: `${name}/${workload.name}`,
    run: ({ scale, effort }) => costs(workload, times * scale, effort),
  }));
}

export const EXPERIMENTS: Experiment[] = [
  ...ROWS.map((row) => ({ id: row.id, run: (session: Session) => compare(session, row) })),
  { id: 'kernels', run: kernels },
  { id: 'scaling', run: scaling },
  ...GROWTHS.map((row) => ({ id: row.id, run: (session: Session) => growth(session, row) })),
  ...COMMANDS.map((row) => ({ id: row.id, run: (session: Session) => command(session, row) })),
  ...spreadFits('workers', workerCosts),
  {
    // The paper's largest size, on only the two set-ups that the estimate needs.
    id: 'workers/dencast-plants-20m',
    run: ({ scale, effort }) => workerCosts(dencastPlants, 20 * scale, effort, ESTIMATE_WORKERS),
  },
  ...spreadFits('partitions', partitionCosts),
];
