"""The table workloads in Polars, through its lazy API."""

from collections.abc import Callable

import polars as pl
import polars_h2o
import tpch
from totals import totals_answer


def query(key: str, rows: Callable[[dict], pl.LazyFrame]) -> Callable:
    def load(given: dict, _partitions: int) -> Callable:
        def run() -> Callable[[], dict]:
            result = rows(given).group_by(key).agg(pl.col("kwh").sum()).collect()
            return lambda: totals_answer(result[key].to_list(), result["kwh"].to_list())

        return run

    return load


def ask_files(sql: str, paths: dict) -> pl.DataFrame:
    tables = {name: pl.scan_parquet(path) for name, path in paths.items()}
    return pl.SQLContext(tables).execute(sql).collect()


PROGRAMS = {
    "tpch": tpch.program(ask_files, pl.DataFrame.rows),
    "h2o-group": polars_h2o.group,
    "h2o-join": polars_h2o.join,
    "csv-group": query("meter", lambda given: pl.scan_csv(given["path"])),
    "parquet-group": query(
        "site", lambda given: pl.scan_parquet(given["path"]).filter(pl.col("status") == 1)
    ),
    "jsonl-group": query(
        "meter", lambda given: pl.scan_ndjson(given["path"]).filter(pl.col("status") > 0)
    ),
    "csv-join": query(
        "tariff",
        lambda given: pl.scan_csv(given["path"]).join(pl.scan_csv(given["metersPath"]), on="meter"),
    ),
}
