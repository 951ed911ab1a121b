"""The RDD workloads, operator for operator as in ours/shuffles.ts."""

import os
import sys
from array import array
from collections.abc import Callable, Iterable
from operator import add

from pyspark import RDD, SparkContext, cloudpickle

CHUNK_ROWS = 4096
Job = Callable[[], Callable[[], dict]]

# The workers cannot import this file, so its functions travel as those of a main script do.
cloudpickle.register_pickle_by_value(sys.modules[__name__])
sc = SparkContext()


def pairs_of(file: dict, partitions: int) -> RDD:
    path = file["path"]

    def read_chunk(start: int) -> Iterable:
        with open(path, "rb") as stream:
            stream.seek(start * 8)
            numbers = array("i", stream.read(CHUNK_ROWS * 8))
        return zip(numbers[0::2], numbers[1::2])

    return sc.range(0, file["rows"], CHUNK_ROWS, partitions).flatMap(read_chunk)


def digest(terms: RDD) -> Callable[[], dict]:
    count, checksum = terms.aggregate(
        (0, 0),
        lambda sums, term: (sums[0] + 1, sums[1] + term),
        lambda a, b: (a[0] + b[0], a[1] + b[1]),
    )
    return lambda: {"count": count, "checksum": checksum}


def word_count(file: dict, partitions: int) -> Job:
    # Hadoop would otherwise cut every 32 MB, whatever the partition count.
    split = os.path.getsize(file["path"]) // partitions
    sc._jsc.hadoopConfiguration().setLong("mapreduce.input.fileinputformat.split.minsize", split)
    return lambda: digest(
        sc.textFile(file["path"], partitions)
        .flatMap(lambda line: line.split(" "))
        .map(lambda word: (word, 1))
        .reduceByKey(add, partitions)
        .map(lambda pair: (len(pair[0]) + ord(pair[0][0])) * pair[1])
    )


def reduce_by_key(file: dict, partitions: int) -> Job:
    return lambda: digest(
        pairs_of(file, partitions)
        .reduceByKey(add, partitions)
        .map(lambda pair: (pair[0] % 1009 + 1) * pair[1])
    )


def join(files: dict, partitions: int) -> Job:
    return lambda: digest(
        pairs_of(files["left"], partitions)
        .join(pairs_of(files["right"], partitions), partitions)
        .map(lambda pair: (pair[0] % 1009 + 1) * (pair[1][0] * 2 + pair[1][1]))
    )


def scan_sorted(pairs: Iterable) -> list:
    count = checksum = descents = first = last = 0
    for key, value in pairs:
        if count == 0:
            first = key
        if key < last:
            descents += 1
        count += 1
        last = key
        checksum += (key % 1009 + 1) * value
    return [(count, checksum, descents, first, last)] if count else []


def sort_by_key(file: dict, partitions: int) -> Job:
    def run() -> Callable[[], dict]:
        ordered = pairs_of(file, partitions).sortByKey(True, partitions)
        counts, checksums, descents, firsts, lasts = zip(*ordered.mapPartitions(scan_sorted).collect())
        across = sum(first < last for first, last in zip(firsts[1:], lasts))
        return lambda: {
            "count": sum(counts),
            "checksum": sum(checksums),
            "descents": sum(descents) + across,
        }

    return run


def shares_of(page: tuple) -> list:
    targets, rank = page[1]
    share = rank / len(targets)
    return [(target, share) for target in targets]


def pagerank(file: dict, partitions: int) -> Job:
    def run() -> Callable[[], dict]:
        links = pairs_of(file, partitions).groupByKey(partitions).mapValues(list).cache()
        ranks = links.mapValues(lambda _: 1.0)
        for _ in range(file["rounds"]):
            shares = links.join(ranks, partitions).flatMap(shares_of)
            ranks = shares.reduceByKey(add, partitions).mapValues(lambda total: 0.15 + 0.85 * total)
        answer = digest(ranks.map(lambda pair: (pair[0] % 1009 + 1) * pair[1]))
        links.unpersist()
        return answer

    return run


PROGRAMS = {
    "word-count": word_count,
    "reduce-by-key": reduce_by_key,
    "join": join,
    "sort-by-key": sort_by_key,
    "pagerank": pagerank,
}
