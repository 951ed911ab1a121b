// One distributed DENCAST fit on the columns a to d of a file. It prints a digest of the clusters.
// Given a number, it pauses in that job of the fit.
import { createHash } from 'node:crypto';
import { Context } from 'rdd-ts';
import { Dencast, readTable, VectorAssembler } from 'rdd-ts/mllib';
import { pauseInJob } from '../../../support/pause.js';

const [input, pauseAt] = process.argv.slice(2);
await using sc = await Context.start(pauseAt ? { heartbeatTimeout: 3000 } : {});
const table = await readTable(sc, input, { partitions: 8 });
const rows = new VectorAssembler({ inputCols: ['a', 'b', 'c', 'd'] }).transform(table);

const jobsSoFar = pauseInJob(sc, Number(pauseAt));
const model = await new Dencast({ minSim: 0.9995, minPts: 5, seed: 1 }).fit(rows);
const jobs = jobsSoFar();

const digest = createHash('sha256');
for await (const row of model.transform(rows).rdd) digest.update(`${row.prediction} ${row.core},`);
console.log(JSON.stringify({ ...model.summary, jobs, digest: digest.digest('hex') }));
