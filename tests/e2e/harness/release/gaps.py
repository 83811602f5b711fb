"""Finds what a release's help lists and the scenario does not try."""

import itertools
import re
import shlex

from ..process import program
from .names import PINGS, SHOWS
from .stage import lines

PROGRAMS = ("dpdk-stamp", "dpdk-stamp-cli", "dpdk-stamp-self-test", "stamp-ping", "stamp-report")


def flag_gaps(stage):
    calls = [shlex.split(line) for line in lines(stage.folder / "calls.txt")]
    for name in PROGRAMS:
        tried = {[word for word in words if word.startswith("-")][-1]
                 for status, called, *words in calls if status in ("0", "5") and called == name}
        text = stage.near.run(program(name), "--help").stdout
        listed = set(re.findall(r"(?<![\w-])(?:--[a-z][\w-]*|-\w\b)", text))
        assert listed, f"cannot read the help of {name}"
        yield from (f"calls.txt has no call of {name} that ends with {flag}"
                    for flag in sorted(listed - tried))
        if name == "stamp-ping":
            # A flag without a value under this heading is a mode, with a result of its own.
            modes = re.findall(r"(--[\w-]+)  ", text.split("\nDiagnosis:")[1].split("\n\n")[0])
            run = " ".join(PINGS.values()).split()
            yield from (f"PINGS has no {mode}" for mode in modes if mode not in run)


def listed_commands(reflector):
    """Maps each command's syntax to its parameters and options, and those to their choices."""
    commands = {}
    for topic in sorted({line.split()[0] for line in reflector.do("help").splitlines()}):
        for line in reflector.do(f"help {topic}").splitlines():
            if not line.startswith(" "):
                words = commands[line.split("  ")[0].removesuffix(" ...")] = {}
            else:
                choices = re.search(r"\(([\w-]+(?:\|[\w-]+)+)\)$", line)
                words[line.split()[0]] = choices[1].split("|") if choices else []
    assert any(commands.values()), "cannot read the help of the commands"
    return commands


def uses(syntax, samples):
    """The samples that are of this command."""
    return [words for words in samples if len(words) >= len(syntax)
            and all(token.isupper() or token == word for token, word in zip(syntax, words))]


def command_gaps(stage):
    samples = [shlex.split(line, comments=True)
               for name in ("written.conf", "values.conf", "commands.txt")
               for line in lines(stage.folder / name)]
    for command, options in listed_commands(stage.reflector).items():
        syntax = command.split()
        tried = uses(syntax, samples)
        if not tried:
            yield f"given/ has no '{command}'"
        if syntax[0] == "show" and not uses(syntax, [show.split() for show in SHOWS]):
            yield f"SHOWS has no '{command}'"
        # Its options are those of `sender add`, which has the samples.
        for option, choices in options.items() if command != "sender import FILE" else ():
            if option in syntax:
                values = {words[syntax.index(option)] for words in tried}
            else:
                values = {value for words in tried
                          for word, value in itertools.pairwise([*words[len(syntax):], ""])
                          if word == option}
            if not values:
                yield f"given/ has no '{command}' with '{option}'"
            yield from (f"given/ has no '{command}' with '{option} {choice}'"
                        for choice in choices if choice not in values)


def gaps(stage):
    return [*flag_gaps(stage), *command_gaps(stage)]
