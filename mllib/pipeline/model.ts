import type { Table } from '../table/table.js';
import { saveModel } from './store/save.js';

/** Adds columns to a table. */
export interface Transformer {
  /** Synchronous and lazy: it checks the columns, and computes nothing until an action runs. */
  transform(table: Table): Table;
}

/** An algorithm with its options. It keeps nothing of the tables that it is fitted on. */
export interface Estimator<Fitted extends Transformer = Model> {
  /** Learns from the table. The same rows, partitions and seed give the same model. */
  fit(table: Table): Promise<Fitted>;
}

/**
 * What an estimator has learned. It never changes.
 *
 * A subclass has a static `format` and is rebuilt by `new Subclass(state)`. A state is data:
 * primitives, arrays, plain objects, typed arrays, other models and ModelBlocks.
 */
export abstract class Model<State extends object = object> implements Transformer {
  /** @internal */
  readonly state: State;

  /** @internal */
  constructor(state: State) {
    this.state = Object.freeze(state);
  }

  abstract transform(table: Table): Table;

  /**
   * Writes the model to a folder for `loadModel`, replacing a model that is there. A failure leaves
   * the folder as it was. Training rows that the model holds are streamed, never collected.
   */
  save(folder: string): Promise<void> {
    return saveModel(this, folder);
  }
}
