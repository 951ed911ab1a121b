"""The scikit-learn workloads, in float64, and the rate of the BLAS under them."""

from collections.abc import Callable

import numpy as np
from sklearn.cluster import DBSCAN, KMeans
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss

Job = Callable[[], Callable[[], dict]]


def matrix_of(file: dict) -> np.ndarray:
    return np.fromfile(file["path"], dtype="<f8").reshape(file["rows"], file["width"])


def kmeans(file: dict, _partitions: int) -> Job:
    points = matrix_of(file)
    k = file["k"]

    def run() -> Callable[[], dict]:
        model = KMeans(k, init=points[:k], n_init=1, max_iter=file["iterations"], tol=0).fit(points)
        centres = model.cluster_centers_
        return lambda: {"iterations": model.n_iter_, "centres": centres.ravel().tolist()}

    return run


def dbscan(file: dict, _partitions: int) -> Job:
    points = matrix_of(file)

    def run() -> Callable[[], dict]:
        model = DBSCAN(eps=file["eps"], min_samples=file["minPts"], n_jobs=-1).fit(points)

        def answer() -> dict:
            core = np.zeros(len(points), dtype=int)
            core[model.core_sample_indices_] = 1
            return {"labels": model.labels_.tolist(), "core": core.tolist()}

        return answer

    return run


def logistic(file: dict, _partitions: int) -> Job:
    rows = matrix_of(file)
    features, labels = rows[:, :-1].copy(), rows[:, -1].copy()

    def run() -> Callable[[], dict]:
        model = LogisticRegression(C=np.inf).fit(features, labels)
        return lambda: {"loss": log_loss(labels, model.predict_proba(features))}

    return run


def blas(shape: dict, _partitions: int) -> Job:
    random = np.random.default_rng(1)
    left = random.random((shape["rows"], shape["inner"]), dtype=shape["type"])
    right = random.random((shape["inner"], shape["columns"]), dtype=shape["type"])
    product = left @ right

    def run() -> Callable[[], dict]:
        for _ in range(shape["times"]):
            np.matmul(left, right, out=product)
        return lambda: {"multiplyAdds": shape["times"] * shape["inner"] * product.size}

    return run


PROGRAMS = {"kmeans": kmeans, "dbscan": dbscan, "logistic": logistic, "blas": blas}
