package io.ballast.control.cli;

import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.util.List;

/** The jar's entry point. */
public final class Main {
    private Main() {}

    public static void main(String[] arguments) {
        // Picocli would otherwise load converters for types that no option has.
        System.setProperty("picocli.converters.excludes", "java\\.(sql|time)\\..*");
        Terminal terminal = new Terminal(
                System.in, new FileOutputStream(FileDescriptor.out), new FileOutputStream(FileDescriptor.err));
        System.exit(new Cli(terminal).execute(List.of(arguments)));
    }
}
