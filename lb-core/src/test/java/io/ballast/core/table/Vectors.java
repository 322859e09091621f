package io.ballast.core.table;

import static org.junit.jupiter.api.Assumptions.assumeTrue;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/** Third-party test data. A test that asks for it is skipped where it is absent. */
final class Vectors {
    // Maven runs a module's tests in that module's folder.
    private static final Path FOLDER = Path.of("..", "..", "shared", "vectors");

    private Vectors() {}

    static JsonNode json(String name) throws IOException {
        return new ObjectMapper().readTree(path(name).toFile());
    }

    static List<String[]> csv(String name) throws IOException {
        return Files.readAllLines(path(name)).stream()
                .map(row -> row.split(","))
                .toList();
    }

    private static Path path(String name) {
        assumeTrue(
                Files.isDirectory(FOLDER),
                "no third-party vectors in " + FOLDER.toAbsolutePath().normalize());
        return FOLDER.resolve(name);
    }
}
