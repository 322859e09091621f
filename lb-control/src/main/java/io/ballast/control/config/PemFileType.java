package io.ballast.control.config;

import io.ballast.control.config.schema.JsonSchema;
import io.ballast.control.config.schema.Report;
import io.ballast.control.config.schema.Type;
import io.ballast.control.config.schema.Value;
import io.ballast.control.tls.CredentialFile;
import io.ballast.control.tls.Pem;
import java.io.IOException;
import java.util.Map;
import java.util.Optional;

/** The path of a PEM file, which is read with the configuration. */
record PemFileType(boolean holdsCertificates) implements Type<CredentialFile> {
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
