package io.ballast.control.config;

import io.ballast.control.config.schema.Fields;
import io.ballast.control.config.schema.JsonSchema;
import io.ballast.control.config.schema.Key;
import io.ballast.control.config.schema.Origin;
import io.ballast.control.config.schema.Report;
import io.ballast.control.config.schema.Scalar;
import io.ballast.control.config.schema.Section;
import io.ballast.control.config.schema.Type;
import io.ballast.control.config.schema.Value;
import io.ballast.control.tls.ClientTls;
import io.ballast.control.tls.CredentialFile;
import io.ballast.control.tls.Pem;
import io.ballast.core.flow.IpAddress;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Pattern;

/** The value of {@code health.tls}: false, true, or keys. Reading it reads the files that it names. */
final class HealthTlsType implements Type<Optional<HealthTls>> {
    private static final Pattern NAME = Pattern.compile("[\\w-]{1,63}(?:\\.[\\w-]{1,63}){0,126}\\.?");

    private static final Type<String> NAME_TEXT = new Scalar<>(
            "a name such as db.example.org, without a port",
            (text, origin) ->
                    Optional.of(text).filter(name -> NAME.matcher(name).matches() || IpAddress.parse(name) != null),
            name -> name);

    private static final Key<Written, Boolean> VERIFY =
            Key.of("verify", Scalars.BOOLEAN, true, tls -> tls.client().verify());
    private static final Key<Written, CredentialFile> CA_FILE =
            Key.optional("ca-file", new FileType(true), tls -> tls.client().caFile());
    private static final Key<Written, String> SERVER_NAME = Key.optional("server-name", NAME_TEXT, Written::serverName);
    private static final Key<Written, CredentialFile> CERT_FILE =
            Key.optional("cert-file", new FileType(true), tls -> tls.client().certFile());
    private static final Key<Written, CredentialFile> KEY_FILE =
            Key.optional("key-file", new FileType(false), tls -> tls.client().keyFile());

    private static final Section<Written> SECTION = new Section<>(
            List.of(VERIFY, CA_FILE, SERVER_NAME, CERT_FILE, KEY_FILE), HealthTlsType::build, HealthTlsType::check);

    /** The keys before a context is made of them. {@code keyOrigin} is where a key that does not suit is reported. */
    private record Written(ClientTls client, Optional<String> serverName, Optional<Origin> keyOrigin) {}

    @Override
    public String expected() {
        return "true, false, or keys such as 'ca-file: ca.pem'";
    }

    @Override
    public Optional<Optional<HealthTls>> read(Value value, Report report) {
        if (value instanceof Value.Mapping) {
            return SECTION.read(value, report).flatMap(keys -> load(keys, value, report));
        }
        return Scalars.BOOLEAN
                .read(value, new Report())
                .map(on -> on ? load(SECTION.defaults(), value, report) : Optional.of(Optional.<HealthTls>empty()))
                .orElseGet(() -> mismatch(value, report));
    }

    @Override
    public Object write(Optional<HealthTls> value) {
        return value.<Object>map(tls -> SECTION.write(new Written(tls.client(), tls.serverName(), Optional.empty())))
                .orElse(false);
    }

    @Override
    public Map<String, Object> schema() {
        Map<String, Object> keys = SECTION.schema();
        keys.put("type", "object");
        return JsonSchema.anyOf(Scalars.BOOLEAN.schema(), keys);
    }

    private static Optional<Optional<HealthTls>> load(Written keys, Value value, Report report) {
        try {
            return Optional.of(Optional.of(HealthTls.load(keys.client(), keys.serverName())));
        } catch (IOException e) {
            report.refuse(keys.keyOrigin().orElse(value.origin()), String.valueOf(e.getMessage()));
            return Optional.empty();
        }
    }

    private static Optional<Written> build(Fields<Written> fields) {
        ClientTls client =
                new ClientTls(fields.get(VERIFY), fields.find(CA_FILE), fields.find(CERT_FILE), fields.find(KEY_FILE));
        return client.certFile().isPresent() == client.keyFile().isPresent()
                ? Optional.of(new Written(client, fields.find(SERVER_NAME), fields.origin(KEY_FILE)))
                : Optional.empty();
    }

    private static void check(Fields<Written> fields, Report report) {
        if (fields.origin(KEY_FILE).isEmpty()) {
            fields.refuse(CERT_FILE, "add 'key-file' too; it may name the same file", report);
        }
        if (fields.origin(CERT_FILE).isEmpty()) {
            fields.refuse(KEY_FILE, "add 'cert-file' too; it may name the same file", report);
        }
        if (!fields.get(VERIFY)) {
            fields.exclude(CA_FILE, "it has no effect with 'verify: false'; remove one of them", report);
        }
    }

    private record FileType(boolean holdsCertificates) implements Type<CredentialFile> {
        @Override
        public String expected() {
            return "the path of a PEM file";
        }

        @Override
        public Optional<CredentialFile> read(Value value, Report report) {
            return Scalars.PATH.read(value, report).flatMap(path -> {
                try {
                    CredentialFile file = CredentialFile.read(path, "tls");
                    if (holdsCertificates) {
                        Pem.certificates(file);
                    }
                    return Optional.of(file);
                } catch (IOException e) {
                    report.refuse(value.origin(), String.valueOf(e.getMessage()));
                    return Optional.empty();
                }
            });
        }

        @Override
        public Object write(CredentialFile file) {
            return file.path().toString();
        }

        @Override
        public Map<String, Object> schema() {
            return JsonSchema.TEXT;
        }
    }
}
