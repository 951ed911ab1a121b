import com.fasterxml.jackson.databind.JsonNode;
import java.io.File;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.apache.spark.api.java.JavaPairRDD;
import org.apache.spark.api.java.JavaRDD;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.ml.classification.LogisticRegression;
import org.apache.spark.ml.clustering.GaussianMixture;
import org.apache.spark.ml.clustering.GaussianMixtureModel;
import org.apache.spark.ml.clustering.KMeans;
import org.apache.spark.ml.clustering.KMeansModel;
import org.apache.spark.ml.evaluation.RegressionEvaluator;
import org.apache.spark.ml.linalg.DenseVector;
import org.apache.spark.ml.linalg.SQLDataTypes;
import org.apache.spark.ml.regression.GBTRegressionModel;
import org.apache.spark.ml.regression.GBTRegressor;
import org.apache.spark.ml.regression.LinearRegression;
import org.apache.spark.ml.regression.LinearRegressionModel;
import org.apache.spark.mllib.linalg.Vectors;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.RowFactory;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.functions;
import org.apache.spark.sql.types.StructType;

/** The MLlib and DataFrame workloads. An estimator's input is cached before the clock starts. */
final class Estimators {
  private static final long SEED = 1;

  /** The block solver, on BLAS, takes less time here than the default one. */
  static Program.Job kMeans(JavaSparkContext sc, JsonNode input, int partitions) {
    int k = input.get("k").asInt();
    JavaRDD<Row> rows = withFirstRowsDrawn(Inputs.matrix(sc, input, partitions), k)
        .map(row -> RowFactory.create(new DenseVector(row)));
    Dataset<Row> table = cached(rows, features());
    KMeans estimator = new KMeans()
        .setK(k)
        .setMaxIter(input.get("iterations").asInt())
        .setTol(0)
        .setSolver("block")
        .setInitMode("random")
        .setSeed(SEED);
    return () -> {
      KMeansModel model = estimator.fit(table);
      return () -> Map.of(
          "iterations", model.summary().numIter(),
          "centres", Arrays.stream(model.clusterCenters())
              .flatMapToDouble(centre -> Arrays.stream(centre.toArray()))
              .toArray());
    };
  }

  /**
   * The block solver takes no initial centres, but the positions that it draws depend only on the
   * seed and the partitions. This reorders the rows so that it draws the file's first k.
   */
  private static JavaRDD<double[]> withFirstRowsDrawn(JavaPairRDD<Long, double[]> rows, int k) {
    var positions = rows.keys().map(id -> Vectors.dense(new double[] {id}));
    List<Long> drawn = Arrays.stream(new org.apache.spark.mllib.clustering.KMeans()
            .setK(k)
            .setInitializationMode("random")
            .setSeed(SEED)
            .initialize(positions.rdd()))
        .map(position -> (long) position.apply(0))
        .toList();
    List<double[]> first = rows.values().take(k);
    Iterator<double[]> displaced =
        rows.filter(row -> row._1 >= k && drawn.contains(row._1)).values().collect().iterator();
    Map<Long, double[]> moved = new HashMap<>();
    for (int i = 0; i < k; i++) moved.put(drawn.get(i), first.get(i));
    for (long id = 0; id < k; id++) moved.computeIfAbsent(id, vacated -> displaced.next());
    return rows.map(row -> moved.getOrDefault(row._1, row._2));
  }

  /** MLlib's fit always makes a second pass for the training error, so ours makes one too. */
  static Program.Job linear(JavaSparkContext sc, JsonNode input, int partitions) {
    Dataset<Row> table = labelled(sc, input, partitions);
    return () -> {
      LinearRegressionModel model = new LinearRegression().setSolver("normal").fit(table);
      double rmse = model.summary().rootMeanSquaredError();
      return () -> Map.of(
          "coefficients", model.coefficients().toArray(),
          "intercept", model.intercept(),
          "rmse", rmse);
    };
  }

  /** With no penalty, the last value of the objective is the mean log loss. */
  static Program.Job logistic(JavaSparkContext sc, JsonNode input, int partitions) {
    Dataset<Row> table = labelled(sc, input, partitions);
    return () -> {
      double[] losses = new LogisticRegression().fit(table).summary().objectiveHistory();
      return () -> Map.of("loss", losses[losses.length - 1]);
    };
  }

  /** MLlib's gradient of squared loss is twice the residual, so half the step is the same step. */
  static Program.Job boosting(JavaSparkContext sc, JsonNode input, int partitions) {
    Dataset<Row> table = labelled(sc, input, partitions);
    GBTRegressor estimator = new GBTRegressor()
        .setMaxIter(input.get("trees").asInt())
        .setMaxDepth(input.get("depth").asInt())
        .setMaxBins(input.get("bins").asInt())
        .setMinInstancesPerNode(input.get("minRows").asInt())
        .setStepSize(input.get("stepSize").asDouble() / 2)
        .setSeed(SEED);
    return () -> {
      GBTRegressionModel model = estimator.fit(table);
      return () -> Map.of(
          "trees", model.getNumTrees(),
          "rmse", new RegressionEvaluator()
              .evaluate(model.transform(labelled(sc, input.get("test"), partitions))));
    };
  }

  static Program.Job mixture(JavaSparkContext sc, JsonNode input, int partitions) {
    JavaRDD<Row> rows = Inputs.matrix(sc, input, partitions)
        .values()
        .map(row -> RowFactory.create(new DenseVector(row)));
    Dataset<Row> table = cached(rows, features());
    GaussianMixture estimator = new GaussianMixture()
        .setK(input.get("k").asInt())
        .setMaxIter(input.get("iterations").asInt())
        .setTol(0)
        .setSeed(SEED);
    return () -> {
      GaussianMixtureModel model = estimator.fit(table);
      return () -> Map.of(
          "iterations", model.summary().numIter(),
          "logLikelihood", model.summary().logLikelihood() / input.get("rows").asInt());
    };
  }

  /** Spark is told the column types, which spares it the pass that would infer them. */
  static Program.Job csv(JavaSparkContext sc, JsonNode input, int partitions) {
    String path = input.get("path").asText();
    int width = input.get("width").asInt();
    StructType schema = new StructType();
    for (int i = 0; i < width; i++) schema = schema.add("x" + i, "double");
    StructType columns = schema;
    Column[] means =
        IntStream.range(0, width).mapToObj(i -> functions.avg("x" + i)).toArray(Column[]::new);
    SparkSession spark = SparkSession.builder().getOrCreate();
    spark.conf().set("spark.sql.files.maxPartitionBytes", new File(path).length() / partitions + 1);
    spark.conf().set("spark.sql.files.openCostInBytes", 0);
    return () -> {
      Row totals = spark.read().option("header", true).schema(columns).csv(path)
          .agg(functions.count("*"), means)
          .first();
      return () -> Map.of(
          "rows", totals.getLong(0),
          "means", IntStream.rangeClosed(1, width).mapToDouble(totals::getDouble).toArray());
    };
  }

  /** The file as a cached table, with its last column as the label. */
  private static Dataset<Row> labelled(JavaSparkContext sc, JsonNode file, int partitions) {
    JavaRDD<Row> rows = Inputs.matrix(sc, file, partitions).values().map(row ->
        RowFactory.create(new DenseVector(Arrays.copyOf(row, row.length - 1)), row[row.length - 1]));
    return cached(rows, features().add("label", "double", false));
  }

  private static StructType features() {
    return new StructType().add("features", SQLDataTypes.VectorType(), false);
  }

  private static Dataset<Row> cached(JavaRDD<Row> rows, StructType schema) {
    Dataset<Row> table = SparkSession.builder().getOrCreate().createDataFrame(rows, schema).cache();
    table.count();
    return table;
  }
}
