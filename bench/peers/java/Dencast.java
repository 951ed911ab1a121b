import com.fasterxml.jackson.databind.JsonNode;
import java.io.Serializable;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.stream.IntStream;
import org.apache.spark.api.java.JavaPairRDD;
import org.apache.spark.api.java.JavaRDD;
import org.apache.spark.api.java.JavaSparkContext;
import scala.Tuple2;

/**
 * Algorithm 1 of the DENCAST paper, up to the join of clusters with objects. As there, the signed
 * vectors are sorted once for each permutation. Unlike the library that the paper uses, it keeps a
 * signature in one long and scales the vectors to unit length once, both of which save time.
 */
final class Dencast {
  /** Kryo needs the fields to be writable and a constructor with no arguments. */
  static final class Point implements Serializable {
    int id;
    long signature;
    double[] unit;
  }

  static Program.Job load(JavaSparkContext sc, JsonNode input, int partitions) {
    JavaPairRDD<Long, double[]> objects = Inputs.matrix(sc, input, partitions).cache();
    objects.count();
    int count = input.get("watched").get("count").asInt();
    int period = input.get("watched").get("period").asInt();
    return () -> {
      Propagation clusters = new Propagation(
          neighbourPairs(sc, objects, input, partitions),
          input.get("minPts").asInt(),
          input.get("labelChangeRate").asDouble());
      JavaPairRDD<Long, Tuple2<Long, double[]>> clustered =
          clusters.labels().join(objects, partitions).cache();
      clustered.count();
      return () -> {
        Map<Long, Long> labels = clustered
            .filter(object -> object._1 % period < count)
            .mapValues(object -> object._1)
            .collectAsMap();
        return Map.of(
            "edges", clusters.edges,
            "rounds", clusters.rounds,
            "clusters", clustered.map(object -> object._2._1).distinct().count(),
            "labels", IntStream.range(0, input.get("rows").asInt())
                .filter(id -> id % period < count)
                .mapToLong(id -> labels.getOrDefault((long) id, -1L))
                .toArray());
      };
    };
  }

  /** The distinct edges, each packed into a long. */
  private static JavaRDD<Long> neighbourPairs(
      JavaSparkContext sc, JavaPairRDD<Long, double[]> objects, JsonNode input, int partitions) {
    int bits = input.get("hyperplanes").asInt();
    int reach = input.get("window").asInt() / 2;
    double minSim = input.get("minSim").asDouble();
    Random random = new Random(1);
    double[][] planes = new double[bits][input.get("width").asInt()];
    for (double[] plane : planes) {
      for (int j = 0; j < plane.length; j++) plane[j] = random.nextGaussian();
    }
    JavaRDD<Point> points = objects.map(object -> sign(object._1, object._2, planes)).cache();

    JavaRDD<Long> pairs = sc.emptyRDD();
    List<Integer> order = new ArrayList<>(IntStream.range(0, bits).boxed().toList());
    for (int i = 0; i < input.get("numPerm").asInt(); i++) {
      Collections.shuffle(order, random);
      int[] permutation = order.stream().mapToInt(bit -> bit).toArray();
      pairs = pairs.union(points
          .mapToPair(point -> new Tuple2<>(permute(point.signature, permutation), point))
          .sortByKey(true, partitions)
          .values()
          .mapPartitions(sorted -> similarInWindow(sorted, reach, minSim)));
    }
    return pairs.distinct(partitions);
  }

  private static Point sign(long id, double[] row, double[][] planes) {
    Point point = new Point();
    point.id = (int) id;
    point.unit = new double[row.length];
    double length = Math.sqrt(dot(row, row));
    for (int j = 0; j < row.length; j++) point.unit[j] = row[j] / length;
    for (double[] plane : planes) {
      point.signature = point.signature << 1 | (dot(plane, row) > 0 ? 1 : 0);
    }
    return point;
  }

  private static long permute(long signature, int[] permutation) {
    long permuted = 0;
    for (int bit : permutation) permuted = permuted << 1 | (signature >>> bit & 1);
    return permuted;
  }

  /** Windows stop at a partition's border, which loses a few pairs and saves Spark a job. */
  private static Iterator<Long> similarInWindow(Iterator<Point> sorted, int reach, double minSim) {
    List<Long> pairs = new ArrayList<>();
    Point[] recent = new Point[reach];
    for (int position = 0; sorted.hasNext(); position++) {
      Point point = sorted.next();
      for (Point other : recent) {
        if (other != null && dot(point.unit, other.unit) >= minSim) {
          pairs.add(Propagation.pack(Math.min(point.id, other.id), Math.max(point.id, other.id)));
        }
      }
      recent[position % reach] = point;
    }
    return pairs.iterator();
  }

  private static double dot(double[] a, double[] b) {
    double sum = 0;
    for (int j = 0; j < a.length; j++) sum += a[j] * b[j];
    return sum;
  }
}
