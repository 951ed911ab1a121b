// From the flags of `rdd fit` to a pipeline, and the rows to fit it on.
import * as ml from '../../mllib/index.js';
import { ESTIMATORS, type EstimatorEntry, type ScoredColumns } from '../../mllib/internal/index.js';
import { findColumn } from '../../table/blocks.js';
import type { ColumnFlags, CommonFlags, ReadFlags, WriteFlags } from '../flags.js';
import { printNote } from '../print.js';
import { optionsOf, takesVector } from './option-flags.js';
import { TIME, workingColumn } from './output.js';

type Stage = ml.Pipeline['stages'][number];

/** The parsed flags that every algorithm of `rdd fit` shares. */
export interface FitFlags extends CommonFlags, ColumnFlags, ReadFlags, WriteFlags {
  impute?: ml.ImputerOptions['strategy'];
  scaler?: 'min-max' | 'standard';
  out?: string;
  model?: string;
  plot?: string;
  folds?: number;
  weightCol?: string;
  validationIndicatorCol?: string;
}

/** A pipeline, the rows to fit it on, and the input columns that it learns from. */
export interface FitPlan {
  /** It captures only plain data, so a task can call it. */
  makePipeline: () => ml.Pipeline;
  columns: ScoredColumns & { timeCol?: string };
  training: ml.Table;
  features: ml.Field[];
}

/** The working column that holds the assembled feature vector. */
export const FEATURES = workingColumn('features');
const TARGETS = workingColumn('targets');

/** Whether this run finds clusters, as opposed to predicting a target or preparing features. */
export const isClustering = ({ purpose }: EstimatorEntry, flags: FitFlags): boolean =>
  purpose === 'cluster' || (purpose === 'either' && !flags.target);

const fieldOf = (table: ml.Table, name: string): ml.Field => table.schema[table.indexOf(name)];
const namesOf = (fields: ml.Field[]): string[] => fields.map(({ name }) => name);

function chooseFeatures(table: ml.Table, flags: FitFlags, targets: string[]): ml.Field[] {
  if (flags.features) {
    const fields = flags.features.map((name) => fieldOf(table, name));
    const both = namesOf(fields).find((name) => targets.includes(name));
    if (both) throw new ml.UsageError(`"${both}" is in both --features and --target.`);
    return fields;
  }
  const { time, series, weightCol, validationIndicatorCol } = flags;
  const roles = [targets, time, series, weightCol, validationIndicatorCol].flatMap(
    (own) => own ?? [],
  );
  const taken = [TIME, ...roles.map((name) => fieldOf(table, name).name)];
  const free = table.schema.filter(({ name }) => !taken.includes(name));
  const isNumeric = ({ type }: ml.Field): boolean => type !== 'string' && type !== 'time';
  const fields = free.filter(isNumeric);
  if (fields.length === 0) {
    throw new ml.UsageError('The file has no numeric column to learn from. Give --features.');
  }
  const unused = namesOf(free.filter((field) => !isNumeric(field)));
  printNote(
    `Features: ${namesOf(fields).join(', ')}.` +
      (unused.length > 0 ? ` Not numbers, so left out: ${unused.join(', ')}.` : '') +
      ' Choose others with --features.',
  );
  return fields;
}

async function refuseMissing(table: ml.Table, features: ml.Field[]): Promise<void> {
  const numeric = features.filter(({ type }) => type !== 'string');
  const { columns } = await table.select(namesOf(numeric)).describe();
  const gaps = columns.filter(({ missing }) => missing > 0);
  if (gaps.length === 0) return;
  throw new ml.DataError(
    `Values are missing in ${gaps.map(({ name, missing }) => `"${name}" (${missing})`).join(', ')}. ` +
      'Fill them with --impute mean, or leave those columns out of --features.',
  );
}

/** The stages that make one vector of the features. Text is one-hot encoded. */
function vectorStages(
  features: ml.Field[],
  { impute, scaler }: Pick<FitFlags, 'impute' | 'scaler'>,
): Stage[] {
  const stages: Stage[] = [];
  const inputCols = features.map(({ name, type }) => {
    if (type !== 'string') return name;
    const outputCol = workingColumn(`encoded ${name}`);
    stages.push(
      new ml.StringIndexer({ inputCol: name, outputCol, handleInvalid: 'keep' }),
      new ml.OneHotEncoder({ inputCol: outputCol, handleInvalid: 'keep' }),
    );
    return outputCol;
  });
  stages.push(new ml.VectorAssembler({ inputCols, outputCol: FEATURES }));
  if (impute) stages.push(new ml.Imputer({ inputCols: [FEATURES], strategy: impute }));
  if (scaler === 'min-max') stages.push(new ml.MinMaxScaler({ inputCol: FEATURES }));
  if (scaler === 'standard') {
    stages.push(new ml.StandardScaler({ inputCol: FEATURES, withMean: true }));
  }
  return stages;
}

function hasAll(row: ml.Row, names: string[]): boolean {
  return names.every((name) => row[name] !== null && !Number.isNaN(row[name]));
}

async function labelledRows(table: ml.Table, targets: string[]): Promise<ml.Table> {
  const { rows, columns } = await table.select(targets).describe();
  if (columns.every(({ missing }) => missing === 0)) return table;
  const kept = table.filter((row) => hasAll(row, targets));
  const left = rows - (await kept.count());
  printNote(`A target is missing in ${left} of ${rows} rows, which are not learned from.`);
  return kept;
}

function targetsOf(table: ml.Table, algorithm: EstimatorEntry, flags: FitFlags): string[] {
  const labelled = findColumn(table.schema, 'label') >= 0 && algorithm.purpose === 'predict';
  const targets = flags.target ?? (labelled ? ['label'] : []);
  if (algorithm.purpose === 'predict' && targets.length === 0) {
    throw new ml.UsageError('Name the column to predict with --target.');
  }
  if (algorithm.purpose === 'cluster' && targets.length > 1) {
    throw new ml.UsageError('For clustering, --target is the one column of known classes.');
  }
  return targets.map((name) => fieldOf(table, name).name);
}

/**
 * The column to read times from. A timestamp column is used directly, so that `rdd predict` does
 * not need --time.
 */
function timeColumn(table: ml.Table, parts: string[]): string {
  return parts.length === 1 && fieldOf(table, parts[0]).type === 'time' ? parts[0] : TIME;
}

/** The algorithm's classifier if the target is text, and otherwise the algorithm itself. */
function forTargets(
  table: ml.Table,
  algorithm: EstimatorEntry,
  targets: string[],
  flags: FitFlags,
): EstimatorEntry {
  if (!algorithm.classifier || targets.length !== 1) return algorithm;
  const { name, type } = fieldOf(table, targets[0]);
  if (type === 'boolean') {
    printNote(
      `"${name}" is predicted as a number. For classes, use rdd fit ${algorithm.classifier}.`,
    );
  }
  if (type !== 'string') return algorithm;
  const classifier = ESTIMATORS[algorithm.classifier];
  const given = Object.keys(optionsOf(flags, algorithm.estimator.rules));
  const odd = given.find((option) => !(option in classifier.estimator.rules));
  if (odd)
    throw new ml.UsageError(`--${odd} is for a target of numbers, and "${name}" holds text.`);
  return classifier;
}

/** Chooses the features and targets, and builds the pipeline that ends with the estimator. */
export async function planFit(
  table: ml.Table,
  named: EstimatorEntry,
  flags: FitFlags,
): Promise<FitPlan> {
  const targets = targetsOf(table, named, flags);
  const algorithm = forTargets(table, named, targets, flags);
  const { rules } = algorithm.estimator;
  const vector = takesVector(rules);
  const features = vector || 'inputCols' in rules ? chooseFeatures(table, flags, targets) : [];
  if (vector && !flags.impute && algorithm.purpose !== 'prepare')
    await refuseMissing(table, features);

  let training = table;
  if (targets.length > 0 && !isClustering(algorithm, flags)) {
    training = await labelledRows(table, targets);
    if (targets.length > 1) {
      training = new ml.VectorAssembler({ inputCols: targets, outputCol: TARGETS }).transform(
        training,
      );
    }
  }
  const fromCommonFlags = {
    featuresCol: FEATURES,
    ...(vector && {
      inputCol: FEATURES,
      outputCol: algorithm.estimator === ml.Pca ? 'components' : 'scaled',
    }),
    inputCols: namesOf(features),
    labelCol: targets.length > 1 ? TARGETS : targets[0],
    timeCol: flags.time && timeColumn(table, flags.time),
    seriesCol: flags.series,
    seed: flags.seed,
  };
  const options: Record<string, unknown> = {
    ...Object.fromEntries(Object.entries(fromCommonFlags).filter(([name]) => name in rules)),
    ...optionsOf(flags, rules),
  };
  const { estimator: Estimator } = algorithm;
  const preparation = { impute: flags.impute, scaler: flags.scaler };
  const makePipeline = (): ml.Pipeline =>
    new ml.Pipeline([
      ...(vector ? vectorStages(features, preparation) : []),
      new Estimator(options as never),
    ]);
  const nameOf = (option: string): string => (options[option] ?? rules[option]?.fallback) as string;
  const columns = {
    labelCol: fromCommonFlags.labelCol,
    timeCol: fromCommonFlags.timeCol,
    predictionCol: nameOf('predictionCol'),
    probabilityCol: nameOf('probabilityCol'),
  };
  return { makePipeline, columns, training, features };
}
