"""The whole of a PySpark user's first program, as ours/first-result.ts is of ours."""

import json

from pyspark import SparkContext

with SparkContext() as sc:
    total = sc.range(0, 1000, 1, 2).map(lambda x: x * 2).reduce(lambda a, b: a + b)
    print(json.dumps({"sum": total}), flush=True)
