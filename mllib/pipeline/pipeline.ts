import { OptionError } from '../../rdd/internal/common.js';
import type { Row, Table } from '../../table/index.js';
import { type Estimator, Model, type Transformer } from './model.js';

/** A step of a pipeline. */
export type Stage = Estimator<Transformer> | Transformer;

function hasMethod(value: unknown, name: string): boolean {
  return typeof (value as Record<string, unknown> | null)?.[name] === 'function';
}

/** Whether a value can be fitted. */
export const isEstimator = (stage: unknown): stage is Estimator<Transformer> =>
  hasMethod(stage, 'fit');

/**
 * Chains stages: each is fitted on the table as the stages before it have transformed it.
 *
 * @example
 * ```ts
 * const table = await Table.fromRdd(sc.parallelize([{ x: 0 }, { x: 1 }, { x: 9 }]));
 * const assembler = new VectorAssembler({ inputCols: ['x'] });
 * const model = await new Pipeline([assembler, new KMeans({ k: 2 })]).fit(table);
 * model.stages.length; // => 2
 * ```
 */
export class Pipeline implements Estimator<PipelineModel> {
  /** The estimators and transformers, in the order in which they run. */
  readonly stages: readonly Stage[];

  constructor(stages: readonly Stage[]) {
    if (!Array.isArray(stages)) {
      throw new OptionError('Pipeline takes an array of stages: new Pipeline([first, second]).');
    }
    const bad = stages.findIndex((stage) => !isEstimator(stage) && !hasMethod(stage, 'transform'));
    if (bad >= 0) {
      throw new OptionError(
        `Stage ${bad + 1} of the Pipeline has neither fit nor transform. Is "new" missing?`,
      );
    }
    this.stages = Object.freeze([...stages]);
  }

  /** Fits the stages in order. Every estimator reads the table again, so cache a slow one. */
  async fit(table: Table): Promise<PipelineModel> {
    const stages: Transformer[] = [];
    let current = table;
    for (const stage of this.stages) {
      current = stages.at(-1)?.transform(current) ?? current;
      stages.push(isEstimator(stage) ? await stage.fit(current) : stage);
    }
    return new PipelineModel({ stages });
  }
}

/** A fitted pipeline. It can be saved when every stage is a {@link Model}. */
export class PipelineModel extends Model<{ stages: Transformer[] }> {
  /** @internal */
  static readonly format = { kind: 'pipeline', version: 1 };

  /** The fitted stages, in order. */
  get stages(): Transformer[] {
    return [...this.state.stages];
  }

  /** Applies every stage in order, lazily. */
  transform<T, Result = T & Row>(table: Table<T>): Table<Result>;
  transform(table: Table): Table {
    return this.state.stages.reduce((current, stage) => stage.transform(current), table);
  }
}
