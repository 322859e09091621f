package io.ballast.control.etcd;

import io.ballast.control.config.FleetConfig;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.KeyStore;
import java.security.PrivateKey;
import java.security.PublicKey;
import java.security.cert.Certificate;
import java.security.cert.CertificateFactory;
import java.security.spec.PKCS8EncodedKeySpec;
import java.util.Arrays;
import java.util.Base64;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import javax.net.ssl.KeyManager;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLSocketFactory;
import javax.net.ssl.TrustManager;
import javax.net.ssl.TrustManagerFactory;

/** TLS from the PEM files that etcd's own tools take. No message repeats what a key's file holds. */
final class Tls {
    private static final Pattern PRIVATE_KEY =
            Pattern.compile("-----BEGIN (RSA |EC )?PRIVATE KEY-----([A-Za-z0-9+/=\\s]+)-----END");
    private static final int SEQUENCE = 0x30;
    private static final int OCTETS = 0x04;
    private static final byte[] VERSION_0 = {2, 1, 0};

    private Tls() {}

    static SSLSocketFactory of(FleetConfig config) throws IOException {
        try {
            SSLContext context = SSLContext.getInstance("TLS");
            context.init(
                    config.certFile().isEmpty()
                            ? null
                            : identity(config.certFile().get(), config.keyFile().orElseThrow()),
                    config.caFile().isEmpty() ? null : trust(config.caFile().get()),
                    null);
            return context.getSocketFactory();
        } catch (GeneralSecurityException e) {
            throw new IOException("cannot set up TLS for etcd: " + e.getMessage(), e);
        }
    }

    private static TrustManager[] trust(Path file) throws IOException, GeneralSecurityException {
        KeyStore store = emptyStore();
        for (Certificate authority : certificates(file)) {
            store.setCertificateEntry(Integer.toString(store.size()), authority);
        }
        TrustManagerFactory factory = TrustManagerFactory.getInstance(TrustManagerFactory.getDefaultAlgorithm());
        factory.init(store);
        return factory.getTrustManagers();
    }

    private static KeyManager[] identity(Path certFile, Path keyFile) throws IOException, GeneralSecurityException {
        Certificate[] chain = certificates(certFile);
        KeyStore store = emptyStore();
        store.setKeyEntry("client", privateKey(keyFile, chain[0].getPublicKey()), new char[0], chain);
        KeyManagerFactory factory = KeyManagerFactory.getInstance(KeyManagerFactory.getDefaultAlgorithm());
        factory.init(store, new char[0]);
        return factory.getKeyManagers();
    }

    private static Certificate[] certificates(Path file) throws IOException {
        byte[] pem = Secrets.read(file).getBytes(StandardCharsets.UTF_8);
        Certificate[] found;
        try {
            found = CertificateFactory.getInstance("X.509")
                    .generateCertificates(new ByteArrayInputStream(pem))
                    .toArray(Certificate[]::new);
        } catch (GeneralSecurityException unreadable) {
            found = new Certificate[0];
        }
        if (found.length == 0) {
            throw new IOException(file + " holds no certificate; name a PEM file that has BEGIN CERTIFICATE");
        }
        return found;
    }

    private static PrivateKey privateKey(Path file, PublicKey certified) throws IOException {
        Matcher pem = PRIVATE_KEY.matcher(Secrets.read(file));
        if (!pem.find()) {
            throw new IOException(file + " holds no private key; name a PEM file that has one without a passphrase");
        }
        try {
            byte[] key = Base64.getMimeDecoder().decode(pem.group(2));
            return KeyFactory.getInstance(certified.getAlgorithm())
                    .generatePrivate(new PKCS8EncodedKeySpec(pem.group(1) == null ? key : asPkcs8(key, certified)));
        } catch (GeneralSecurityException | IllegalArgumentException e) {
            throw new IOException(
                    file + " is not the " + certified.getAlgorithm() + " key that the certificate needs; name that one",
                    e);
        }
    }

    /** cfssl and kubeadm write bare keys, which the JDK reads only inside a wrapper that names their algorithm. A public key begins with that name. */
    private static byte[] asPkcs8(byte[] bare, PublicKey certified) {
        byte[] info = certified.getEncoded();
        int start = info[1] < 0 ? 2 + (info[1] & 0x7F) : 2;
        byte[] algorithm = Arrays.copyOfRange(info, start, start + 2 + info[start + 1]);
        return der(SEQUENCE, VERSION_0, algorithm, der(OCTETS, bare));
    }

    private static byte[] der(int tag, byte[]... parts) {
        int length = Stream.of(parts).mapToInt(part -> part.length).sum();
        int lengthBytes = length < 0x80 ? 0 : length < 0x100 ? 1 : 2;
        ByteBuffer value = ByteBuffer.allocate(2 + lengthBytes + length)
                .put((byte) tag)
                .put((byte) (lengthBytes == 0 ? length : 0x80 | lengthBytes));
        for (int i = lengthBytes - 1; i >= 0; i--) {
            value.put((byte) (length >> (Byte.SIZE * i)));
        }
        Stream.of(parts).forEach(value::put);
        return value.array();
    }

    private static KeyStore emptyStore() throws IOException, GeneralSecurityException {
        KeyStore store = KeyStore.getInstance("PKCS12");
        store.load(null, null);
        return store;
    }
}
