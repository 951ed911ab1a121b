import com.fasterxml.jackson.databind.JsonNode;
import java.io.File;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.functions;

/** The queries of workloads/queries.ts in Spark SQL. It is given the schemas, which spares it a pass. */
final class Queries {
  private static final String READING =
      "site string, meter string, kwh double, status int, x0 double, x1 double";

  static Program.Job csvGroup(JavaSparkContext sc, JsonNode input, int partitions) {
    return totals(input, partitions, "meter", spark -> csv(spark, READING, input.get("path")));
  }

  static Program.Job parquetGroup(JavaSparkContext sc, JsonNode input, int partitions) {
    return totals(input, partitions, "site",
        spark -> spark.read().parquet(input.get("path").asText()).where("status = 1"));
  }

  static Program.Job jsonlGroup(JavaSparkContext sc, JsonNode input, int partitions) {
    return totals(input, partitions, "meter",
        spark -> spark.read().schema(READING).json(input.get("path").asText()).where("status > 0"));
  }

  static Program.Job csvJoin(JavaSparkContext sc, JsonNode input, int partitions) {
    return totals(input, partitions, "tariff", spark -> csv(spark, READING, input.get("path"))
        .join(csv(spark, "meter string, tariff string", input.get("metersPath")), "meter"));
  }

  private static Dataset<Row> csv(SparkSession spark, String schema, JsonNode path) {
    return spark.read().option("header", true).schema(schema).csv(path.asText());
  }

  private static Program.Job totals(
      JsonNode input, int partitions, String key, Function<SparkSession, Dataset<Row>> rows) {
    SparkSession spark = SparkSession.builder().getOrCreate();
    long bytes = new File(input.get("path").asText()).length();
    spark.conf().set("spark.sql.files.maxPartitionBytes", bytes / partitions + 1);
    spark.conf().set("spark.sql.files.openCostInBytes", 0);
    spark.conf().set("spark.sql.shuffle.partitions", partitions);
    return () -> {
      List<Row> totals = rows.apply(spark).groupBy(key).agg(functions.sum("kwh")).collectAsList();
      return () -> {
        List<Row> sorted = totals.stream().sorted(Comparator.comparing(row -> row.getString(0))).toList();
        return Map.of(
            "keys", sorted.stream().mapToLong(row -> Long.parseLong(row.getString(0).replaceAll("\\D", ""))).toArray(),
            "totals", sorted.stream().mapToDouble(row -> row.getDouble(1)).toArray());
      };
    };
  }
}
