"""scikit-learn's and LightGBM's answers for classification.suite.ts. A request comes on stdin."""

import json
import sys

import numpy as np
from lightgbm import LGBMClassifier
from sklearn import metrics
from sklearn.datasets import load_digits
from sklearn.decomposition import PCA
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler


def logistic(rows, regParam, elasticNetParam, fitIntercept, standardization, weightCol=None):
    x, y = np.array([row["features"] for row in rows]), [row["label"] for row in rows]
    weights = np.array([row[weightCol] if weightCol else 1 for row in rows], dtype=float)
    spreads = np.sqrt(np.diag(np.cov(x.T, aweights=weights, ddof=0)))
    units = spreads if standardization else 1
    model = LogisticRegression(
        C=1 / (regParam * weights.sum()) if regParam else np.inf,
        l1_ratio=elasticNetParam,
        fit_intercept=fitIntercept,
        solver="saga" if elasticNetParam else "newton-cg",
        tol=1e-12,
        max_iter=100_000,
        random_state=0,
    ).fit(x / units, y, weights)
    intercepts = model.intercept_ - (model.intercept_.mean() if len(model.classes_) > 2 else 0)
    return [(model.coef_ / units).tolist(), intercepts.tolist(), model.predict_proba(x / units).tolist()]


def pca(x, k):
    model = PCA(k, svd_solver="full").fit(x)
    parts = model.components_, model.explained_variance_, model.explained_variance_ratio_
    return [part.tolist() for part in (*parts, model.transform(x))]


def scores(label, prediction, probability):
    second = np.array(probability)[:, 1]
    return [
        metrics.accuracy_score(label, prediction),
        metrics.f1_score(label, prediction, average="macro"),
        metrics.f1_score(label, prediction, average="weighted"),
        metrics.confusion_matrix(label, prediction).tolist(),
        metrics.log_loss(label, probability),
        metrics.adjusted_rand_score(label, prediction),
        metrics.root_mean_squared_error(label, second),
        metrics.mean_absolute_error(label, second),
        metrics.r2_score(label, second),
        *([metrics.f1_score(label, prediction), metrics.roc_auc_score(label, second)] if max(label) == 1 else []),
    ]


def accuracies(train, test):
    models = LGBMClassifier(verbosity=-1, n_jobs=1), make_pipeline(StandardScaler(), KNeighborsClassifier())
    train, test = ([[row[name] for row in rows] for name in ("features", "label")] for rows in (train, test))
    return [model.fit(*train).score(*test) for model in models]


def digits():
    return [{"features": x.tolist(), "label": str(y)} for x, y in zip(*load_digits(return_X_y=True))]


request = json.load(sys.stdin)
print(json.dumps([globals()[request["name"]](**case) for case in request["cases"]]))
