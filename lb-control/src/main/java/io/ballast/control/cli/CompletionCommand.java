package io.ballast.control.cli;

import io.ballast.control.config.schema.Spelling;
import java.util.List;
import picocli.AutoComplete;
import picocli.CommandLine;

/** {@code ballast completion}. The script comes from the commands' own declarations, so it cannot fall behind them. */
final class CompletionCommand implements Command {
    private static final List<String> SHELLS = List.of("bash", "zsh");

    @Override
    public void declare(CommandSyntax syntax) {
        syntax.choice("SHELL", "Either bash or zsh.", SHELLS);
        syntax.examples("  source <(ballast completion bash)");
    }

    /** One script serves both shells: in zsh it turns on the emulation of bash's completion. */
    @Override
    public void run(Arguments arguments, Terminal terminal) {
        String shell = arguments.parameter(0);
        if (!SHELLS.contains(shell)) {
            throw arguments.misuse("unknown shell '" + shell + "'; " + Spelling.suggest(shell, SHELLS));
        }
        terminal.print(AutoComplete.bash("ballast", commands())
                .replace("\t", "  ")
                .lines()
                .toList());
    }

    private static CommandLine commands() {
        CommandLine root = Cli.groupSyntax("").parser();
        for (Verb verb : Verb.values()) {
            String[] words = verb.words().split(" ", -1);
            CommandLine parent = root;
            if (words.length > 1) {
                if (!root.getSubcommands().containsKey(words[0])) {
                    root.addSubcommand(words[0], new CommandSyntax(words[0], "").parser());
                }
                parent = root.getSubcommands().getOrDefault(words[0], root);
            }
            String name = words[words.length - 1];
            CommandSyntax syntax = new CommandSyntax(name, verb.summary());
            verb.create().declare(syntax);
            parent.addSubcommand(name, syntax.parser());
        }
        return root;
    }
}
