import type { Table } from '../../table/index.js';
import { saveModel } from '../persistence/save.js';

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
 * To write a model of your own, extend this class, implement `transform`, and give the class a
 * static `format` with a `kind` of your choice and the `version` of its state. Loading rebuilds it
 * with `new Subclass(state)`; another process must pass the class to {@link loadModel}.
 *
 * @example
 * ```ts
 * class Constant extends Model<{ value: number }> {
 *   static readonly format = { kind: 'constant', version: 1 };
 *   transform(table: Table): Table {
 *     const { value } = this.state;
 *     return table.withColumn('prediction', () => value);
 *   }
 * }
 * await new Constant({ value: 3 }).save('constant-model');
 * const loaded = await loadModel('constant-model', { models: [Constant] });
 * loaded instanceof Constant; // => true
 * ```
 */
export abstract class Model<State extends object = object> implements Transformer {
  /** Everything that `save` stores. The layout of a built-in model's state is not public. */
  protected readonly state: State;

  /**
   * Freezes the state and keeps it. To be saved, it may hold only primitives other than bigints and
   * symbols, arrays, plain objects, typed arrays and other models. A subclass that names no state
   * type may leave the argument out.
   */
  constructor(...[state]: object extends State ? [state?: State] : [state: State]) {
    this.state = Object.freeze(state) as State;
  }

  /** Adds the model's columns. It checks the input columns now, and computes when an action runs. */
  abstract transform(table: Table): Table;

  /**
   * Writes the model to a folder for `loadModel`, replacing a model that is there. A failure leaves
   * the folder as it was. Training rows that the model holds are streamed, never collected.
   */
  save(folder: string): Promise<void> {
    return saveModel(this, folder);
  }
}
