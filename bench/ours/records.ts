// The RDD workloads on text keys and objects. peers/java/Records.java has the same.
import type { Context, RDD } from 'rdd-ts';
import type { Reading } from '../workloads/readings.js';
import { type RecordsInput, termOf, weightOf } from '../workloads/records.js';
import type { Program } from './program.js';
import { digest, digestSorted } from './shuffles.js';

function readingsOf(sc: Context, { path }: RecordsInput, partitions: number): RDD<Reading> {
  return sc
    .textFile(path, partitions)
    .filter((line) => !line.startsWith('site,'))
    .map((line) => {
      const cells = line.split(',');
      return { site: cells[0], meter: cells[1], kwh: Number(cells[2]), status: Number(cells[3]) };
    });
}

const textSum: Program<RecordsInput> = (sc, input, partitions) => ({
  run: () =>
    digest(
      readingsOf(sc, input, partitions)
        .map((row) => [row.meter, row.kwh])
        .reduceByKey((a, b) => a + b, partitions)
        .map(([meter, kwh]) => weightOf(meter) * kwh),
    ),
});

const objectJoin: Program<RecordsInput> = (sc, input, partitions) => ({
  run() {
    const meters = sc
      .textFile(input.metersPath, partitions)
      .map((line) => {
        const cells = line.split(',');
        return { meter: cells[0], tariff: cells[1] };
      })
      .keyBy((row) => row.meter);
    return digest(
      readingsOf(sc, input, partitions)
        .keyBy((row) => row.meter)
        .join(meters, partitions)
        .map(([, [reading, meter]]) => termOf(reading) * weightOf(meter.tariff)),
    );
  },
});

const objectGroup: Program<RecordsInput> = (sc, input, partitions) => ({
  run: () =>
    digest(
      readingsOf(sc, input, partitions)
        .keyBy((row) => row.meter)
        .groupByKey(partitions)
        .map(([, rows]) => rows.length * rows.reduce((sum, row) => sum + termOf(row), 0)),
    ),
});

function scanSorted(rows: Iterable<Reading>) {
  const part = { count: 0, checksum: 0, descents: 0, first: '', last: '' };
  for (const row of rows) {
    if (part.count++ === 0) part.first = row.meter;
    if (row.meter < part.last) part.descents++;
    part.last = row.meter;
    part.checksum += termOf(row);
  }
  return part.count > 0 ? [part] : [];
}

const objectSort: Program<RecordsInput> = (sc, input, partitions) => ({
  run: () =>
    digestSorted(
      readingsOf(sc, input, partitions)
        .sortBy((row) => row.meter, true, partitions)
        .mapPartitions(scanSorted),
    ),
});

export const RECORD_PROGRAMS = {
  'text-sum': textSum,
  'object-join': objectJoin,
  'object-group': objectGroup,
  'object-sort': objectSort,
};
