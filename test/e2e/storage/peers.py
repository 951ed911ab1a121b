"""Reads our partitioned tables with pyarrow and DuckDB, and writes theirs for us to read.

Usage: peers.py FOLDER, with the rows as JSON on stdin. DuckDB works on a copy in FOLDER, because
its S3 client is an extension that it would have to download.
"""
import json
import os
import sys

import duckdb
import pyarrow as pa
import pyarrow.csv
import pyarrow.dataset as ds
from pyarrow import fs

folder = sys.argv[1]
rows = pa.Table.from_pylist(json.load(sys.stdin))
s3 = fs.S3FileSystem(
    endpoint_override=os.environ["AWS_ENDPOINT_URL"],
    access_key=os.environ["AWS_ACCESS_KEY_ID"],
    secret_key=os.environ["AWS_SECRET_ACCESS_KEY"],
    region=os.environ["AWS_REGION"],
    # The default of 3 s is too short for a server that has just started.
    request_timeout=60,
)
duck = duckdb.connect(config={"autoinstall_known_extensions": False, "autoload_known_extensions": False})
found = {}

for kind in ["parquet", "csv"]:
    ours = ds.dataset(f"data/ours/{kind}", filesystem=s3, format=kind, partitioning="hive")
    found[f"pyarrow {kind}"] = ours.to_table().to_pylist()
    ds.write_dataset(
        rows, f"data/pyarrow/{kind}", filesystem=s3, format=kind,
        partitioning=["year", "plant"], partitioning_flavor="hive",
    )

    for path in ours.files:
        copy = os.path.join(folder, path)
        os.makedirs(os.path.dirname(copy), exist_ok=True)
        with s3.open_input_file(path) as source, open(copy, "wb") as target:
            target.write(source.read())
    query = f"from read_{kind}('{folder}/data/ours/{kind}/*/*/*.{kind}', hive_partitioning = true)"
    found[f"DuckDB {kind}"] = pa.table(duck.sql(query)).to_pylist()
    written = f"{folder}/duckdb-{kind}"
    duck.sql(f"copy rows to '{written}' (format {kind}, partition_by (year, plant))")
    fs.copy_files(written, f"data/duckdb/{kind}", destination_filesystem=s3)

print(json.dumps(found))
