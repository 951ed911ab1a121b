// The drivers of s3-cluster.suite.ts. Usage: rdd run jobs.ts JOB ARGUMENT...
import { Context } from 'rdd-ts';
import { readTable } from 'rdd-ts/mllib';

const [job, ...args] = process.argv.slice(2);
await using sc = await Context.start({
  progress: false,
  heartbeatTimeout: job === 'lose' ? 2000 : 10_000,
});

/** The number of lines, and the sum of the numbers that they start with. */
const summary = (lines) =>
  lines.aggregate(
    [0, 0],
    ([count, sum], line) => [count + 1, sum + (Number.parseInt(line, 10) || 0)],
    (a, b) => [a[0] + b[0], a[1] + b[1]],
  );

const JOBS = {
  /** Lines of 1,000 bytes each. */
  generate: (path, lines) =>
    sc
      .range(0, Number(lines), 1, 4)
      .map((i) => `${i},`.padEnd(999, 'x'))
      .saveAsTextFile(path),
  async copy(from, to) {
    await sc.textFile(from).saveAsTextFile(to);
    return summary(sc.textFile(to));
  },
  async copyTable(from, to) {
    const table = await readTable(sc, from, { header: false });
    await table.withColumn('key', (row) => row.c1 % 3).writeParquet(to, { partitionBy: 'key' });
    return (await readTable(sc, to)).count();
  },
  async passes(path) {
    const lines = sc.textFile(path);
    return [await summary(lines), await summary(lines), await summary(sc.textFile(path, 7))];
  },
  async tablePasses(path) {
    const table = await readTable(sc, path, { header: false });
    return [await table.count(), await table.count(), await table.count()];
  },
  async logs(pattern) {
    const { hostname } = await import('node:os');
    return sc
      .textFile(pattern)
      .map((line) => `${line} read on ${hostname()}`)
      .collect();
  },
  async lose(pattern) {
    const lines = sc.textFile(pattern);
    console.error(`listed ${await lines.count()}`);
    await new Promise((resume) => process.stdin.once('data', resume));
    process.stdin.destroy();
    return lines.count();
  },
};
console.log(JSON.stringify((await JOBS[job](...args)) ?? null));
