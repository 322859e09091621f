package io.ballast.control.metrics;

import io.prometheus.metrics.expositionformats.ExpositionFormatWriter;
import io.prometheus.metrics.model.snapshots.MetricSnapshots;
import java.io.BufferedOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/**
 * A scrape, written out.
 *
 * @param pieces the bytes, in order; a thousand backends make megabytes
 */
public record Exposition(String contentType, List<byte[]> pieces) {
    private static final int PIECE_BYTES = 64 * 1024;

    static Exposition write(MetricSnapshots series, Format format, Runnable betweenPieces) {
        ExpositionFormatWriter writer = format.writer();
        List<byte[]> pieces = new ArrayList<>();
        OutputStream collector = new OutputStream() {
            @Override
            public void write(int oneByte) {
                pieces.add(new byte[] {(byte) oneByte});
            }

            @Override
            public void write(byte[] bytes, int offset, int length) {
                pieces.add(Arrays.copyOfRange(bytes, offset, offset + length));
                betweenPieces.run();
            }
        };
        try (OutputStream out = new BufferedOutputStream(collector, PIECE_BYTES)) {
            writer.write(out, series);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        return new Exposition(writer.getContentType(), pieces);
    }
}
