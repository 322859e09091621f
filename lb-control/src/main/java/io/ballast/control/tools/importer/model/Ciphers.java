package io.ballast.control.tools.importer.model;

import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** Compares OpenSSL's lists of ciphers with those that Ballast has, which no key changes. */
public final class Ciphers {
    /** The note for a list that {@link #requireAesGcm} accepts. */
    public static final String DIFFERENCE =
            "under TLS 1.2, Ballast has just the ECDHE ciphers with AES-GCM or ChaCha20";

    private static final Pattern HAS_ALL = Pattern.compile("HIGH|DEFAULT|ALL|(?:k?EECDH|k?ECDHE|ECDH)\\+AESGCM");

    /** An item that adds or sorts ciphers, or removes only such as Ballast lacks. */
    private static final Pattern REMOVES_NONE = Pattern.compile(
            "\\+?\\w[\\w+-]*|@STRENGTH"
                    + "|!(?:[ae]?NULL|MD5|RC4|3?DES|DSS|PSK|EXP(?:ORT)?|LOW|MEDIUM|SHA1?|kRSA|A(?:EC)?DH|SRP|CAMELLIA|SEED|IDEA)");

    private Ciphers() {}

    /**
     * Accepts a list for TLS 1.2 that has all of Ballast's AES-GCM ciphers. It may leave ChaCha20 unnamed, since a
     * client could still have that with TLS 1.3.
     */
    public static void requireAesGcm(String list) {
        List<String> items = List.of(list.split("[:, ]+", -1));
        boolean namesAll = Stream.of("ECDHE-ECDSA-", "ECDHE-RSA-")
                .flatMap(key ->
                        Stream.of("AES128-GCM-SHA256", "AES256-GCM-SHA384").map(key::concat))
                .allMatch(items::contains);
        boolean hasAll = namesAll || items.stream().anyMatch(HAS_ALL.asMatchPredicate());
        if (!hasAll || !items.stream().allMatch(REMOVES_NONE.asMatchPredicate())) {
            throw NotCarried.ownCiphers();
        }
    }

    /** Accepts a list for TLS 1.3 that has all of Ballast's suites. */
    public static void requireEverySuite(String list) {
        if (!Stream.of("AES_128_GCM", "AES_256_GCM", "CHACHA20").allMatch(list::contains)) {
            throw NotCarried.ownCiphers();
        }
    }
}
