"""The application that spark-submit runs: one task for each worker, which pipes a script into sh.

The script holds the run's key. It reaches the executors as the tasks' data, which Spark shows nowhere.
"""
import os
import sys

from pyspark import SparkContext

script: str = os.environ.pop("RDD_SPARK_SCRIPT")
workers: int = int(sys.argv[1])
context = SparkContext()
host: str = sys.argv[2] or context.getConf().get("spark.driver.host")

# The JVM's own pipe() is used so that executors need no Python.
slots = context._jsc.parallelize([script] * workers, workers)
for reason in sorted(set(slots.pipe(["sh"], {"RDD_DIAL_HOST": host}).collect())):
    print("rdd-ts:", reason, flush=True)
context.stop()
