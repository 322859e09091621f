package io.ballast.control.tools.importer.model;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;

/** Collects the result of one import. It knows which directives have been read, so that none is dropped in silence. */
public final class Translation {
    private static final int MAX_SERVICES = 5000;
    private static final int MAX_STEPS = 500_000;
    private static final int MAX_NAME_LENGTH = 56;
    private static final int MAX_SUBJECT_LENGTH = 80;

    private record Option(Directive line, String subject) {}

    private final Keys process = new Keys();
    private final Map<String, ImportedService> services = new LinkedHashMap<>();
    private final Map<String, Integer> suffixes = new HashMap<>();
    private final Set<Note> notes = new LinkedHashSet<>();
    private final Set<Directive> read = new HashSet<>();

    /** The directives that were not carried over, in whole or in part. */
    private final Set<Directive> lost = new HashSet<>();

    private final Set<Directive> unreadable = new HashSet<>();
    private final List<Directive> commonBasis = new ArrayList<>();
    private final Map<Directive, Set<String>> addresses = new LinkedHashMap<>();

    /** Whether each option has been read. A line that is inherited counts as read if any section has read it. */
    private final Map<Option, Boolean> options = new LinkedHashMap<>();

    private long steps;

    /** Runs the reader of a directive, and makes a note if that throws {@link NotCarried}. */
    public void read(Directive directive, Runnable reader) {
        read(directive, directive.keyword(), reader);
    }

    /** The same for a part of a directive, such as one option of a server. */
    public void read(Directive directive, String subject, Runnable reader) {
        count(1);
        read.add(directive);
        if (unreadable.contains(directive)) {
            return;
        }
        try {
            reader.run();
        } catch (NotCarried e) {
            note(directive, Note.Kind.NOT_CARRIED, subject, String.valueOf(e.getMessage()));
        }
    }

    /** For a directive whose effect is part of another's. */
    public void markRead(Directive directive) {
        read.add(directive);
    }

    /** Adds an option of a line, which gets a note unless it is marked as read. */
    public void addOption(Directive line, String subject) {
        options.putIfAbsent(new Option(line, subject), false);
    }

    public void markOptionRead(Directive line, String subject) {
        options.put(new Option(line, subject), true);
    }

    /** Bounds the work, which inheritance and sharing can make far greater than the input. */
    public void count(int settings) {
        steps += settings;
        if (steps > MAX_STEPS) {
            throw new TooLarge("over " + MAX_STEPS + " settings once each is applied where it is inherited or shared");
        }
    }

    public void notCarried(Directive directive, String reason) {
        note(directive, Note.Kind.NOT_CARRIED, reason);
    }

    /**
     * For a directive that could have meant anything. It stays in its section, so that the services it could affect are
     * withheld.
     */
    public void unreadable(Directive directive, String subject, String reason) {
        note(directive, Note.Kind.NOT_CARRIED, subject, reason);
        read.add(directive);
        unreadable.add(directive);
    }

    /** Records that a directive affects every service. */
    public void reachesAll(Directive directive) {
        commonBasis.add(directive);
    }

    /** A directive that bears on the service and was not carried over. */
    public Optional<Directive> firstLoss(ImportedService service) {
        return Stream.concat(service.basis().stream(), commonBasis.stream())
                .filter(lost::contains)
                .findFirst();
    }

    public boolean losesAny(List<Directive> directives) {
        return directives.stream().anyMatch(lost::contains);
    }

    /** Notes why a service is a comment. */
    public void withhold(ImportedService service, String reason) {
        notes.add(new Note(service.frontend().origin(), Note.Kind.NOT_CARRIED, "service " + service.name(), reason));
    }

    /** Records an address of a frontend, whether or not that becomes a service. */
    public void listens(Directive frontend, String address) {
        count(1);
        addresses.computeIfAbsent(frontend, key -> new LinkedHashSet<>()).add(address);
    }

    public Map<Directive, Set<String>> addresses() {
        return addresses;
    }

    public void differs(Directive directive, String reason) {
        note(directive, Note.Kind.DIFFERS, reason);
    }

    public void notNeeded(Directive directive, String reason) {
        note(directive, Note.Kind.NOT_NEEDED, reason);
    }

    /** Makes a note of each of these that nothing has read. */
    public void noteUnread(List<Directive> directives) {
        directives.stream()
                .filter(each -> !read.contains(each))
                .forEach(each -> notNeeded(each, "no imported service uses it"));
    }

    /** Makes a note of each option that nothing has read. */
    public void noteUnreadOptions() {
        options.forEach((option, isRead) -> {
            if (!isRead) {
                note(option.line(), Note.Kind.NOT_NEEDED, option.subject(), "the new file does the same without it");
            }
        });
    }

    public void note(Directive directive, Note.Kind kind, String subject, String reason) {
        if (kind == Note.Kind.NOT_CARRIED) {
            lost.add(directive);
        }
        notes.add(new Note(
                directive.origin(),
                kind,
                subject.substring(0, Math.min(subject.length(), MAX_SUBJECT_LENGTH)),
                reason));
    }

    private void note(Directive directive, Note.Kind kind, String reason) {
        read.add(directive);
        String block = directive.children().isEmpty() ? "" : ", with all that it holds";
        note(directive, kind, directive.keyword() + block, reason);
    }

    /** The top-level keys. */
    public Keys process() {
        return process;
    }

    /** Adds a service under the nearest name that is valid and free. */
    public void addService(String wantedName, Directive frontend, List<Directive> basis, Keys keys) {
        count(basis.size() + commonBasis.size());
        if (services.size() == MAX_SERVICES) {
            throw new TooLarge("over " + MAX_SERVICES + " services");
        }
        keys.asMap().values().forEach(value -> count(value instanceof List<?> list ? list.size() : 1));
        String valid = wantedName.replaceAll("[^A-Za-z0-9._-]+", "-").replaceFirst("^[._-]+", "");
        String base = valid.isEmpty() ? "service" : valid.substring(0, Math.min(valid.length(), MAX_NAME_LENGTH));
        String name = base;
        while (services.containsKey(name)) {
            name = base + "-" + (suffixes.merge(base, 1, Integer::sum) + 1);
        }
        services.put(name, new ImportedService(name, frontend, basis, keys.asMap()));
    }

    /** Drops a key from every service. */
    public void removeKey(String key) {
        services.replaceAll((name, service) -> {
            Map<String, Object> keys = new LinkedHashMap<>(service.keys());
            keys.remove(key);
            return new ImportedService(name, service.frontend(), service.basis(), keys);
        });
    }

    public List<ImportedService> services() {
        return List.copyOf(services.values());
    }

    /** The most serious first, and then in the order of the input. */
    public List<Note> notes() {
        return notes.stream()
                .sorted(Comparator.comparing(Note::kind)
                        .thenComparing(note -> note.origin().fileName())
                        .thenComparingInt(note -> note.origin().line()))
                .toList();
    }

    /** HAProxy and nginx have a log for each service, and Ballast has one for all, so the first destination is kept. */
    public void logConnectionsTo(String destination, Directive directive) {
        Object kept = process.asMap().getOrDefault("access-log", destination);
        process.put("access-log", kept);
        String facility = destination.startsWith("syslog") ? ", under the facility daemon" : "";
        differs(
                directive,
                kept.equals(destination)
                        ? "`access-log` has a line of JSON for each connection" + facility
                        : "Ballast has one `access-log`, so these connections go to the first that was named");
    }
}
