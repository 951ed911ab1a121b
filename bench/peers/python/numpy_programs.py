"""Workloads that are one matrix product, in float64 by NumPy's OpenBLAS."""

from collections.abc import Callable

import numpy as np

Job = Callable[[], Callable[[], dict]]

BLOCK = 256


def unit_rows(file: dict) -> np.ndarray:
    rows = np.fromfile(file["path"], dtype="<f8").reshape(file["rows"], file["width"])
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def dencast_search(given: dict, _partitions: int) -> Job:
    rows, queries = unit_rows(given), unit_rows(given["queries"])
    products = np.empty((BLOCK, len(rows)))

    def run() -> Callable[[], dict]:
        best = np.empty(len(queries))
        for start in range(0, len(queries), BLOCK):
            block = queries[start : start + BLOCK]
            np.matmul(block, rows.T, out=products[: len(block)])
            products[: len(block)].max(axis=1, out=best[start : start + BLOCK])
        return lambda: {"similarities": best[: given["watched"]].tolist(), "mean": best.mean()}

    return run


PROGRAMS = {"dencast-search": dencast_search}
