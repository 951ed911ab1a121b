"""The H2O questions in DuckDB. Text with few values is loaded as enums, which it groups faster."""

import itertools
import weakref
from collections.abc import Callable

import duckdb
from h2o import GROUP_QUESTIONS, JOIN_QUESTIONS, JOIN_TABLES, timed

numbers = itertools.count()


def load(paths: dict, enums: list) -> duckdb.DuckDBPyConnection:
    connection = duckdb.connect(config={"threads": 2})
    connection.execute("set enable_progress_bar = false")
    for name, path in paths.items():
        connection.execute(f"create table {name} as from read_csv(?)", [path])
    for column in enums:
        owners = [name for name in paths if column in connection.table(name).columns]
        values = " union all ".join(f"select {column} from {name}" for name in owners)
        connection.execute(f"create type {column}_values as enum (select distinct * from ({values}))")
        for name in owners:
            connection.execute(f"alter table {name} alter {column} type {column}_values")
    return connection


def store(connection: duckdb.DuckDBPyConnection, sql: str, term: str) -> Callable:
    name = f"result{next(numbers)}"
    connection.execute(f"create table {name} as {sql}")

    def check() -> tuple:
        return connection.execute(f"select count(*), sum({term})::double from {name}").fetchone()

    # The harness drops a run's answer between runs, off the clock.
    weakref.finalize(check, connection.execute, f"drop table {name}").atexit = False
    return check


def group(given: dict, _partitions: int) -> Callable:
    connection = load({"x": given["path"]}, ["id1", "id2"])

    def ask(keys: list, values: dict) -> Callable:
        columns = ", ".join([*keys, *(f"{fn}({name}) as {name}" for name, fn in values.items())])
        term = " + ".join(f"{name} ** 2" for name in values)
        return store(connection, f"select {columns} from x group by all", term)

    return timed(GROUP_QUESTIONS, ask)


def join(given: dict, _partitions: int) -> Callable:
    connection = load({name: given[name] for name in JOIN_TABLES}, ["id4", "id5"])

    def ask(table: str, on: str, how: str) -> Callable:
        return store(connection, f"from x {how} join {table} using ({on})", "v1 * v2")

    return timed(JOIN_QUESTIONS, ask)
