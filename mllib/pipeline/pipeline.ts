import type { Table } from '../table/table.js';
import { type Estimator, Model, type Transformer } from './model.js';
import { OptionError } from './options.js';

/** A step of a pipeline. */
export type Stage = Estimator<Transformer> | Transformer;

function hasMethod(value: unknown, name: string): boolean {
  return typeof (value as Record<string, unknown> | null)?.[name] === 'function';
}

const isEstimator = (stage: Stage): stage is Estimator<Transformer> => hasMethod(stage, 'fit');

/** Chains stages: each is fitted on the table as the stages before it have transformed it. */
export class Pipeline implements Estimator<PipelineModel> {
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

  /** Every estimator reads the table again, so cache a table that is slow to read. */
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

/** A fitted pipeline. It can be saved when all its stages are the library's own. */
export class PipelineModel extends Model<{ stages: Transformer[] }> {
  /** @internal */
  static readonly format = { kind: 'pipeline', version: 1 };

  /** The fitted stages, in order. */
  get stages(): Transformer[] {
    return [...this.state.stages];
  }

  transform(table: Table): Table {
    return this.state.stages.reduce((current, stage) => stage.transform(current), table);
  }
}
