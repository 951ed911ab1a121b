"""What scikit-learn and MLlib make of the cases on stdin, as JSON in the file named by argv[2]."""
import json
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np


def scikit_learn(case):
    from sklearn import cluster, metrics, mixture, preprocessing

    warnings.simplefilter("ignore")
    x, start, steps = np.array(case["points"]), np.array(case["start"]), case["steps"]
    k, width = start.shape
    kmeans = cluster.KMeans(k, init=start, n_init=1, max_iter=steps, tol=0).fit(x)
    gaussians = mixture.GaussianMixture(
        k, max_iter=steps, tol=0, weights_init=np.full(k, 1 / k), means_init=start,
        precisions_init=np.tile(np.eye(width), (k, 1, 1)),
    ).fit(x)
    units = preprocessing.normalize(x)
    return {
        "centres": kmeans.cluster_centers_.tolist(),
        "cost": kmeans.inertia_,
        "weights": gaussians.weights_.tolist(),
        "means": gaussians.means_.tolist(),
        "covariances": gaussians.covariances_.tolist(),
        "logLikelihood": gaussians.score(x) * len(x),
        "silhouette": metrics.silhouette_score(x, kmeans.labels_, metric="sqeuclidean"),
        "adjustedRandIndex": metrics.adjusted_rand_score(gaussians.predict(x), kmeans.labels_),
        "minMax": preprocessing.minmax_scale(x).tolist(),
        # Our RMSE pools the targets, where root_mean_squared_error averages their roots.
        "errors": [
            metrics.mean_squared_error(x, units) ** 0.5,
            metrics.mean_absolute_error(x, units),
            metrics.r2_score(x, units),
        ],
    }


def mllib(case):
    from pyspark.ml.clustering import BisectingKMeans, GaussianMixture, KMeans
    from pyspark.ml.functions import array_to_vector
    from pyspark.sql import SparkSession

    spark = (
        SparkSession.builder.master("local[2]")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.driver.extraJavaOptions", "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC")
        .config("spark.ui.enabled", "false")
        .config("spark.ui.showConsoleProgress", "false")
        .config("spark.broadcast.compress", "false")
        .config("spark.shuffle.compress", "false")
        .config("spark.sql.shuffle.partitions", "1")
        .getOrCreate()
    )
    spark.sparkContext.setLogLevel("ERROR")
    rows = [([float(value) for value in point],) for point in case["points"]]
    table = spark.createDataFrame(rows, "x array<double>").select(array_to_vector("x").alias("features"))
    table = table.coalesce(1).localCheckpoint()

    def fits(estimator):
        # A fit is hundreds of tiny jobs, and spends most of its time waiting for each.
        with ThreadPoolExecutor(4) as pool:
            return list(pool.map(lambda seed: estimator(k=case["k"], seed=seed).fit(table).summary, case["seeds"]))

    return {
        "KMeans": [fit.trainingCost for fit in fits(KMeans)],
        "BisectingKMeans": [fit.trainingCost for fit in fits(BisectingKMeans)],
        "GaussianMixture": [-fit.logLikelihood for fit in fits(GaussianMixture)],
    }


peer = {"scikit-learn": scikit_learn, "mllib": mllib}[sys.argv[1]]
with open(sys.argv[2], "w") as out:
    json.dump([peer(case) for case in json.load(sys.stdin)], out)
