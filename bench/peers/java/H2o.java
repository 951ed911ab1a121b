import com.fasterxml.jackson.databind.JsonNode;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.SparkSession;

/** The questions of workloads/h2o.ts in Spark SQL. */
final class H2o {
  /** A query, and the expression whose sum over its result is the checksum. */
  private record Question(String sql, String term) {}

  private static final String THREE_SQUARES = "pow(v1, 2) + pow(v2, 2) + pow(v3, 2)";

  static Program.Job group(JavaSparkContext sc, JsonNode input, int partitions) {
    SparkSession spark = session(partitions);
    load(spark, "x", input.get("path"),
        "id1 string, id2 string, id3 string, id4 int, id5 int, id6 int, v1 int, v2 int, v3 double");
    return job(spark, List.of(
        new Question("select id1, sum(v1) v1 from x group by all", "pow(v1, 2)"),
        new Question("select id1, id2, sum(v1) v1 from x group by all", "pow(v1, 2)"),
        new Question("select id3, sum(v1) v1, mean(v3) v3 from x group by all", "pow(v1, 2) + pow(v3, 2)"),
        new Question("select id4, mean(v1) v1, mean(v2) v2, mean(v3) v3 from x group by all", THREE_SQUARES),
        new Question("select id6, sum(v1) v1, sum(v2) v2, sum(v3) v3 from x group by all", THREE_SQUARES)));
  }

  static Program.Job join(JavaSparkContext sc, JsonNode input, int partitions) {
    SparkSession spark = session(partitions);
    String ids = "id1 int, id2 int, id3 int, id4 string, id5 string, id6 string";
    load(spark, "x", input.get("x"), ids + ", v1 double");
    load(spark, "small", input.get("small"), "id1 int, id4 string, v2 double");
    load(spark, "medium", input.get("medium"), "id1 int, id2 int, id4 string, id5 string, v2 double");
    load(spark, "big", input.get("big"), ids + ", v2 double");
    List<String> joins = List.of(
        "join small using (id1)", "join medium using (id2)", "left join medium using (id2)",
        "join medium using (id5)", "join big using (id3)");
    return job(spark, joins.stream().map(join -> new Question("select * from x " + join, "v1 * v2")).toList());
  }

  private static SparkSession session(int partitions) {
    SparkSession spark = SparkSession.builder().getOrCreate();
    spark.catalog().clearCache();
    spark.conf().set("spark.sql.shuffle.partitions", partitions);
    return spark;
  }

  private static void load(SparkSession spark, String name, JsonNode path, String schema) {
    Dataset<Row> table = spark.read().option("header", true).schema(schema).csv(path.asText()).persist();
    table.count();
    table.createOrReplaceTempView(name);
  }

  private static Program.Job job(SparkSession spark, List<Question> questions) {
    List<Dataset<Row>> results = new ArrayList<>();
    return () -> {
      // The harness has freed the last run's blocks, but Spark would still take its plans for cached.
      results.forEach(Dataset::unpersist);
      results.clear();
      List<Double> seconds = new ArrayList<>();
      List<Long> rows = new ArrayList<>();
      for (Question question : questions) {
        long start = System.nanoTime();
        Dataset<Row> result = spark.sql(question.sql()).persist();
        rows.add(result.count());
        seconds.add((System.nanoTime() - start) / 1e9);
        results.add(result);
      }
      return () -> {
        List<Double> checksums = new ArrayList<>();
        for (int i = 0; i < results.size(); i++) {
          checksums.add(results.get(i).selectExpr("sum(" + questions.get(i).term() + ")").head().getDouble(0));
        }
        return Map.of("seconds", seconds, "rows", rows, "checksums", checksums);
      };
    };
  }
}
