// Predicts which customers leave, on simulated rows: a pipeline, a search for its penalty, and scores
// on rows that neither has seen. Run it with: npx rdd run examples/classification.ts
import { Context } from 'rdd-ts';
import * as ml from 'rdd-ts/mllib';

await using sc = await Context.start();

const customers = sc.range(0, 5000, 1, 4).map((id) => {
  const random = new ml.Random(1, id);
  const plan = ['monthly', 'yearly', 'family'][random.int(3)];
  const [months, complaints] = [random.int(60), random.int(5)];
  const risk = 0.9 * complaints - 0.08 * months + (plan === 'monthly' ? 1 : -1);
  const churned = random.next() < 1 / (1 + Math.exp(-risk));
  return { plan, months: random.next() < 0.05 ? null : months, complaints, churned };
});
const [train, test] = (await ml.Table.fromRdd(customers)).cache().randomSplit([0.8, 0.2], 1);
const columns = { labelCol: 'churned' };

// The imputer and the encoders are fitted anew inside each fold.
const search = await new ml.CrossValidator({
  estimator: (options) =>
    new ml.Pipeline([
      new ml.StringIndexer({ inputCol: 'plan', outputCol: 'planCode' }),
      new ml.OneHotEncoder({ inputCol: 'planCode' }),
      new ml.VectorAssembler({ inputCols: ['planCode', 'months', 'complaints'] }),
      new ml.Imputer(),
      new ml.LogisticRegression({ ...columns, ...options }),
    ]),
  grid: { regParam: [0.001, 0.1, 10] },
  metric: (scored) => ml.logLoss(scored, columns),
}).fit(train);

for (const { options, mean } of search.results) {
  console.log(`regParam ${options.regParam}: log loss ${mean.toFixed(3)}`);
}
const scored = search.transform(test);
console.log(`Best regParam: ${search.bestOptions.regParam}`);
console.log(`Test AUC: ${(await ml.areaUnderRoc(scored, columns)).toFixed(3)}`);
console.log(await ml.confusionMatrix(scored, columns));
