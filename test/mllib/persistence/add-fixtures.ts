// Saves a fixture for each estimator that has none. Old fixtures stay: they must load for ever.
import { existsSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { Context } from 'rdd-ts';
import { create, ESTIMATORS, outputOf, ROWS, tableWith } from '../pipeline/estimators.js';

const sc = Context.inThread();
for (const estimator of ESTIMATORS) {
  const folder = fileURLToPath(new URL(`fixtures/${estimator.name}`, import.meta.url));
  if (existsSync(folder)) continue;
  const model = await create(estimator).fit(await tableWith(sc, ROWS));
  await model.save(folder);
  const output = await outputOf(model, sc, ROWS.slice(-4));
  writeFileSync(`${folder}/expected.json`, `${JSON.stringify(output)}\n`);
  console.log(`Added ${folder}`);
}
