package io.ballast.dataplane.flow;

import io.ballast.core.flow.IpAddress;
import io.ballast.dataplane.model.ProxyProtocol;
import java.nio.ByteBuffer;

/** Writes PROXY headers. If either address is IPv6, both are written as IPv6. */
public final class ProxyHeaderWriter {
    private ProxyHeaderWriter() {}

    /** Puts the header at the position of a big-endian buffer that has room for 107 bytes. */
    public static void write(ProxyProtocol.Version version, Flow flow, ByteBuffer out) {
        boolean ipv4 = flow.source().isIpv4() && flow.destination().isIpv4();
        if (version == ProxyProtocol.Version.V1) {
            writeV1(flow.source(), flow.destination(), ipv4, out);
        } else {
            writeV2(flow.source(), flow.destination(), ipv4, out);
        }
    }

    private static void writeV1(Address source, Address destination, boolean ipv4, ByteBuffer out) {
        putAscii(
                (ipv4 ? "PROXY TCP4 " : "PROXY TCP6 ") + text(source, ipv4) + ' ' + text(destination, ipv4) + ' '
                        + source.port() + ' ' + destination.port() + "\r\n",
                out);
    }

    private static String text(Address address, boolean ipv4) {
        return (address.isIpv4() && !ipv4 ? "::ffff:" : "") + new IpAddress(address.high(), address.low());
    }

    private static void writeV2(Address source, Address destination, boolean ipv4, ByteBuffer out) {
        putAscii(ProxyV2.SIGNATURE, out);
        out.put((byte) ProxyV2.PROXY);
        if (ipv4) {
            out.put((byte) ProxyV2.TCP4).putShort((short) ProxyV2.TCP4_LENGTH);
            out.putInt((int) source.low()).putInt((int) destination.low());
        } else {
            out.put((byte) ProxyV2.TCP6).putShort((short) ProxyV2.TCP6_LENGTH);
            out.putLong(source.high()).putLong(source.low());
            out.putLong(destination.high()).putLong(destination.low());
        }
        out.putShort((short) source.port()).putShort((short) destination.port());
    }

    private static void putAscii(String text, ByteBuffer out) {
        for (int i = 0; i < text.length(); i++) {
            out.put((byte) text.charAt(i));
        }
    }
}
