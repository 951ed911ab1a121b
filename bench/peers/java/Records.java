import com.fasterxml.jackson.databind.JsonNode;
import java.io.File;
import java.util.List;
import java.util.Map;
import org.apache.spark.api.java.JavaPairRDD;
import org.apache.spark.api.java.JavaRDD;
import org.apache.spark.api.java.JavaSparkContext;
import scala.Tuple2;

/** The RDD workloads on text keys and objects, operator for operator as in ours/records.ts. */
final class Records {
  static final class Reading {
    String site;
    String meter;
    double kwh;
    int status;

    double term() {
      return (weightOf(site) + weightOf(meter)) * (kwh + status);
    }
  }

  static final class Meter {
    String meter;
    String tariff;
  }

  static final class Part {
    double count;
    double checksum;
    double descents;
    String first = "";
    String last = "";
  }

  static Program.Job textSum(JavaSparkContext sc, JsonNode input, int partitions) {
    return () -> Shuffles.digest(
        readings(sc, input, partitions)
            .mapToPair(row -> new Tuple2<>(row.meter, row.kwh))
            .reduceByKey(Double::sum, partitions)
            .map(pair -> weightOf(pair._1) * pair._2));
  }

  static Program.Job objectJoin(JavaSparkContext sc, JsonNode input, int partitions) {
    return () -> {
      JavaPairRDD<String, Meter> meters = lines(sc, input.get("metersPath").asText(), partitions)
          .map(line -> {
            String[] cells = line.split(",");
            Meter row = new Meter();
            row.meter = cells[0];
            row.tariff = cells[1];
            return row;
          })
          .keyBy(row -> row.meter);
      return Shuffles.digest(
          readings(sc, input, partitions)
              .keyBy(row -> row.meter)
              .join(meters, partitions)
              .map(pair -> pair._2._1.term() * weightOf(pair._2._2.tariff)));
    };
  }

  static Program.Job objectGroup(JavaSparkContext sc, JsonNode input, int partitions) {
    return () -> Shuffles.digest(
        readings(sc, input, partitions)
            .keyBy(row -> row.meter)
            .groupByKey(partitions)
            .map(group -> {
              double count = 0, sum = 0;
              for (Reading row : group._2) {
                count++;
                sum += row.term();
              }
              return count * sum;
            }));
  }

  static Program.Job objectSort(JavaSparkContext sc, JsonNode input, int partitions) {
    return () -> {
      List<Part> parts = readings(sc, input, partitions)
          .sortBy(row -> row.meter, true, partitions)
          .mapPartitions(rows -> {
            Part part = new Part();
            while (rows.hasNext()) {
              Reading row = rows.next();
              if (part.count++ == 0) part.first = row.meter;
              if (row.meter.compareTo(part.last) < 0) part.descents++;
              part.last = row.meter;
              part.checksum += row.term();
            }
            return List.of(part).iterator();
          })
          .collect();
      return () -> {
        Part all = new Part();
        for (Part part : parts) {
          if (part.count == 0) continue;
          all.count += part.count;
          all.checksum += part.checksum;
          all.descents += part.descents + (part.first.compareTo(all.last) < 0 ? 1 : 0);
          all.last = part.last;
        }
        return Map.of("count", all.count, "checksum", all.checksum, "descents", all.descents);
      };
    };
  }

  /** Hadoop would otherwise cut every 32 MB, whatever the partition count. */
  static JavaRDD<String> lines(JavaSparkContext sc, String path, int partitions) {
    sc.hadoopConfiguration()
        .setLong("mapreduce.input.fileinputformat.split.minsize", new File(path).length() / partitions);
    return sc.textFile(path, partitions);
  }

  private static JavaRDD<Reading> readings(JavaSparkContext sc, JsonNode input, int partitions) {
    return lines(sc, input.get("path").asText(), partitions)
        .filter(line -> !line.startsWith("site,"))
        .map(line -> {
          String[] cells = line.split(",");
          Reading row = new Reading();
          row.site = cells[0];
          row.meter = cells[1];
          row.kwh = Double.parseDouble(cells[2]);
          row.status = Integer.parseInt(cells[3]);
          return row;
        });
  }

  private static int weightOf(String text) {
    return text.length() + text.charAt(text.length() - 1);
  }
}
