import com.fasterxml.jackson.databind.JsonNode;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.DoubleBuffer;
import java.nio.IntBuffer;
import java.util.ArrayList;
import java.util.List;
import org.apache.spark.api.java.JavaPairRDD;
import org.apache.spark.api.java.JavaRDD;
import org.apache.spark.api.java.JavaSparkContext;
import scala.Tuple2;

/** Reads the generated files: rows of little-endian numbers, with no header. */
final class Inputs {
  private static final int CHUNK_ROWS = 4096;

  static JavaPairRDD<Integer, Integer> pairs(JavaSparkContext sc, JsonNode file, int partitions) {
    String path = file.get("path").asText();
    int rows = file.get("rows").asInt();
    return chunkStarts(sc, rows, partitions).flatMapToPair(start -> {
      IntBuffer numbers = readChunk(path, start, rows, 8).asIntBuffer();
      List<Tuple2<Integer, Integer>> pairs = new ArrayList<>(CHUNK_ROWS);
      while (numbers.hasRemaining()) pairs.add(new Tuple2<>(numbers.get(), numbers.get()));
      return pairs.iterator();
    });
  }

  /** Each row with its position in the file. */
  static JavaPairRDD<Long, double[]> matrix(JavaSparkContext sc, JsonNode file, int partitions) {
    String path = file.get("path").asText();
    int rows = file.get("rows").asInt();
    int width = file.get("width").asInt();
    return chunkStarts(sc, rows, partitions).flatMapToPair(start -> {
      DoubleBuffer numbers = readChunk(path, start, rows, 8 * width).asDoubleBuffer();
      List<Tuple2<Long, double[]>> chunk = new ArrayList<>(CHUNK_ROWS);
      for (long id = start; numbers.hasRemaining(); id++) {
        double[] row = new double[width];
        numbers.get(row);
        chunk.add(new Tuple2<>(id, row));
      }
      return chunk.iterator();
    });
  }

  private static JavaRDD<Integer> chunkStarts(JavaSparkContext sc, int rows, int partitions) {
    List<Integer> starts = new ArrayList<>();
    for (int start = 0; start < rows; start += CHUNK_ROWS) starts.add(start);
    return sc.parallelize(starts, partitions);
  }

  private static ByteBuffer readChunk(String path, int start, int rows, int rowBytes)
      throws IOException {
    byte[] bytes = new byte[Math.min(CHUNK_ROWS, rows - start) * rowBytes];
    try (RandomAccessFile file = new RandomAccessFile(path, "r")) {
      file.seek((long) start * rowBytes);
      file.readFully(bytes);
    }
    return ByteBuffer.wrap(bytes).order(ByteOrder.LITTLE_ENDIAN);
  }
}
