package io.ballast.core.flow;

import java.util.HexFormat;
import java.util.StringJoiner;
import org.jspecify.annotations.Nullable;

/** Address literals. {@code InetAddress} will not do: it may ask DNS, and what it accepts varies with the JDK. */
final class AddressText {
    static final int INVALID = -1;

    private static final int GROUPS = 8;

    private AddressText() {}

    /** Reads ASCII digits with no sign and no leading zero, or returns {@link #INVALID}. */
    static int parseDecimal(String text, int max) {
        if (text.isEmpty() || (text.length() > 1 && text.charAt(0) == '0')) {
            return INVALID;
        }
        int value = 0;
        for (int i = 0; i < text.length(); i++) {
            int digit = text.charAt(i) - '0';
            value = value * 10 + digit;
            if (digit < 0 || digit > 9 || value > max) {
                return INVALID;
            }
        }
        return value;
    }

    static @Nullable IpAddress parseIpv4(String text) {
        String[] octets = text.split("\\.", -1);
        if (octets.length != Integer.BYTES) {
            return null;
        }
        int bits = 0;
        for (String octet : octets) {
            int value = parseDecimal(octet, 255);
            if (value == INVALID) {
                return null;
            }
            bits = bits << 8 | value;
        }
        return IpAddress.ipv4(bits);
    }

    static @Nullable IpAddress parseIpv6(String text) {
        int last = text.lastIndexOf(':') + 1;
        IpAddress dotted = parseIpv4(text.substring(last));
        String hex = dotted == null ? text : text.substring(0, last) + join(groups(0, dotted.low()), 6, GROUPS);

        int gap = hex.indexOf("::");
        String[] head = split(gap < 0 ? hex : hex.substring(0, gap));
        String[] tail = split(gap < 0 ? "" : hex.substring(gap + 2));
        int omitted = GROUPS - head.length - tail.length;
        if (gap < 0 ? omitted != 0 : omitted < 1) {
            return null;
        }
        long high = 0;
        long low = 0;
        for (int i = 0; i < GROUPS; i++) {
            int inTail = i - head.length - omitted;
            int group = i < head.length ? parseGroup(head[i]) : inTail < 0 ? 0 : parseGroup(tail[inTail]);
            if (group == INVALID) {
                return null;
            }
            high = high << 16 | low >>> 48;
            low = low << 16 | group;
        }
        return new IpAddress(high, low);
    }

    static String formatIpv4(int bits) {
        return (bits >>> 24) + "." + (bits >>> 16 & 0xFF) + "." + (bits >>> 8 & 0xFF) + "." + (bits & 0xFF);
    }

    /** The longest run of two or more zero groups becomes {@code ::}; the first such run wins a tie. */
    static String formatIpv6(long high, long low) {
        int[] groups = groups(high, low);
        int longest = 0;
        int longestEnd = 0;
        int run = 0;
        for (int i = 0; i < GROUPS; i++) {
            run = groups[i] == 0 ? run + 1 : 0;
            if (run > longest) {
                longest = run;
                longestEnd = i + 1;
            }
        }
        return longest < 2
                ? join(groups, 0, GROUPS)
                : join(groups, 0, longestEnd - longest) + "::" + join(groups, longestEnd, GROUPS);
    }

    private static String[] split(String groups) {
        return groups.isEmpty() ? new String[0] : groups.split(":", -1);
    }

    private static int parseGroup(String text) {
        boolean valid = !text.isEmpty() && text.length() <= 4 && text.chars().allMatch(HexFormat::isHexDigit);
        return valid ? HexFormat.fromHexDigits(text) : INVALID;
    }

    private static int[] groups(long high, long low) {
        int[] groups = new int[GROUPS];
        for (int i = 0; i < GROUPS; i++) {
            groups[i] = (int) ((i < 4 ? high : low) >>> (48 - 16 * (i % 4))) & 0xFFFF;
        }
        return groups;
    }

    private static String join(int[] groups, int from, int to) {
        StringJoiner text = new StringJoiner(":");
        for (int i = from; i < to; i++) {
            text.add(Integer.toHexString(groups[i]));
        }
        return text.toString();
    }
}
