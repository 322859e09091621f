package io.ballast.control.conductor;

import io.ballast.control.api.ApiError.Code;
import io.ballast.control.api.ApiException;
import io.ballast.control.api.StoredEdit;
import io.ballast.control.store.EditRecord;
import io.ballast.control.store.Edition;
import java.util.Collection;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What the conductor last published for readers. Immutable, so any thread may take as long over it as it likes.
 *
 * @param edition the fleet's edits that the services have taken in; null without a fleet
 */
public record View(List<ServiceView> services, @Nullable Edition edition) {

    /** The edits that are in force here, as they are stored. */
    public List<EditRecord> records() {
        return EditRecords.of(services.stream().map(ServiceView::plan).toList());
    }

    /** How the services differ from the file. */
    public List<StoredEdit> edits() {
        return EditRecords.describe(services.stream().map(ServiceView::plan).toList());
    }

    /**
     * Finds a service by name.
     *
     * @throws ApiException if there is none
     */
    public ServiceView service(String name) {
        List<String> names = services.stream().map(each -> each.config().name()).toList();
        int index = names.indexOf(name);
        if (index < 0) {
            throw noSuchService(name, names);
        }
        return services.get(index);
    }

    static ApiException noSuchService(String name, Collection<String> names) {
        return new ApiException(
                Code.NOT_FOUND, "there is no service '" + name + "'; the services are: " + String.join(", ", names));
    }
}
