import { Command, InvalidArgumentError, Option } from 'commander';
import { type Model, MopsoModel } from '../../mllib/index.js';
import { clusterSizes, ESTIMATORS, previewClusters } from '../../mllib/internal/index.js';
import type { Context } from '../../rdd/index.js';
import { displayPath } from '../../rdd/internal/index.js';
import { checkOutputPath, writeOutputFile } from '../../rdd/internal/storage.js';
import { readTable, UsageError } from '../../table/index.js';
import { addExamples } from '../examples.js';
import { printFolds } from '../fit/folds.js';
import { addOptionFlags, takesVector } from '../fit/option-flags.js';
import { checkNames, withTimeFlag, writeRows } from '../fit/output.js';
import { FEATURES, type FitFlags, isClustering, planFit } from '../fit/plan.js';
import { printAgreement, printModel, printSizes } from '../fit/summary.js';
import {
  addColumnFlags,
  addCommonFlags,
  addReadFlags,
  addWriteFlags,
  readOptionsOf,
  withContext,
} from '../flags.js';
import { printNote } from '../print.js';

type Flags = FitFlags & { predictionCol?: string };

async function fit(sc: Context, name: string, file: string, flags: Flags): Promise<void> {
  const input = await readTable(sc, file, readOptionsOf(flags));
  checkNames(input);
  const table = (await withTimeFlag(input, flags)).cache();
  const plan = await planFit(table, ESTIMATORS[name], flags);
  const { training, features } = plan;
  const { labelCol, ...added } = plan.columns;
  const isScored = flags.folds || isClustering(ESTIMATORS[name], flags);
  const target = labelCol ?? flags.target?.[0];
  if (isScored && target && [added.predictionCol, added.probabilityCol].includes(target)) {
    throw new UsageError(
      `The model's column "${target}" would replace the target before it is scored. ` +
        `Give it another name with --${target === added.predictionCol ? 'prediction' : 'probability'}-col.`,
    );
  }
  const pipeline = plan.makePipeline();
  if (flags.folds) await printFolds(plan, flags.folds, flags);
  const model = await pipeline.fit(training);
  const last = model.stages.at(-1) as Model;
  printModel(last);
  if (flags.model) {
    await model.save(flags.model);
    printNote(`Saved the model in ${flags.model}.`);
  }
  const output = model.transform(table);
  if (!isClustering(ESTIMATORS[name], flags))
    return flags.out ? writeRows(output, flags.out, flags) : undefined;

  const { predictionCol = 'prediction', seed = 0 } = flags;
  const sizes = await clusterSizes(output.cache(), predictionCol);
  printSizes(sizes);
  if (flags.out) await writeRows(output, flags.out, flags);
  if (flags.plot) {
    const { drawFigure } = await import('../fit/plot.js');
    const plain = features.every(({ type }) => type !== 'vector' && type !== 'string');
    const names = plain ? features.map((field) => field.name) : ['feature 1', 'feature 2'];
    const svg = drawFigure({
      title: `${name} on ${displayPath(file).split(/[\\/]/).at(-1)}`,
      preview: await previewClusters(output, { featuresCol: FEATURES, predictionCol, seed }),
      sizes,
      featureNames: names.map((feature) => (flags.scaler ? `${feature} (scaled)` : feature)),
      mopso: last instanceof MopsoModel ? last : undefined,
    });
    await writeOutputFile(flags.plot, [svg]);
    printNote(`Wrote ${flags.plot}.`);
  }
  if (flags.target) await printAgreement(output, flags.target[0], predictionCol);
}

function parseFolds(text: string): number {
  if (Number.isSafeInteger(Number(text)) && Number(text) >= 2) return Number(text);
  throw new InvalidArgumentError('Give a whole number of at least 2.');
}

function algorithmCommand(name: string, commandName = name): Command {
  const algorithm = ESTIMATORS[name];
  const { rules } = algorithm.estimator;
  const command = new Command(commandName)
    .description(algorithm.description)
    .argument('<file>', 'a data file or a glob')
    .option('--out <file>', 'write the rows with the new columns: .csv, .jsonl or .parquet')
    .option('--model <folder>', 'save the model for rdd predict');
  if (isClustering(algorithm, {})) command.option('--plot <file>', 'draw the clusters as SVG');
  if (algorithm.purpose === 'predict' || algorithm.purpose === 'either') {
    command.option('--folds <count>', 'first print cross-validated scores', parseFolds);
  }
  if (takesVector(rules)) {
    const fill = new Option('--impute <how>', 'fill missing features');
    command.addOption(fill.choices(['mean', 'median', 'mode']));
    const scale = new Option('--scaler <how>', 'scale the features first');
    command.addOption(scale.choices(['min-max', 'standard']));
  }
  addCommonFlags(addColumnFlags(command));
  addOptionFlags(command, rules);
  return addWriteFlags(addReadFlags(command)).action((file: string, flags: Flags) => {
    if (flags.plot && !isClustering(algorithm, flags)) {
      throw new UsageError(`--plot draws clusters, and with --target ${name} predicts instead.`);
    }
    if (flags.folds && isClustering(algorithm, flags)) {
      throw new UsageError('--folds scores predictions. Name the column to predict with --target.');
    }
    for (const path of [flags.out, flags.model, flags.plot]) if (path) checkOutputPath(path);
    return withContext(flags, (sc) => fit(sc, name, file, flags));
  });
}

/** `rdd fit ALGORITHM FILE` */
export function command(): Command {
  const group = new Command('fit')
    .usage('<algorithm> <file> [options]')
    .helpCommand(false)
    .configureHelp({ subcommandTerm: (algorithm) => algorithm.name() })
    .commandsGroup('Algorithms:');
  for (const [name, { deprecatedName }] of Object.entries(ESTIMATORS)) {
    group.addCommand(algorithmCommand(name));
    if (deprecatedName) group.addCommand(algorithmCommand(name, deprecatedName), { hidden: true });
  }
  return addExamples(
    group,
    'rdd fit kmeans customers.csv --features income,age --scaler standard --k 3 --model segments',
    'rdd fit dbscan points.csv --eps 0.5 --min-pts 10 --out clusters.csv --plot clusters.svg',
    'rdd fit linear plants.csv --target power --features irradiance,temperature',
    'rdd fit logistic customers.csv --target region --features income,age --folds 5',
  );
}
