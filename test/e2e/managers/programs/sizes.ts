// Prints the threads and memory of every worker.
import { Context } from 'rdd-ts';
import { workerSizes } from '../../../support/worker-sizes.js';

await using sc = await Context.start({ progress: false });
console.log((await workerSizes(sc)).join(', '));
