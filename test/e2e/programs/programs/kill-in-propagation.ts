// Runs examples/dencast.ts, and kills one of its workers as the third round of propagation is set up.
// A watcher in another process could miss the rounds, which take well under a second each.
import { RDD } from 'rdd-ts';

const FATAL_ROUND = 3;

const { setName } = RDD.prototype;
let rounds = 0;
RDD.prototype.setName = function (this: RDD<unknown>, name: string): RDD<unknown> {
  if (name === 'propagation' && ++rounds === FATAL_ROUND)
    process.kill(this.context.workers[0].pid, 'SIGKILL');
  return setName.call(this, name);
};

await import('../../../../examples/dencast.js');
