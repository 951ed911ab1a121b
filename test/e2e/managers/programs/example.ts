// examples/dencast.ts itself, which pauses in the job PAUSE_IN_JOB and says how many it ran.
import { Context } from 'rdd-ts';
import { pauseInJob } from '../../../support/pause.js';

const { start } = Context;
Context.start = async (options) => {
  const sc = await start(options);
  const jobs = pauseInJob(sc, Number(process.env.PAUSE_IN_JOB));
  process.on('exit', () => console.error(`${jobs()} jobs`));
  return sc;
};
await import('../../../../examples/dencast.js');
