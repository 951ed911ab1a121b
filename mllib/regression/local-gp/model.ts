import type { Block, Column } from '../../../table/blocks.js';
import type { Field, Row, Table } from '../../../table/index.js';
import { columnLike, fieldLike, type Shape } from '../../core/numeric-columns.js';
import { encodeQueries } from '../../feature/inputs/encoding.js';
import { type Input, locateInputs, readInputs } from '../../feature/inputs/inputs.js';
import type { Points } from '../../feature/inputs/points.js';
import type { ModelBlocks } from '../../persistence/model-blocks.js';
import { Model } from '../../pipeline/model.js';
import { withRowResults } from '../prediction/row-results.js';
import { type CellMap, forecastInCells } from './cells.js';
import { metricOf } from './covariance.js';
import { type Forecaster, type Forecasts, forecast } from './forecasts.js';

/** How much a feature counts in the learned space. */
export interface FeatureScale {
  name: string;
  /** The distance that one standard deviation makes, or a change of category. 0 if constant. */
  scale: number;
}

interface LocalGpState {
  inputs: Input[];
  shape: Shape;
  predictionCol: string;
  forecaster: Forecaster;
  clusters: number;
  training: Points | { map: CellMap; cells: ModelBlocks<Points> };
}

/** The forecasts as table columns: the prediction, `lower`, `upper` and `unusual`. */
export function columnsOf(shape: Shape, [prediction, lower, upper, unusual]: Forecasts): Column[] {
  const columns = [prediction, lower, upper].map((values) => columnLike(shape, values));
  return [...columns, { type: 'boolean', values: unusual }];
}

/**
 * The learned scales, with the training rows. `transform` adds the prediction and the interval's
 * `lower` and `upper` ends, all shaped like the label, and `unusual`: true for a row that is near
 * no cluster, or has a category or a gap that training never showed.
 */
export class LocalGaussianProcessModel extends Model<LocalGpState> {
  /** @internal The kind is the class's first name, under which saved models are stored. */
  static readonly format = { kind: 'adaptive-dencast', version: 1 };

  /** The number of density clusters among the training rows, in the learned space. */
  get numClusters(): number {
    return this.state.clusters;
  }

  /** Each input's scale, then those of the series and the calendar features. */
  get featureScales(): FeatureScale[] {
    const { encoding, covariances } = this.state.forecaster;
    const metric = metricOf(covariances);
    return encoding.scales.map((name, i) => {
      const column = encoding.columns.findIndex(({ scale }) => scale === i);
      return { name, scale: Math.sqrt(metric[column] ?? 0) };
    });
  }

  /**
   * Adds the forecast columns. It is lazy. A row costs a scan of at most 65,536 training rows, and
   * two Cholesky factorisations for 110 of them.
   */
  transform<T, Result = T & Row>(table: Table<T>): Table<Result>;
  transform(table: Table): Table {
    const { inputs, shape, predictionCol, forecaster, training } = this.state;
    const { encoding } = forecaster;
    const indices = locateInputs(table, inputs);
    const queriesOf = (block: Block): Points =>
      encodeQueries(encoding, readInputs(block, inputs, indices));
    const fields: Field[] = [
      ...[predictionCol, 'lower', 'upper'].map((name) => fieldLike(shape, name)),
      { name: 'unusual', type: 'boolean' },
    ];
    if (!('cells' in training)) {
      return table.withBlockColumns(fields, (block) =>
        columnsOf(shape, forecast(forecaster, training, queriesOf(block))),
      );
    }
    const cells = training.cells.rdd(table.context);
    const queries = table.blocks.map(queriesOf);
    return withRowResults(table, fields, forecastInCells(forecaster, training.map, cells, queries));
  }

  /** Frees the workers' cache of a large table's rows. A later `transform` recomputes them. */
  unpersist(): void {
    const { training } = this.state;
    const source = 'cells' in training ? training.cells.source : [];
    if (!Array.isArray(source)) source.unpersist();
  }
}
