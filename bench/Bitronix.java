import bitronix.tm.BitronixTransactionManager;
import bitronix.tm.TransactionManagerServices;
import bitronix.tm.resource.ehcache.EhCacheXAResourceProducer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.LongStream;
import javax.transaction.xa.XAResource;
import javax.transaction.xa.Xid;

/**
 * Two-phase commits over two null resources, with Bitronix's log forced.
 *
 * <p>Arguments: the number of threads, the seconds to warm up, and the seconds to time.
 */
public final class Bitronix {
    private static volatile boolean isTiming;
    private static volatile boolean isOver;

    private static final class NullResource implements XAResource {
        long prepares;
        long commits;

        NullResource(String name) {
            // This is Bitronix's way to register a bare XAResource; it has nothing to do with caches.
            EhCacheXAResourceProducer.registerXAResource(name, this);
        }

        public int prepare(Xid xid) { prepares++; return XA_OK; }
        public void commit(Xid xid, boolean isOnePhase) { commits += isOnePhase ? 0 : 1; }
        public void rollback(Xid xid) {}
        public void start(Xid xid, int flags) {}
        public void end(Xid xid, int flags) {}
        public void forget(Xid xid) {}
        public Xid[] recover(int flags) { return new Xid[0]; }
        public boolean isSameRM(XAResource other) { return other == this; }
        public int getTransactionTimeout() { return 0; }
        public boolean setTransactionTimeout(int seconds) { return false; }
    }

    private static final class Client extends Thread {
        final List<NullResource> resources;
        final LongStream.Builder latencies = LongStream.builder();
        long total;

        Client(int number) {
            resources = List.of(new NullResource("a" + number), new NullResource("b" + number));
        }

        @Override
        public void run() {
            BitronixTransactionManager manager = TransactionManagerServices.getTransactionManager();
            try {
                for (; !isOver; total++) {
                    long before = System.nanoTime();
                    manager.begin();
                    for (NullResource resource : resources) {
                        manager.getTransaction().enlistResource(resource);
                    }
                    manager.commit();
                    if (isTiming) {
                        latencies.add(System.nanoTime() - before);
                    }
                }
            } catch (Exception failure) {
                failure.printStackTrace();
                Runtime.getRuntime().halt(1);
            }
        }
    }

    private static void sleep(String seconds) throws InterruptedException {
        Thread.sleep((long) (Double.parseDouble(seconds) * 1000));
    }

    public static void main(String[] arguments) throws InterruptedException {
        // With its default log of 2 MB, it stalls at each rollover.
        TransactionManagerServices.getConfiguration().setServerId("bench").setMaxLogSizeInMb(128)
            .setForcedWriteEnabled(true).setDisableJmx(true);
        List<Client> clients = new ArrayList<>();
        for (int i = 0; i < Integer.parseInt(arguments[0]); i++) {
            clients.add(new Client(i));
        }
        BitronixTransactionManager manager = TransactionManagerServices.getTransactionManager();
        clients.forEach(Thread::start);
        sleep(arguments[1]);
        long began = System.nanoTime();
        isTiming = true;
        sleep(arguments[2]);
        isTiming = false;
        double seconds = (System.nanoTime() - began) / 1e9;
        isOver = true;
        for (Client client : clients) {
            client.join();
            for (NullResource resource : client.resources) {
                if (resource.prepares != client.total || resource.commits != client.total) {
                    throw new AssertionError("a commit did not take two phases");
                }
            }
        }
        manager.shutdown();
        long[] ns = clients.stream().flatMapToLong(client -> client.latencies.build()).toArray();
        Arrays.sort(ns);
        double p50 = ns.length > 0 ? ns[ns.length / 2] / 1e3 : 0;
        double p99 = ns.length > 0 ? ns[(int) (ns.length * 0.99)] / 1e3 : 0;
        System.out.println("rate " + ns.length / seconds + " p50 " + p50 + " p99 " + p99);
    }
}
