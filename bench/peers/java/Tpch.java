import com.fasterxml.jackson.databind.JsonNode;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.SparkSession;

/** The queries of workloads/tpch.ts in Spark SQL. */
final class Tpch {
  static Program.Job load(JavaSparkContext sc, JsonNode input, int partitions) {
    SparkSession spark = SparkSession.builder().getOrCreate();
    spark.conf().set("spark.sql.shuffle.partitions", partitions);
    String folder = input.get("folder").asText();
    return () -> {
      List<Double> seconds = new ArrayList<>();
      List<List<Row>> results = new ArrayList<>();
      for (JsonNode query : input.get("queries")) {
        long start = System.nanoTime();
        for (JsonNode table : query.get("tables")) {
          String name = table.asText();
          spark.read().parquet(folder + "/" + name + ".parquet").createOrReplaceTempView(name);
        }
        results.add(spark.sql(query.get("sql").asText()).collectAsList());
        seconds.add((System.nanoTime() - start) / 1e9);
      }
      return () -> Map.of(
          "seconds", seconds,
          "results", results.stream().map(rows -> rows.stream().map(Tpch::cells).toList()).toList());
    };
  }

  private static List<Object> cells(Row row) {
    return IntStream.range(0, row.size())
        .mapToObj(row::get)
        .map(value -> value == null || value instanceof Number ? value : value.toString())
        .toList();
  }
}
