package io.ballast.control.health;

import java.util.HexFormat;

/** Quotes a backend's bytes as one short line of printable ASCII, which is safe in a log and on a terminal. */
final class Excerpt {
    private static final int MAX_BYTES = 60;

    private Excerpt() {}

    static String of(String bytes) {
        StringBuilder text = new StringBuilder("\"");
        for (int i = 0; i < Math.min(bytes.length(), MAX_BYTES); i++) {
            char c = bytes.charAt(i);
            text.append(
                    switch (c) {
                        case '\r' -> "\\r";
                        case '\n' -> "\\n";
                        case '"', '\\' -> "\\" + c;
                        default ->
                            c >= ' ' && c <= '~'
                                    ? String.valueOf(c)
                                    : "\\x" + HexFormat.of().toHexDigits((byte) c);
                    });
        }
        return text.append(bytes.length() > MAX_BYTES ? "\"..." : "\"").toString();
    }
}
