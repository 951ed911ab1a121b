"""LightGBM's boosting. Binning is timed, as it is part of every other system's fit."""

from collections.abc import Callable

import lightgbm
import numpy as np
from sklearn_programs import Job, matrix_of


def boosting(file: dict, _partitions: int) -> Job:
    training, test = matrix_of(file), matrix_of(file["test"])
    features, labels = training[:, :-1].copy(), training[:, -1].copy()
    settings = {
        "objective": "regression",
        "max_depth": file["depth"],
        "num_leaves": 2 ** file["depth"],
        "max_bin": file["bins"],
        "min_data_in_leaf": file["minRows"],
        "learning_rate": file["stepSize"],
        "num_threads": 2,
        "verbosity": -1,
    }

    def run() -> Callable[[], dict]:
        model = lightgbm.train(settings, lightgbm.Dataset(features, labels), file["trees"])

        def answer() -> dict:
            errors = model.predict(test[:, :-1]) - test[:, -1]
            return {"trees": model.num_trees(), "rmse": float(np.sqrt(np.mean(errors**2)))}

        return answer

    return run


PROGRAMS = {"boosting": boosting}
