"""Runs a program as a person does: on a terminal."""

import fcntl
import os
import pty
import re
import select
import struct
import subprocess
import termios

from .process import PATIENCE

PROMPT = "stamp> "


class Terminal:
    """A program on a terminal of 80 columns, whose keys send it signals."""

    def __init__(self, net, home, *argv):
        self.master, slave = pty.openpty()
        fcntl.ioctl(slave, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
        self.child = subprocess.Popen(
            ["setsid", "--ctty", *argv], stdin=slave, stdout=slave, stderr=slave,
            env=os.environ | {"HOME": str(home), "TERM": "vt100", "LC_ALL": "C.UTF-8"})
        self.unread = b""
        for action in (self.child.wait, self.child.kill, lambda: os.close(self.master),
                       lambda: os.close(slave)):
            net.cleanup.callback(action)

    def type(self, keys, *expected):
        """Returns what the screen showed, up to the last of the texts that must come in turn."""
        os.write(self.master, keys.encode())
        shown = b""
        for text in map(str.encode, expected):
            while text not in self.unread:
                assert select.select([self.master], [], [], PATIENCE)[0], (text, self.unread)
                self.unread += os.read(self.master, 4096)
            before, _, self.unread = self.unread.partition(text)
            shown += before + text
        return re.sub(r"\x1b\[[?\d;]*\w|\r", "", shown.decode())

    def run(self, line):
        return self.type(line + "\n", "\n", PROMPT)
