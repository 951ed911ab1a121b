"""The table workloads in DuckDB, on two threads. Results are fetched as Arrow, its quickest form."""

from collections.abc import Callable

import duckdb
import duckdb_h2o
import tpch
from totals import totals_answer

connection = duckdb.connect(config={"threads": 2})
connection.execute("set enable_progress_bar = false")


def query(sql: str, *files: str) -> Callable:
    def load(given: dict, _partitions: int) -> Callable:
        def run() -> Callable[[], dict]:
            result = connection.execute(sql, [given[name] for name in files]).to_arrow_table()
            return lambda: totals_answer(result[0].to_pylist(), result[1].to_pylist())

        return run

    return load


def ask_files(sql: str, paths: dict) -> object:
    """Each table is a common table expression, as a view would open its file a second time."""
    tables = (f"{name} as not materialized (from '{path}')" for name, path in paths.items())
    return connection.sql(f"with {', '.join(tables)} from ({sql})").to_arrow_table()


PROGRAMS = {
    "tpch": tpch.program(ask_files, lambda result: zip(*result.to_pydict().values())),
    "h2o-group": duckdb_h2o.group,
    "h2o-join": duckdb_h2o.join,
    "csv-group": query("select meter, sum(kwh) from read_csv(?) group by meter", "path"),
    "parquet-group": query(
        "select site, sum(kwh) from read_parquet(?) where status = 1 group by site", "path"
    ),
    "parquet-window": query(
        """select site, sum(n * recent) from (
          select site, row_number() over w n, avg(kwh) over (w rows 6 preceding) recent
          from read_parquet(?) window w as (partition by meter order by kwh)
        ) group by site""",
        "path",
    ),
    "jsonl-group": query(
        "select meter, sum(kwh) from read_json(?) where status > 0 group by meter", "path"
    ),
    "csv-join": query(
        "select tariff, sum(kwh) from read_csv(?) join read_csv(?) using (meter) group by tariff",
        "path",
        "metersPath",
    ),
}
