"""Tries what a user would type. Each function returns the lines that no longer work."""

import re
import shlex
import subprocess

from ..process import PATIENCE, program
from .stage import lines


def refused_calls(stage, corrections):
    names = {"HOST": stage.far.v4, "HOST6": stage.far.v6, "ROUTER": stage.router.v4,
             "PREFIX": stage.reflector.file_prefix}
    # These two are for the self-test.
    stage.near.network.cable(stage.near, "left", stage.near, "right")
    stage.near.ip("addr add 198.18.9.1/24 dev left", "addr add 198.18.9.2/24 dev right")
    refused = []
    for line in lines(stage.folder / "calls.txt"):
        status, name, *words = shlex.split(corrections.get(line, line))
        # The default timeout is too short for a busy machine. A call's own -W overrides this one.
        patience = ["-W", PATIENCE] if name == "stamp-ping" and words else []
        done = stage.near.run(program(name), *patience, *(names.get(word, word) for word in words),
                              check=False, cwd=stage.folder, stdin=subprocess.DEVNULL)
        if done.returncode != int(status):
            refused.append(f"calls.txt: {line}: status {done.returncode}: {done.stderr.strip()}")
    return refused


def refused_commands(stage):
    """This ends the reflector, as the last command is `quit`."""
    refused = []
    for line in lines(stage.folder / "commands.txt"):
        done = stage.reflector.cli(line, check=False, cwd=stage.folder)
        if done.returncode != 0:
            refused.append(f"commands.txt: {line}: {done.stderr.strip()}")
        elif line == "quit":
            assert stage.reflector.process.child.wait(PATIENCE) == 0
    return refused


def refused_settings(stage):
    commands = [*lines(stage.folder / "written.conf"), *lines(stage.folder / "values.conf")]
    for number, line in enumerate(lines(stage.folder / "profile-values.txt")):
        (stage.folder / f"profile-{number}").write_text(line + "\n")
        commands.append(f"port 0 profile profile-{number} # {line}")
    refused = []
    # A check ends at the first bad line, so that line is taken out to find the next.
    while True:
        (stage.folder / "check.conf").write_text("\n".join(commands) + "\n")
        done = stage.near.run(program("dpdk-stamp"), "--check", "--config", "check.conf",
                              check=False, cwd=stage.folder)
        if done.returncode == 0:
            return refused
        if not (found := re.search(r"check\.conf:(\d+): (.*)", done.stderr)):
            return [*refused, done.stderr.strip()]
        line = commands.pop(int(found[1]) - 1)
        # The word was understood, even if this machine cannot run that fast path.
        if "this CPU or build lacks" not in found[2]:
            refused.append(f"{line}: {found[2]}")


def refused(stage, corrections=None):
    return [*refused_settings(stage), *refused_calls(stage, corrections or {}),
            *refused_commands(stage)]
