"""Answers the harness, one JSON line for each of its lines. See harness/contestant.ts.

A program takes the input and a partition count and returns the function to time, which returns a
function that gives the answer.
"""

import gc
import importlib
import json
import sys
import time


def serve(programs: dict) -> None:
    run = answer = None
    for line in sys.stdin:
        request = json.loads(line)
        reply = {}
        if request["step"] == "load":
            run = programs[request["program"]](request["input"], request["partitions"])
        elif request["step"] == "tidy":
            answer = None
            gc.collect()
        elif request["step"] == "run":
            start = time.perf_counter()
            answer = run()
            reply = {"seconds": time.perf_counter() - start}
        else:
            reply = answer()
        print(json.dumps(reply), flush=True)


if __name__ == "__main__":
    serve(importlib.import_module(sys.argv[1]).PROGRAMS)
