import com.fasterxml.jackson.databind.JsonNode;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.stream.StreamSupport;
import org.apache.spark.HashPartitioner;
import org.apache.spark.Partitioner;
import org.apache.spark.api.java.JavaPairRDD;
import org.apache.spark.api.java.JavaRDD;
import org.apache.spark.api.java.JavaSparkContext;
import scala.Tuple2;

/** The RDD workloads, operator for operator as in ours/shuffles.ts. */
final class Shuffles {
  static Program.Job trivialJobs(JavaSparkContext sc, JsonNode input, int partitions) {
    int jobs = input.get("jobs").asInt();
    return () -> {
      long sum = 0;
      for (int job = 0; job < jobs; job++) {
        int offset = job;
        sum += sc.parallelize(List.of(1, 2, 3, 4), partitions)
            .map(x -> x + offset)
            .reduce(Integer::sum);
      }
      Map<String, Object> answer = Map.of("sum", sum);
      return () -> answer;
    };
  }

  static Program.Job wordCount(JavaSparkContext sc, JsonNode input, int partitions) {
    String path = input.get("path").asText();
    return () -> digest(
        Records.lines(sc, path, partitions)
            .flatMap(line -> Arrays.asList(line.split(" ")).iterator())
            .mapToPair(word -> new Tuple2<>(word, 1))
            .reduceByKey(Integer::sum, partitions)
            .map(pair -> (double) (pair._1.length() + pair._1.charAt(0)) * pair._2));
  }

  static Program.Job reduceByKey(JavaSparkContext sc, JsonNode input, int partitions) {
    return () -> digest(
        Inputs.pairs(sc, input, partitions)
            .reduceByKey(Integer::sum, partitions)
            .map(pair -> weigh(pair._1, pair._2)));
  }

  static Program.Job join(JavaSparkContext sc, JsonNode input, int partitions) {
    return () -> digest(
        Inputs.pairs(sc, input.get("left"), partitions)
            .join(Inputs.pairs(sc, input.get("right"), partitions), partitions)
            .map(pair -> weigh(pair._1, pair._2._1 * 2 + pair._2._2)));
  }

  static Program.Job sortByKey(JavaSparkContext sc, JsonNode input, int partitions) {
    return () -> {
      List<double[]> parts = Inputs.pairs(sc, input, partitions)
          .sortByKey(true, partitions)
          .mapPartitions(pairs -> {
            double count = 0, checksum = 0, descents = 0, first = 0, last = 0;
            while (pairs.hasNext()) {
              Tuple2<Integer, Integer> pair = pairs.next();
              if (count++ == 0) first = pair._1;
              if (pair._1 < last) descents++;
              last = pair._1;
              checksum += weigh(pair._1, pair._2);
            }
            return List.of(new double[] {count, checksum, descents, first, last}).iterator();
          })
          .collect();
      return () -> {
        double count = 0, checksum = 0, descents = 0, last = 0;
        for (double[] part : parts) {
          if (part[0] == 0) continue;
          count += part[0];
          checksum += part[1];
          descents += part[2] + (part[3] < last ? 1 : 0);
          last = part[4];
        }
        return Map.of("count", count, "checksum", checksum, "descents", descents);
      };
    };
  }

  static Program.Job pageRank(JavaSparkContext sc, JsonNode input, int partitions) {
    int rounds = input.get("rounds").asInt();
    return () -> {
      // One partitioner throughout, so that the join moves nothing.
      Partitioner byPage = new HashPartitioner(partitions);
      JavaPairRDD<Integer, int[]> links = Inputs.pairs(sc, input, partitions)
          .groupByKey(byPage)
          .mapValues(to -> StreamSupport.stream(to.spliterator(), false).mapToInt(i -> i).toArray())
          .cache();
      JavaPairRDD<Integer, Double> ranks = links.mapValues(targets -> 1.0);
      for (int round = 0; round < rounds; round++) {
        ranks = links.join(ranks, byPage)
            .flatMapToPair(page -> {
              int[] targets = page._2._1;
              Double share = page._2._2 / targets.length;
              List<Tuple2<Integer, Double>> shares = new ArrayList<>(targets.length);
              for (int target : targets) shares.add(new Tuple2<>(target, share));
              return shares.iterator();
            })
            .reduceByKey(byPage, Double::sum)
            .mapValues(sum -> 0.15 + 0.85 * sum);
      }
      return digest(ranks.map(pair -> weigh(pair._1, pair._2)));
    };
  }

  private static double weigh(int key, double value) {
    return (key % 1009 + 1) * value;
  }

  static Program.Outcome digest(JavaRDD<Double> terms) {
    double[] totals = terms.aggregate(
        new double[2],
        (sums, term) -> {
          sums[0]++;
          sums[1] += term;
          return sums;
        },
        (a, b) -> new double[] {a[0] + b[0], a[1] + b[1]});
    return () -> Map.of("count", totals[0], "checksum", totals[1]);
  }
}
