package io.ballast.control.discovery.kubernetes;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.core.StreamReadConstraints;
import java.io.IOException;
import java.io.InputStream;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Reads one JSON value after another from a stream, and keeps only the wanted keys, at whatever depth. */
final class JsonDocuments {
    private static final int MAX_KEPT_CHARACTERS = 32 << 20;
    private static final int CHARACTERS_PER_VALUE = 16;
    private static final JsonFactory FACTORY = JsonFactory.builder()
            .streamReadConstraints(
                    StreamReadConstraints.builder().maxNestingDepth(64).build())
            .build();

    private final JsonParser in;
    private final Set<String> keys;
    private int keptCharacters;

    /** The caller closes the stream. */
    JsonDocuments(InputStream stream, Set<String> keys) throws IOException {
        this.in = FACTORY.createParser(stream);
        this.keys = keys;
    }

    /** Returns as soon as a value has ended. Empty at the end of the stream. */
    Optional<Document> next() throws IOException {
        keptCharacters = 0;
        return in.nextToken() == null ? Optional.empty() : Optional.of(new Document(read()));
    }

    private @Nullable Object read() throws IOException {
        keptCharacters += CHARACTERS_PER_VALUE + in.getTextLength();
        if (keptCharacters > MAX_KEPT_CHARACTERS) {
            throw new IOException("an answer is too large");
        }
        if (in.currentToken() == JsonToken.START_OBJECT) {
            Map<String, @Nullable Object> map = new HashMap<>(4);
            for (String key = in.nextFieldName(); key != null; key = in.nextFieldName()) {
                in.nextToken();
                if (keys.contains(key)) {
                    map.put(key, read());
                } else {
                    in.skipChildren();
                }
            }
            return map;
        }
        if (in.currentToken() == JsonToken.START_ARRAY) {
            List<@Nullable Object> list = new ArrayList<>();
            while (in.nextToken() != JsonToken.END_ARRAY) {
                list.add(read());
            }
            return list;
        }
        return in.currentToken() == JsonToken.VALUE_NULL ? null : in.getText();
    }
}
