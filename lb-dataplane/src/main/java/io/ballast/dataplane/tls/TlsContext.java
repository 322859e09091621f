package io.ballast.dataplane.tls;

import io.netty.buffer.ByteBufAllocator;
import io.netty.handler.ssl.ApplicationProtocolConfig;
import io.netty.handler.ssl.ClientAuth;
import io.netty.handler.ssl.OpenSsl;
import io.netty.handler.ssl.OpenSslCachingX509KeyManagerFactory;
import io.netty.handler.ssl.OpenSslContextOption;
import io.netty.handler.ssl.OpenSslSessionContext;
import io.netty.handler.ssl.ReferenceCountedOpenSslEngine;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import io.netty.handler.ssl.SslProvider;
import io.netty.handler.ssl.SupportedCipherSuiteFilter;
import io.netty.handler.ssl.util.InsecureTrustManagerFactory;
import io.netty.util.ReferenceCountUtil;
import java.io.IOException;
import java.lang.ref.Cleaner;
import java.lang.ref.Reference;
import java.lang.ref.WeakReference;
import java.nio.ByteBuffer;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.cert.X509Certificate;
import java.util.List;
import java.util.Map;
import java.util.WeakHashMap;
import java.util.concurrent.TimeUnit;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLException;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Makes the sessions of one {@link TlsSpec}. Any thread may use it. Equal specs share one context for as long as anything
 * holds it, so a reload that leaves a certificate alone keeps its session tickets valid.
 */
public final class TlsContext {
    private static final Logger LOG = LoggerFactory.getLogger(TlsContext.class);
    private static final Map<TlsSpec, WeakReference<TlsContext>> IN_USE = new WeakHashMap<>();
    private static final Cleaner CLEANER = Cleaner.create();
    private static final long SESSION_SECONDS = TimeUnit.HOURS.toSeconds(2);
    private static final char[] NO_PASSWORD = {};

    /** Only those with forward secrecy and authenticated encryption. */
    private static final List<String> CIPHERS = List.of(
            "TLS_AES_128_GCM_SHA256",
            "TLS_AES_256_GCM_SHA384",
            "TLS_CHACHA20_POLY1305_SHA256",
            "TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256",
            "TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256",
            "TLS_ECDHE_ECDSA_WITH_AES_256_GCM_SHA384",
            "TLS_ECDHE_RSA_WITH_AES_256_GCM_SHA384",
            "TLS_ECDHE_ECDSA_WITH_CHACHA20_POLY1305_SHA256",
            "TLS_ECDHE_RSA_WITH_CHACHA20_POLY1305_SHA256");

    private final TlsSpec spec;
    private final SslContext context;

    TlsContext(TlsSpec spec, boolean boringSsl) throws SSLException {
        this.spec = spec;
        SslContext built = builder(spec, boringSsl).build();
        context = built;
        if (spec.server() && built.sessionContext() instanceof OpenSslSessionContext sessions) {
            // Tickets resume sessions without a cache that the workers would have to share. BoringSSL rotates their
            // keys.
            sessions.setTicketKeys();
            sessions.setSessionCacheEnabled(false);
        }
        // Each session holds a reference of its own to the native context.
        CLEANER.register(this, () -> ReferenceCountUtil.release(built));
    }

    /** It is slow the first time, so no worker may call it. */
    public static synchronized TlsContext of(TlsSpec spec) throws SSLException {
        WeakReference<TlsContext> known = IN_USE.get(spec);
        TlsContext context = known == null ? null : known.get();
        if (context == null) {
            if (!OpenSsl.isAvailable()) {
                LOG.warn(
                        "TLS runs on the JDK's slower engine, since BoringSSL did not load: {}",
                        String.valueOf(OpenSsl.unavailabilityCause()));
            }
            context = new TlsContext(spec, OpenSsl.isAvailable());
            context.warmUp();
            IN_USE.remove(spec); // An entry would keep its old key, which the new context does not hold.
            IN_USE.put(spec, new WeakReference<>(context));
        }
        return context;
    }

    public TlsSpec spec() {
        return spec;
    }

    public TlsSession accept() throws SSLException {
        return session(context.newEngine(ByteBufAllocator.DEFAULT));
    }

    /**
     * Starts a client's session.
     *
     * @param serverName the name or address that the certificate must have
     * @param server a positive number that stands for the server, whose earlier session may be resumed
     */
    public TlsSession connect(String serverName, int server) throws SSLException {
        // The engine uses the port for nothing but the key of its cache.
        return session(context.newEngine(ByteBufAllocator.DEFAULT, serverName, 1 + server % 65_535));
    }

    private TlsSession session(SSLEngine engine) throws SSLException {
        try {
            return engine instanceof ReferenceCountedOpenSslEngine boring
                    ? new BoringSession(boring)
                    : new JdkSession(engine);
        } catch (SSLException | RuntimeException e) {
            ReferenceCountUtil.release(engine);
            throw e;
        } finally {
            Reference.reachabilityFence(this);
        }
    }

    /** The first session loads many classes, which must not hold up a worker. */
    private void warmUp() throws SSLException {
        TlsSession session = spec.server() ? accept() : connect("localhost", 0);
        try {
            session.handshake(ByteBuffer.allocateDirect(0), ByteBuffer.allocateDirect(4096));
        } finally {
            session.release();
        }
    }

    private static SslContextBuilder builder(TlsSpec spec, boolean boringSsl) throws SSLException {
        SslContextBuilder builder;
        if (spec.server()) {
            builder = SslContextBuilder.forServer(keys(spec, boringSsl))
                    .clientAuth(spec.verifiesPeer() ? ClientAuth.REQUIRE : ClientAuth.NONE);
        } else {
            builder =
                    SslContextBuilder.forClient().endpointIdentificationAlgorithm(spec.verifiesPeer() ? "HTTPS" : null);
            if (spec.key().isPresent()) {
                builder.keyManager(keys(spec, boringSsl));
            }
        }
        if (!spec.verifiesPeer()) {
            builder.trustManager(InsecureTrustManagerFactory.INSTANCE);
        } else if (!spec.authorities().isEmpty()) {
            builder.trustManager(spec.authorities());
        }
        if (!spec.alpn().isEmpty()) {
            builder.applicationProtocolConfig(new ApplicationProtocolConfig(
                    ApplicationProtocolConfig.Protocol.ALPN,
                    ApplicationProtocolConfig.SelectorFailureBehavior.NO_ADVERTISE,
                    ApplicationProtocolConfig.SelectedListenerFailureBehavior.ACCEPT,
                    spec.alpn()));
        }
        return builder.sslProvider(boringSsl ? SslProvider.OPENSSL_REFCNT : SslProvider.JDK)
                .option(OpenSslContextOption.USE_TASKS, false)
                .protocols(spec.allowsTls12() ? List.of("TLSv1.3", "TLSv1.2") : List.of("TLSv1.3"))
                .ciphers(CIPHERS, SupportedCipherSuiteFilter.INSTANCE)
                .sessionTimeout(SESSION_SECONDS);
    }

    /** Without the caching factory, BoringSSL would parse the key again for each handshake. */
    private static KeyManagerFactory keys(TlsSpec spec, boolean boringSsl) throws SSLException {
        try {
            KeyStore store = KeyStore.getInstance("JKS"); // PKCS12 would spend milliseconds on encrypting the key.
            store.load(null, null);
            store.setKeyEntry(
                    "key", spec.key().orElseThrow(), NO_PASSWORD, spec.chain().toArray(X509Certificate[]::new));
            KeyManagerFactory plain = KeyManagerFactory.getInstance("SunX509");
            KeyManagerFactory factory = boringSsl ? new OpenSslCachingX509KeyManagerFactory(plain) : plain;
            factory.init(store, NO_PASSWORD);
            return factory;
        } catch (GeneralSecurityException | IOException e) {
            throw new SSLException("cannot use the key: " + e.getMessage(), e);
        }
    }
}
