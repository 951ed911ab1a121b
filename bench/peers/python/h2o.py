"""The questions of workloads/h2o.ts, for the peers in Python."""

import time
from collections.abc import Callable

GROUP_QUESTIONS = [
    (["id1"], {"v1": "sum"}),
    (["id1", "id2"], {"v1": "sum"}),
    (["id3"], {"v1": "sum", "v3": "mean"}),
    (["id4"], {"v1": "mean", "v2": "mean", "v3": "mean"}),
    (["id6"], {"v1": "sum", "v2": "sum", "v3": "sum"}),
]
JOIN_TABLES = ["x", "small", "medium", "big"]
JOIN_QUESTIONS = [
    ("small", "id1", "inner"),
    ("medium", "id2", "inner"),
    ("medium", "id2", "left"),
    ("medium", "id5", "inner"),
    ("big", "id3", "inner"),
]


def timed(questions: list, ask: Callable) -> Callable:
    """`ask` stores a question's result, and returns a function for its rows and checksum."""

    def run() -> Callable[[], dict]:
        seconds, checks = [], []
        for question in questions:
            start = time.perf_counter()
            checks.append(ask(*question))
            seconds.append(time.perf_counter() - start)

        def answer() -> dict:
            rows, checksums = zip(*(check() for check in checks))
            return {"seconds": seconds, "rows": rows, "checksums": checksums}

        return answer

    return run
