"""The application that spark-submit runs: one task for each worker, which pipes a script into sh.

The script holds the run's key. It reaches the executors as the tasks' data, which Spark shows nowhere.
"""
import os
import sys

from pyspark import SparkContext

script: str = os.environ.pop("RDD_SPARK_SCRIPT")
workers: int = int(sys.argv[1])
context = SparkContext()
conf = context.getConf()

# The user's arguments may override what was asked for, so workers are told what Spark applies.
overhead: str = conf.get("spark.executor.memoryOverhead").strip()
overhead_mib: int = (
    int(overhead)
    if overhead.isdigit()
    else context._jvm.org.apache.spark.network.util.JavaUtils.byteStringAsMb(overhead)
)
variables: dict = {
    "RDD_DIAL_HOST": sys.argv[2] or conf.get("spark.driver.host"),
    "RDD_SPARK_CORES": conf.get("spark.task.cpus"),
    "RDD_SPARK_MIB": str(max(overhead_mib - int(sys.argv[3]), overhead_mib // 2)),
}

# The JVM's own pipe() is used so that executors need no Python.
slots = context._jsc.parallelize([script] * workers, workers)
for reason in sorted(set(slots.pipe(["sh"], variables).collect())):
    print("rdd-ts:", reason, flush=True)
context.stop()
