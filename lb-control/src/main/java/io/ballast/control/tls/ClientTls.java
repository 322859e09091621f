package io.ballast.control.tls;

import io.netty.handler.ssl.util.InsecureTrustManagerFactory;
import java.io.IOException;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.cert.Certificate;
import java.util.Optional;
import javax.net.ssl.KeyManager;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLContext;
import javax.net.ssl.TrustManager;
import javax.net.ssl.TrustManagerFactory;

/**
 * Whom a client trusts, and how it proves who it is.
 *
 * @param verify false accepts any server
 * @param caFile empty to trust what the JDK does
 * @param certFile present exactly if {@code keyFile} is
 */
public record ClientTls(
        boolean verify,
        Optional<CredentialFile> caFile,
        Optional<CredentialFile> certFile,
        Optional<CredentialFile> keyFile) {

    /** It is slow, and may read the JDK's own authorities, so no event loop may call it. */
    public SSLContext newContext() throws IOException {
        try {
            TrustManager[] authorities = caFile.isEmpty() ? null : trust(caFile.get());
            SSLContext context = SSLContext.getInstance("TLS");
            context.init(
                    certFile.isEmpty() ? null : identity(certFile.get(), keyFile.orElseThrow()),
                    verify ? authorities : InsecureTrustManagerFactory.INSTANCE.getTrustManagers(),
                    null);
            return context;
        } catch (GeneralSecurityException e) {
            throw new IOException("cannot set up TLS: " + e.getMessage(), e);
        }
    }

    private static TrustManager[] trust(CredentialFile file) throws IOException, GeneralSecurityException {
        KeyStore store = emptyStore();
        for (Certificate authority : Pem.certificates(file)) {
            store.setCertificateEntry(Integer.toString(store.size()), authority);
        }
        TrustManagerFactory factory = TrustManagerFactory.getInstance(TrustManagerFactory.getDefaultAlgorithm());
        factory.init(store);
        return factory.getTrustManagers();
    }

    private static KeyManager[] identity(CredentialFile certFile, CredentialFile keyFile)
            throws IOException, GeneralSecurityException {
        Certificate[] chain = Pem.chain(certFile).toArray(Certificate[]::new);
        KeyStore store = emptyStore();
        store.setKeyEntry("client", Pem.privateKey(keyFile, chain[0].getPublicKey()), new char[0], chain);
        KeyManagerFactory factory = KeyManagerFactory.getInstance(KeyManagerFactory.getDefaultAlgorithm());
        factory.init(store, new char[0]);
        return factory.getKeyManagers();
    }

    private static KeyStore emptyStore() throws IOException, GeneralSecurityException {
        KeyStore store = KeyStore.getInstance("PKCS12");
        store.load(null, null);
        return store;
    }
}
