import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.util.Map;
import java.util.Set;
import org.apache.spark.SparkConf;
import org.apache.spark.api.java.JavaSparkContext;

/** Answers the harness, one JSON line for each of its lines. See harness/contestant.ts. */
public final class Serve {
  private static final Map<String, Program> PROGRAMS =
      Map.ofEntries(
          Map.entry("trivial-jobs", Shuffles::trivialJobs),
          Map.entry("word-count", Shuffles::wordCount),
          Map.entry("reduce-by-key", Shuffles::reduceByKey),
          Map.entry("join", Shuffles::join),
          Map.entry("sort-by-key", Shuffles::sortByKey),
          Map.entry("text-sum", Records::textSum),
          Map.entry("object-join", Records::objectJoin),
          Map.entry("object-group", Records::objectGroup),
          Map.entry("object-sort", Records::objectSort),
          Map.entry("pagerank", Shuffles::pageRank),
          Map.entry("kmeans", Estimators::kMeans),
          Map.entry("linear", Estimators::linear),
          Map.entry("logistic", Estimators::logistic),
          Map.entry("mixture", Estimators::mixture),
          Map.entry("boosting", Estimators::boosting),
          Map.entry("csv", Estimators::csv),
          Map.entry("csv-group", Queries::csvGroup),
          Map.entry("parquet-group", Queries::parquetGroup),
          Map.entry("jsonl-group", Queries::jsonlGroup),
          Map.entry("csv-join", Queries::csvJoin),
          Map.entry("h2o-group", H2o::group),
          Map.entry("h2o-join", H2o::join),
          Map.entry("tpch", Tpch::load),
          Map.entry("dencast", Dencast::load),
          Map.entry("dencast-plants", Dencast::load));

  private final JavaSparkContext sc;
  private Program.Job job;
  private Program.Outcome outcome;
  private Set<Integer> loaded;

  private Serve(JavaSparkContext sc) {
    this.sc = sc;
  }

  public static void main(String[] args) throws IOException {
    SparkConf conf = new SparkConf().registerKryoClasses(
        new Class<?>[] {Dencast.Point.class, Records.Reading.class, Records.Meter.class});
    ObjectMapper json = new ObjectMapper();
    BufferedReader requests = new BufferedReader(new InputStreamReader(System.in));
    try (JavaSparkContext sc = new JavaSparkContext(conf)) {
      Serve serve = new Serve(sc);
      for (String line; (line = requests.readLine()) != null; ) {
        System.out.println(json.writeValueAsString(serve.reply(json.readTree(line))));
      }
    }
  }

  private Map<String, Object> reply(JsonNode request) {
    switch (request.get("step").asText()) {
      case "load":
        job = null;
        keepOnly(Set.of());
        Program program = PROGRAMS.get(request.get("program").asText());
        job = program.load(sc, request.get("input"), request.get("partitions").asInt());
        loaded = Set.copyOf(sc.getPersistentRDDs().keySet());
        return Map.of();
      case "tidy":
        keepOnly(loaded);
        return Map.of();
      case "run":
        long start = System.nanoTime();
        outcome = job.run();
        return Map.of("seconds", (System.nanoTime() - start) / 1e9);
      default:
        return outcome.answer();
    }
  }

  /** Drops what earlier runs cached. A collection is also what makes Spark delete shuffle files. */
  private void keepOnly(Set<Integer> kept) {
    outcome = null;
    sc.getPersistentRDDs().forEach((id, rdd) -> {
      if (!kept.contains(id)) rdd.unpersist(true);
    });
    System.gc();
  }
}
