"""Reads the code blocks of a Markdown page, and the comments that say how to test each."""

import dataclasses
import re
import textwrap

BLOCK = re.compile(r"(?P<comments>(?:^ *<!--(?:(?!-->).)*-->\s*\n)*)"
                   r"^ *(?P<fence>```+|~~~+)(?P<language>\w*)[^\n]*\n(?P<text>.*?)^ *(?P=fence)$",
                   re.MULTILINE | re.DOTALL)
COMMENT = re.compile(r"<!--\s*(not run|given|file|status|wait)\b:?(.*?)-->", re.DOTALL)
# A bare "# " is root's prompt only before one of our programs. Elsewhere it starts a comment.
PROMPT = re.compile(r"(?:(?P<host>[a-z]+)[$#]|(?P<shell>stamp>)|\$|#(?= (?:dpdk-stamp|stamp-)))"
                    r"(?: (?P<command>.*)|$)")


class Untrue(AssertionError):
    """The manual says something that the programs do not do."""


@dataclasses.dataclass
class Step:
    """A command after a prompt, and the output that is shown for it."""

    host: str | None
    in_shell: bool
    command: str
    shown: list[str] = dataclasses.field(default_factory=list)


@dataclasses.dataclass
class Block:
    place: str
    language: str
    text: str
    comments: dict[str, str]

    def fault(self, what):
        return Untrue(f"{self.place}: {what}")

    def is_excused(self):
        if self.comments.get("not run") == "":
            raise self.fault("'not run' needs a reason")
        return "not run" in self.comments


def logical_lines(text):
    return re.sub(r"\\\n\s*", " ", text).splitlines()


def steps(text):
    """Returns the steps of a transcript, or nothing if the text does not start with a prompt."""
    found = []
    for line in logical_lines(text):
        if prompt := PROMPT.fullmatch(line):
            found.append(Step(prompt["host"], bool(prompt["shell"]), prompt["command"] or ""))
        elif not found:
            break
        else:
            found[-1].shown.append(line)
    return found


def blocks(page):
    text = page.read_text()
    # A block that is unclosed, quoted or only indented would otherwise go untested.
    if stray := re.search(r"(?m)^[ >]*(```|~~~).*|\n\n(    |\t).*", prose(page)):
        raise Untrue(f"{page.name}: cannot read the block that starts with {stray[0].strip()}")
    for match in BLOCK.finditer(text):
        line = text.count("\n", 0, match.start("fence")) + 1
        comments = {name: value.strip() for name, value in COMMENT.findall(match["comments"])}
        yield Block(f"{page.name}:{line}", match["language"], textwrap.dedent(match["text"]),
                    comments)


def prose(page):
    return BLOCK.sub("", page.read_text())
