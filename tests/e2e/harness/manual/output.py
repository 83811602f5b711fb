"""Compares what a command printed with what the manual shows, apart from times and counts."""

import re

# Each is applied to both texts, in this order.
VARYING = [(re.compile(pattern), replacement) for pattern, replacement in (
    (r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d+)?([+-]\d\d:\d\d| [A-Z]{3,5}\b)?", "DATE"),
    (r"(?<![\w.])-?\d+(\.\d+)? (ns|us|ms|s)\b", "TIME"),
    # These depend on whether this machine's clock is synchronised, and on how busy it is.
    (r"^clocks .*", "clocks"),
    (r"^\d+ scheduled, \d+ skipped, ", ""),
    # Zero stays zero. Ports, hops, parts of an address or name, and an exit status stay too.
    (r"(?<![^ (])(?<!port )(?<!hop )(?<!hops: )(?!^\d+$)(?!0(?![.\d]))\d+(\.\d+)?(?![^ ,;%)])",
     "COUNT"),
)]


def plain_lines(text):
    for line in text.splitlines():
        line = " ".join(line.split())
        for pattern, replacement in VARYING:
            line = pattern.sub(replacement, line)
        if line:
            yield line


def line_pattern(line):
    if line == "...":
        return r"(?:.*\n)*"
    parts = re.split(r"(?:^| )\.\.\.(?: |$)", line)
    return ".*".join(re.escape(part) for part in parts) + r"\n"


def matches(shown, printed):
    """`shown` is a list of lines, in which "..." stands for any lines or for part of one."""
    pattern = "".join(line_pattern(line) for line in plain_lines("\n".join(shown)))
    return re.fullmatch(pattern, "".join(f"{line}\n" for line in plain_lines(printed))) is not None
