import com.fasterxml.jackson.databind.JsonNode;
import java.util.Map;
import org.apache.spark.api.java.JavaSparkContext;

/** One workload in three steps, of which only {@code Job.run} is timed. */
interface Program {
  Job load(JavaSparkContext sc, JsonNode input, int partitions);

  interface Job {
    Outcome run();
  }

  interface Outcome {
    Map<String, Object> answer();
  }
}
