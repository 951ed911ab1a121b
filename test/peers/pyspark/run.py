"""Evaluates PySpark expressions. Reads {inputs, cases} from a JSON file, and writes their results."""

import json
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from operator import add

from pyspark import RDD, SparkConf, SparkContext, StorageLevel, TaskContext

request_path, results_path, folder = sys.argv[1:]
with open(request_path, encoding="utf8") as file:
    request = json.load(file)

conf = SparkConf().setMaster("local[2]").setAppName("peer")
conf.setAll(
    [
        ("spark.ui.enabled", "false"),
        ("spark.ui.showConsoleProgress", "false"),
        ("spark.driver.host", "127.0.0.1"),
        ("spark.driver.bindAddress", "127.0.0.1"),
        ("spark.local.dir", f"{folder}/spark"),
        # The JVM lives for under a minute, so its optimising compiler would not pay off.
        ("spark.driver.extraJavaOptions", "-XX:TieredStopAtLevel=1"),
    ]
)
sc = SparkContext(conf=conf)
sc.setLogLevel("OFF")
sc.setCheckpointDir(f"{folder}/their-checkpoints")


def cancelled(job):
    """Runs a job, and cancels it as soon as it is running."""
    done = threading.Event()

    def cancel():
        while not done.wait(0.1):
            sc.cancelJobGroup("doomed")

    sc.setJobGroup("doomed", "", interruptOnCancel=True)
    threading.Thread(target=cancel).start()
    try:
        return job()
    finally:
        done.set()
        sc.setLocalProperty("spark.jobGroup.id", None)


def evaluate(expression):
    scope = {
        "sc": sc,
        "folder": folder,
        "add": add,
        "time": time,
        "cancelled": cancelled,
        "StorageLevel": StorageLevel,
        "TaskContext": TaskContext,
        "ThreadPoolExecutor": ThreadPoolExecutor,
    }
    for name, (items, partitions) in request["inputs"].items():
        if name in expression:
            scope[name] = sc.parallelize([tuple(x) if isinstance(x, list) else x for x in items], partitions)
    try:
        return plain(eval(expression, scope))
    except Exception as error:
        return {"error": f"{type(error).__name__}: {str(error)[:300]}"}


def plain(value):
    """A value as JSON holds it: sequences as lists, and a dict as its entries."""
    if isinstance(value, float) and value != value:
        return "NaN"
    if value is None or isinstance(value, (str, int, float)):
        return value
    return [plain(item) for item in (value.items() if isinstance(value, dict) else value)]


try:
    with ThreadPoolExecutor(2) as pool:
        results = dict(zip(request["cases"], pool.map(evaluate, request["cases"].values())))
finally:
    sc.stop()
results["operators"] = [name for name in dir(RDD) if callable(getattr(RDD, name))]
with open(results_path, "w", encoding="utf8") as file:
    json.dump(results, file)
