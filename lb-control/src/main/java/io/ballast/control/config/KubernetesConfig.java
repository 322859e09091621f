package io.ballast.control.config;

import io.ballast.control.config.schema.Key;
import io.ballast.control.config.schema.Section;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;

/**
 * How the Kubernetes API server is reached.
 *
 * @param kubeconfig empty for the service account of the pod that the process runs in
 */
public record KubernetesConfig(Optional<Path> kubeconfig) {
    public static final KubernetesConfig DEFAULT = new KubernetesConfig(Optional.empty());

    private static final Key<KubernetesConfig, Path> KUBECONFIG =
            Key.optional("kubeconfig", Scalars.PATH, KubernetesConfig::kubeconfig);

    static final Section<KubernetesConfig> SECTION =
            new Section<>(List.of(KUBECONFIG), fields -> Optional.of(new KubernetesConfig(fields.find(KUBECONFIG))));
}
