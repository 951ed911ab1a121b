import java.io.File;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.hdfs.MiniDFSCluster;

/** Runs a name node and a data node on loopback, with their files in the folder args[0]. */
public class MiniCluster {
  public static void main(String[] args) throws Exception {
    Configuration settings = new Configuration();
    // Short pages and small blocks make small inputs span several of each.
    settings.setInt("dfs.ls.limit", 3);
    settings.setLong("dfs.blocksize", 8 << 20);
    MiniDFSCluster cluster = new MiniDFSCluster.Builder(settings, new File(args[0])).build();
    cluster.waitActive();
    System.out.println("web port " + cluster.getNameNode().getHttpAddress().getPort() + ".");
    Thread.sleep(Long.MAX_VALUE);
  }
}
