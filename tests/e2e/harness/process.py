"""Child processes whose output a test can wait on."""

import os
import pathlib
import signal
import subprocess
import tempfile
import time

import pytest

SOURCE = pathlib.Path(__file__).resolve().parents[3]
BUILD = pathlib.Path(os.environ.get("STAMP_BUILD", SOURCE / "build")).resolve()
PATIENCE = 30  # seconds; only a failing test waits this long


def program(name):
    return str(BUILD / "app" / name / name)


def capture_path(name=""):
    """A file among the captures of other programs' traffic."""
    if "STAMP_CAPTURES" not in os.environ:
        pytest.skip("STAMP_CAPTURES names no folder of captures")
    return pathlib.Path(os.environ["STAMP_CAPTURES"]) / name


def wait_for(condition, what, timeout=PATIENCE):
    """Returns the first true value of condition()."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.01)
    return value


class Process:
    def __init__(self, argv, **options):
        self.log = tempfile.TemporaryFile("ab+")
        options.setdefault("stdin", subprocess.DEVNULL)
        self.child = subprocess.Popen([str(word) for word in argv], stdout=self.log,
                                      stderr=subprocess.STDOUT, **options)

    @property
    def output(self):
        return os.pread(self.log.fileno(), 1 << 24, 0).decode(errors="replace")

    def wait_for_output(self, text, timeout=PATIENCE):
        def seen():
            ended = self.child.poll() is not None
            found = text in self.output
            assert found or not ended, f"ended without {text!r}:\n{self.output}"
            return found
        wait_for(seen, repr(text), timeout)

    def stop(self, how=signal.SIGTERM):
        """Returns the exit status."""
        self.child.send_signal(how)
        try:
            return self.child.wait(PATIENCE)
        finally:
            self.child.kill()
