"""FAISS's k-means, in float32, on all the rows."""

from collections.abc import Callable

import faiss
import numpy as np
from sklearn_programs import Job, matrix_of


def kmeans(file: dict, _partitions: int) -> Job:
    points = matrix_of(file).astype(np.float32)
    k = file["k"]

    def run() -> Callable[[], dict]:
        # By default it would train on a sample of 256 rows for each centre.
        model = faiss.Kmeans(
            file["width"], k, niter=file["iterations"], max_points_per_centroid=len(points)
        )
        model.train(points, init_centroids=points[:k])
        return lambda: {"iterations": len(model.obj), "centres": model.centroids.ravel().tolist()}

    return run


PROGRAMS = {"kmeans": kmeans}
