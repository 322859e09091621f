package io.ballast.control.store;

import io.ballast.control.support.FileErrors;
import io.ballast.control.support.RefusalException;
import io.ballast.control.support.json.Json;
import io.ballast.dataplane.concurrent.BackgroundLoop;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Keeps a list for each service in one file of the state directory, for the next start. The list of a service that has
 * left the configuration stays, for its return. Traffic must not depend on the disk, so a failed write is a warning,
 * and is repeated each second. Any thread may call it, and only {@link #load} and {@link #close} block.
 */
public abstract class ServiceListFile<T> implements AutoCloseable {
    private static final Logger LOG = LoggerFactory.getLogger(ServiceListFile.class);
    private static final int MAX_BYTES = 64 << 20;

    /** Beyond this, the entries that were saved longest ago are dropped. */
    private static final int MAX_SERVICES = 16_384;

    private static final long RETRY_NS = TimeUnit.SECONDS.toNanos(1);
    private static final long IDLE_NS = TimeUnit.DAYS.toNanos(1);

    private final Path file;
    private final BooleanSupplier ownsDirectory;
    private final int version;
    private final String ifLost;
    private final BackgroundLoop saver;

    // Guarded by this.
    private final Map<String, List<T>> latest = new LinkedHashMap<>();
    private boolean changed;
    private CompletableFuture<?> lastWrite = CompletableFuture.allOf();

    /** The saver's thread owns it. */
    private boolean failing;

    /**
     * It writes only while the process holds the directory.
     *
     * @param name that of the file without {@code .json}, and of its thread
     * @param ifLost what happens at a start without the file
     */
    ServiceListFile(Path directory, String name, int version, String ifLost, BooleanSupplier ownsDirectory) {
        this.file = directory.resolve(name + ".json");
        this.version = version;
        this.ifLost = ifLost;
        this.ownsDirectory = ownsDirectory;
        this.saver = new BackgroundLoop("ballast-" + name, requested -> writeIfChanged());
    }

    /** Throws {@link RefusalException} or {@link IllegalArgumentException} for a text that no release writes. */
    abstract Map<String, List<T>> decode(String text);

    abstract Record encode(Map<String, List<T>> lists);

    /** Call once, before all else. */
    public synchronized void load() {
        try (InputStream in = Files.newInputStream(file)) {
            latest.putAll(parse(new String(in.readNBytes(MAX_BYTES), StandardCharsets.UTF_8)));
        } catch (NoSuchFileException e) {
            LOG.debug("there is no {}", file);
        } catch (IOException e) {
            LOG.warn("{} is not used, so {}: {}", file, ifLost, FileErrors.reason(e));
        }
    }

    private Map<String, List<T>> parse(String text) throws IOException {
        try {
            int found = Json.read(text, EditFormat.Header.class).version();
            if (found != version) {
                throw new IOException("it has format " + found + ", and this release reads " + version);
            }
            return decode(text);
        } catch (RefusalException | IllegalArgumentException e) {
            throw new IOException("it is damaged", e);
        }
    }

    public synchronized List<T> of(String service) {
        return latest.getOrDefault(service, List.of());
    }

    public synchronized CompletableFuture<?> save(String service, List<T> list) {
        boolean differs = !list.equals(of(service));
        latest.remove(service);
        if (!list.isEmpty()) {
            latest.put(service, list);
        }
        if (latest.size() > MAX_SERVICES) {
            latest.remove(latest.keySet().iterator().next());
        }
        changed |= differs;
        if (differs && ownsDirectory.getAsBoolean()) {
            lastWrite = saver.request();
        }
        return lastWrite;
    }

    /** Completes once the file is current if this process has gained the directory, or left alone if it has lost it. */
    public synchronized CompletableFuture<?> onOwnershipChanged() {
        changed |= !latest.isEmpty(); // Another process may have written the file since it was read.
        if (changed) {
            lastWrite = saver.request();
        }
        return lastWrite;
    }

    @Override
    public void close() {
        saver.close();
    }

    private long writeIfChanged() {
        Map<String, List<T>> entries;
        synchronized (this) {
            if (!changed || !ownsDirectory.getAsBoolean()) {
                return IDLE_NS;
            }
            changed = false;
            entries = new LinkedHashMap<>(latest);
        }
        try {
            write(entries);
            failing = false;
            return IDLE_NS;
        } catch (IOException e) {
            if (!failing) {
                LOG.warn(
                        "cannot write {}: {}; until that is fixed, at a restart {}",
                        file,
                        FileErrors.reason(e),
                        ifLost);
            }
            failing = true;
            synchronized (this) {
                changed = true;
            }
            return RETRY_NS;
        }
    }

    private void write(Map<String, List<T>> entries) throws IOException {
        if (entries.isEmpty()) {
            Files.deleteIfExists(file);
            return;
        }
        String text = Json.write(encode(entries)) + "\n";
        try {
            AtomicFile.replace(file, StandardCharsets.UTF_8.encode(text));
        } catch (IOException e) {
            // An outdated file would mislead a restart. On a full disk, it also has the space.
            Files.deleteIfExists(file);
            AtomicFile.replace(file, StandardCharsets.UTF_8.encode(text));
        }
        AtomicFile.forceName(file);
    }
}
