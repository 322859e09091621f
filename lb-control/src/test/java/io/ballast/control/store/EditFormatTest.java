package io.ballast.control.store;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.ballast.control.api.Json;
import io.ballast.control.config.BackendSettings;
import io.ballast.control.state.StoredEdit;
import java.io.IOException;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class EditFormatTest {
    private static final String VERSION_2 = """
            {"version":2,"fleet":null,"edits":[{"service":"app","entry":"127.0.0.1:1","address":null,\
            "file":{"weight":1,"backup":true,"max_connections":null,"draining":false,"backup_priority":7},"edited":null}]}""";

    private static EditFormat.Document removing(int priority) {
        return EditFormat.Document.of(
                null,
                List.of(new StoredEdit(
                        "app", "127.0.0.1:1", null, new BackendSettings(1, priority, null, false), null)));
    }

    @Test
    void version2IsPinnedAndIsWrittenOnlyForAPriorityAboveOne() throws IOException {
        assertThat(Json.write(removing(7))).isEqualTo(VERSION_2);
        assertThat(EditFormat.read("it", VERSION_2, "delete it")).isEqualTo(removing(7));
        assertThat(Json.write(removing(1)))
                .isEqualTo(VERSION_2.replace(":2,", ":1,").replace(",\"backup_priority\":7", ""));
    }

    @ParameterizedTest
    @CsvSource({"':2,', ':1,'", ":7, :1001", ":7, :1", "true, false"})
    void aPriorityThatNoReleaseWouldWriteIsDamage(String good, String bad) {
        assertThatThrownBy(() -> EditFormat.read("it", VERSION_2.replace(good, bad), "delete it"))
                .hasMessageContaining("is damaged")
                .hasMessageContaining("backup_priority");
    }
}
