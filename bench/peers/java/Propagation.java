import java.io.Serializable;
import org.apache.spark.api.java.JavaPairRDD;
import org.apache.spark.api.java.JavaRDD;
import org.apache.spark.graphx.Edge;
import org.apache.spark.graphx.EdgeContext;
import org.apache.spark.graphx.Graph;
import org.apache.spark.graphx.TripletFields;
import org.apache.spark.graphx.VertexRDD;
import org.apache.spark.storage.StorageLevel;
import org.apache.spark.util.LongAccumulator;
import scala.Function1;
import scala.Function2;
import scala.Function3;
import scala.Option;
import scala.Tuple2;
import scala.reflect.ClassTag;
import scala.runtime.BoxedUnit;

/**
 * Algorithm 2 of the DENCAST paper, on GraphX as there. A vertex is one primitive long: twice its
 * cluster, plus 1 for a core. Cluster 0 is none.
 */
final class Propagation {
  /** Not a power of two: Long.hashCode would fold such halves onto a few values. */
  private static final long RADIX = 2_147_483_629L;
  private static final StorageLevel MEMORY = StorageLevel.MEMORY_ONLY();
  private static final ClassTag<Object> LONG = ClassTag.Long();

  final long edges;
  int rounds;
  private Graph<Object, Object> graph;

  static long pack(int low, int high) {
    return low * RADIX + high;
  }

  /**
   * The same one-to-one hash as in mllib/dencast/cluster-ids.ts. With row numbers as ids, the rounds
   * would grow with the rows.
   */
  private static long clusterIdOf(long row) {
    int id = (int) row;
    for (int i = 0; i < 2; i++) id = ((id ^ id >>> 16) * 0x45d9f3b) & Integer.MAX_VALUE;
    return id ^ id >>> 16;
  }

  Propagation(JavaRDD<Long> pairs, int minPts, double labelChangeRate) {
    JavaRDD<Edge<Object>> links = pairs.map(pair -> new Edge<>(pair / RADIX, pair % RADIX, 0L));
    graph = Graph.fromEdges(links.rdd(), 0L, MEMORY, MEMORY, LONG, LONG).cache();
    edges = graph.ops().numEdges();
    update(graph.ops().degrees(), ClassTag.Int(), (id, vertex, degree) ->
        (int) degree.get() >= minPts ? 2 * (clusterIdOf((long) id) + 1) + 1 : 0L);

    LongAccumulator sent = pairs.context().longAccumulator();
    do {
      rounds++;
      sent.reset();
      VertexRDD<Object> highest = graph.aggregateMessages(
          (Send) edge -> send(edge, sent),
          (Merge) (a, b) -> Math.max((long) a, (long) b),
          TripletFields.All,
          LONG);
      highest.cache().count();
      update(highest, LONG, (id, vertex, cluster) ->
          cluster.isEmpty() ? vertex : (Object) (2 * (long) cluster.get() + (long) vertex % 2));
    } while (sent.sum() > 0 && sent.sum() >= labelChangeRate * edges);
  }

  /** The cluster of each object that has one. */
  JavaPairRDD<Long, Long> labels() {
    return graph.vertices().toJavaRDD()
        .mapToPair(vertex -> new Tuple2<>((Long) vertex._1, (long) vertex._2 / 2))
        .filter(vertex -> vertex._2 > 0);
  }

  private void update(VertexRDD<Object> values, ClassTag<Object> type, Update update) {
    // The evidence that the vertex type is unchanged lets GraphX ship only the changed vertices.
    graph = graph
        .outerJoinVertices(values, update, type, LONG, scala.$less$colon$less$.MODULE$.refl())
        .cache();
  }

  private static BoxedUnit send(EdgeContext<Object, Object, Object> edge, LongAccumulator sent) {
    long source = (long) edge.srcAttr();
    long target = (long) edge.dstAttr();
    if (source % 2 == 1 && source / 2 > target / 2) {
      edge.sendToDst(source / 2);
      sent.add(1);
    } else if (target % 2 == 1 && target / 2 > source / 2) {
      edge.sendToSrc(target / 2);
      sent.add(1);
    }
    return BoxedUnit.UNIT;
  }

  private interface Send
      extends Function1<EdgeContext<Object, Object, Object>, BoxedUnit>, Serializable {}

  private interface Merge extends Function2<Object, Object, Object>, Serializable {}

  private interface Update
      extends Function3<Object, Object, Option<Object>, Object>, Serializable {}
}
