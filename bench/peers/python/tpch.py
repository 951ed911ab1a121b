"""The queries of workloads/tpch.ts, for the peers in Python."""

import time
from collections.abc import Callable
from datetime import date
from decimal import Decimal


def cell(value: object) -> object:
    if isinstance(value, date):
        return value.isoformat()
    return float(value) if isinstance(value, Decimal) else value


def program(ask: Callable, rows_of: Callable) -> Callable:
    """`ask` takes a query's SQL and the paths of its tables. `rows_of` reads its result, untimed."""

    def load(given: dict, _partitions: int) -> Callable:
        def run() -> Callable[[], dict]:
            seconds, results = [], []
            for query in given["queries"]:
                paths = {name: f"{given['folder']}/{name}.parquet" for name in query["tables"]}
                start = time.perf_counter()
                results.append(ask(query["sql"], paths))
                seconds.append(time.perf_counter() - start)
            return lambda: {
                "seconds": seconds,
                "results": [[list(map(cell, row)) for row in rows_of(r)] for r in results],
            }

        return run

    return load
