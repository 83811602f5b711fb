"""Gives a page's examples to the programs' own parsers, on a host that has no network."""

import contextlib
import functools
import os
import re
import shlex
import sqlite3
import subprocess

from ..process import SOURCE, program
from ..release.stage import GIVEN
from . import output
from .page import Step, blocks, logical_lines, prose, steps

SCRIPTS = {"dpdk-stamp-prepare-host": "prepare-host", "dpdk-stamp-check-host": "check-host"}
OURS = {"dpdk-stamp", "dpdk-stamp-cli", "dpdk-stamp-self-test", "stamp-ping", "stamp-report",
        *SCRIPTS}
# Only the shell's syntax is checked in a call of one of these. A list, unlike the PATH, is the
# same on every machine, and cannot take a mistyped name of ours for somebody else's.
OTHERS = set("""[ /usr/bin/python3 apt apt-get cat cd chmod chronyc cp curl done dpdk-telemetry.py
    dpdk-testpmd dpkg-deb echo ethtool exit false fi for grep head install ip journalctl jq logger
    ls man meson mkdir ninja nft openssl ping promtool python3 sleep sqlite3 systemctl
    systemd-sysusers systemd-tmpfiles tail taskset tc tcpdump tee test true tshark umask
    wireshark""".split())
BEFORE_A_CALL = re.compile(r"sudo|env|time|if|then|else|do|while|until|!|\w+=.*")
# The programs read every word before they look for the host, file or name that it stands for.
NOT_HERE = re.compile(r"No such (file|device)|cannot reach|unknown host|no dpdk-stamp is running"
                      r"|(there is no|needs the) (key|peer|sender|SLA|(such )?user)\b"
                      r"|serves nothing|port \d+ does not have|no session is provisioned")


def calls(line):
    """Splits a line of shell into the words of each call, without redirections."""
    lexer = shlex.shlex(re.sub(r"\d*>&\d|(?<= )\d(?=>)", "", line), posix=True,
                        punctuation_chars=True)
    lexer.whitespace_split = True
    found = [[]]
    for word in lexer:
        if word in ("<", ">", ">>", "&>"):
            next(lexer, None)
        elif word and not word.strip("();|&"):
            found.append([])
        elif found[-1] or not BEFORE_A_CALL.fullmatch(word):
            found[-1].append(word)
    return [words for words in found if words]


def is_program(word):
    return word in OURS | OTHERS or word.startswith("build/") or (
        word.startswith("scripts/") and os.access(SOURCE / word, os.X_OK))


class Parsers:
    """Each method named for a kind of line returns the parser's complaint, or None."""

    def __init__(self, net, folder):
        self.host, self.folder = net.host("manual"), folder
        self.host.ip("link set lo down")
        (folder / "empty.conf").touch()

    def run(self, name, *words):
        path = SOURCE / "scripts" / SCRIPTS[name] if name in SCRIPTS else program(name)
        return self.host.run(path, *words, check=False, cwd=self.folder, stdin=subprocess.DEVNULL,
                             env=os.environ | {"RUNTIME_DIRECTORY": str(self.folder)})

    def complaint(self, name, *words):
        done = self.run(name, *words)
        if done.returncode == 0 or NOT_HERE.search(done.stderr):
            return None
        return done.stderr.strip() or f"status {done.returncode}"

    def command(self, line):
        complaint = self.complaint("dpdk-stamp", "--check", "-e", line)
        return complaint and complaint.replace("dpdk-stamp: -e:1:", "error:")

    def cli_call(self, words):
        first = 0
        while first < len(words) and words[first].startswith("-"):
            first += 2 if words[first] in ("-f", "--file-prefix", "--complete") else 1
        command = words[first:]
        # A lone argument is a whole command line.
        line = command[0] if len(command) == 1 else shlex.join(command)
        return self.complaint("dpdk-stamp-cli", *words[:first]) or self.command(line)

    def call(self, name, *words):
        if os.path.basename(name) in OURS:
            name = os.path.basename(name)
        if not is_program(name):
            return f"'{name}' is neither a command of ours nor among the OTHERS of parsers.py"
        if name not in OURS:
            return None
        # No example may read or write this machine's own files.
        words = [re.sub(r"(^|[ =])/\S*/", r"\1", word) for word in words]
        if name == "dpdk-stamp-cli":
            return self.cli_call(words)
        if name == "dpdk-stamp":
            words = ["empty.conf" if before == "--config" else word
                     for before, word in zip(["", *words], words)] + ["--check"]
        elif name not in ("stamp-ping", "stamp-report"):
            words.append("--help")  # they read their options in order, and stop at this one
        return self.complaint(name, *words)

    def shell_line(self, line):
        syntax = subprocess.run(["bash", "-n", "-c", line], capture_output=True, text=True)
        if syntax.returncode != 0:
            return syntax.stderr.strip()
        if not (found := calls(line)):
            return "it calls no program"
        return next(filter(None, (self.call(*words) for words in found)), None)

    def profile(self, text):
        (self.folder / "profile.conf").write_text(text)
        return self.command("port 0 profile profile.conf")

    def query(self, text):
        history = sqlite3.connect(f"file:{GIVEN / 'history.db'}?immutable=1", uri=True)
        with contextlib.closing(history):
            try:
                history.execute(f"EXPLAIN {text}")
            except sqlite3.Error as error:
                return str(error)
        return None

    def step(self, step):
        complaint = (self.command if step.in_shell else self.shell_line)(step.command)
        # An example may show a refusal on purpose.
        if complaint and step.shown[:1] != ["..."] and output.matches(step.shown, complaint):
            return None
        return complaint

    def block(self, block):
        """Yields each example with its complaint."""
        if block.language == "sql":
            yield "the query", self.query(block.text)
        elif re.match(r"#.*/drivers/\w+\.conf", block.text):
            yield "the profile", self.profile(block.text)
        else:
            for step in steps(block.text) or bare_steps(block.text):
                yield step.command, self.step(step)

    @functools.cache
    def help_of(self, name):
        return set(re.findall(r"--[\w-]+", self.run(name, "--help").stdout))

    def unknown_options(self, page):
        """A call within a sentence may be a fragment, so only its options are checked."""
        for name, rest in re.findall(r"`(?:sudo )?([\w-]+)\s([^`]*)`", prose(page)):
            if name in OURS:
                ours = re.split(r"[|;&]", rest.rpartition(" -- ")[2])[0]
                for option in set(re.findall(r"(?<!\S)--[\w-]+", ours)) - self.help_of(name):
                    yield f"{page.name}: {name} --help does not list {option}"

    def refused(self, page):
        for block in blocks(page):
            if block.is_excused():
                continue
            for example, complaint in self.block(block):
                if complaint:
                    yield f"{block.place}: {example}: {complaint}"
                    break  # a block that is no example would have a complaint for every line


def bare_steps(text):
    """Without prompts, a line is for the shell if it starts with a program, and else for us."""
    for line in (line.strip() for line in logical_lines(text)):
        if line and not line.startswith("#"):
            first = line.split()[0]
            yield Step(None, not (is_program(first) or BEFORE_A_CALL.fullmatch(first)), line)
