package io.ballast.control.api;

/** The control API's paths. A reply other than 200 carries an {@link ApiError}. */
public final class Routes {
    /** GET: a {@link Status}. */
    public static final String STATUS = "/v1/status";

    /** GET: a list of {@link BackendEntry}, for every service or for the one that {@link #SERVICE_PARAMETER} names. */
    public static final String BACKENDS = "/v1/backends";

    /** POST an {@link EditRequest}: an {@link EditResult}, once the edit is in force. */
    public static final String EDITS = "/v1/edits";

    public static final String SERVICE_PARAMETER = "service";

    private Routes() {}
}
