package io.ballast.core.table;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;

/**
 * A member of positive weight, while a table is being built.
 *
 * @param index its position in the caller's list
 */
record Candidate(int index, String name, int weight) {
    /** Checks a list, and returns its candidates in order of name, so that the list's own order decides nothing. */
    static List<Candidate> byName(List<Member> members) {
        if (members.size() > Table.MAX_MEMBERS) {
            throw new IllegalArgumentException(
                    members.size() + " members are too many; a table holds at most " + Table.MAX_MEMBERS);
        }
        List<Candidate> candidates = new ArrayList<>(members.size());
        for (Member member : members) {
            candidates.add(new Candidate(candidates.size(), member.name(), member.weight()));
        }
        candidates.sort(Comparator.comparing(Candidate::name));
        for (int i = 1; i < candidates.size(); i++) {
            String name = candidates.get(i).name();
            if (name.equals(candidates.get(i - 1).name())) {
                throw new IllegalArgumentException("'" + name + "' is listed twice; list it once, with a weight");
            }
        }
        candidates.removeIf(candidate -> candidate.weight() == 0);
        return candidates;
    }
}
