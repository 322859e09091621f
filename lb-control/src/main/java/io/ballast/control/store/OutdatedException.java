package io.ballast.control.store;

import java.io.IOException;

/** Another node has stored its edits first. They are the store's latest by now. */
public final class OutdatedException extends IOException {
    private static final long serialVersionUID = 1;

    public OutdatedException() {
        super("other nodes keep changing the edits");
    }
}
