package io.ballast.control.cli;

/** One thing that {@code ballast} can be asked to do. */
interface Command {
    /** Declares the arguments, beyond {@code --state-dir} and {@code --help}. */
    void declare(CommandSyntax syntax);

    /** Returns when it is done, and otherwise throws a {@link Failure}. */
    void run(Arguments arguments, Terminal terminal);
}
