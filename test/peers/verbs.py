"""Answers the SQL of verbs.suite.ts with DuckDB, on the tables of two Arrow files."""

import json
import sys

import duckdb
import pyarrow as pa

connection = duckdb.connect()
for name in ["readings", "weather"]:
    connection.register(name, pa.ipc.open_stream(f"{name}.arrows").read_all())
for name, (zone, sql) in json.load(open(sys.argv[1])).items():
    connection.execute(f"set timezone = '{zone}'")
    result = connection.sql(sql).to_arrow_table()
    with pa.ipc.new_file(f"{name}.arrow", result.schema) as writer:
        writer.write_table(result)
