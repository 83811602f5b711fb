"""Types a page's transcripts into the hosts of scripts/lab, as its reader would."""

import itertools
import os
import re
import shlex
import subprocess
import time

from ..process import BUILD, PATIENCE, SOURCE, Process
from . import output
from .page import blocks, steps

SCRIPT = SOURCE / "scripts/lab"
_serial = itertools.count()


class Lab:
    """Every host works in `folder`, so a file that one makes is on the others too."""

    def __init__(self, net, folder, patience=PATIENCE):
        self.folder, self.patience = folder, patience
        self.environment = os.environ | {
            "STAMP_BUILD": str(BUILD), "STAMP_LAB": f"stamp-{os.getpid()}-lab{next(_serial)}",
            "TZ": "UTC", "HOME": str(folder)}
        self.running = {}
        self.host, self.status = None, 0
        self.script("up", check=True)
        net.cleanup.callback(self.script, "down", check=True)
        net.cleanup.callback(self.stop_all)

    def script(self, *words, check=False):
        return subprocess.run([SCRIPT, *words], env=self.environment, cwd=self.folder, text=True,
                              stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                              stderr=subprocess.STDOUT, timeout=4 * PATIENCE, check=check)

    def stop_all(self):
        for process in self.running.values():
            process.stop()

    def start(self, command):
        """Returns what dpdk-stamp prints until it is ready or has failed."""
        if self.host in self.running:
            self.running.pop(self.host).stop()
        process = self.running[self.host] = Process(
            [SCRIPT, self.host, "bash", "-c", f"exec {command}"], env=self.environment,
            cwd=self.folder)
        deadline = time.monotonic() + PATIENCE
        while (status := process.child.poll()) is None and ": ready:" not in process.output:
            assert time.monotonic() < deadline, f"{command} is not ready:\n{process.output}"
            time.sleep(0.01)
        self.status = status or 0
        if status is None:
            # Tests share a small machine, and a worker that never slept would take a core of it.
            self.script(self.host, "dpdk-stamp-cli", "set idle-sleep 100us", check=True)
        return process.output

    def type(self, step):
        """Returns the command's output."""
        self.host = step.host or self.host
        command = f"dpdk-stamp-cli {shlex.quote(step.command)}" if step.in_shell else step.command
        if command.startswith("dpdk-stamp ") and "--check" not in command:
            # Notes before the ready line depend on the machine, as on whether it has AF_XDP.
            return re.sub(r"(?m)^(?!.*: warning: ).*\n(?=(?s:.*): ready:)", "", self.start(command))
        done = self.script(self.host, "bash", "-o", "pipefail", "-c",
                           f"(exit {self.status}); {command}")
        self.status = done.returncode
        return done.stdout

    def check(self, block, step, status=0, wait=False):
        deadline = time.monotonic() + (self.patience if wait else 0)
        while not output.matches(step.shown, printed := self.type(step)):
            if time.monotonic() > deadline:
                shown = "\n".join(step.shown)
                raise block.fault(f"{step.command}\nis shown to print:\n{shown}\n"
                                  f"but printed:\n{printed}")
            time.sleep(0.1)
        if status is not None and self.status != status:
            raise block.fault(f"{step.command}\nended with {self.status}, not {status}:\n{printed}")

    def follow_block(self, block):
        for step in steps(block.comments.get("given", "")):
            step.shown = step.shown or ["..."]
            self.check(block, step)
        if "file" in block.comments:
            (self.folder / block.comments["file"]).write_text(block.text)
            return
        transcript = steps(block.text)
        if not transcript or not all(step.host or step.in_shell for step in transcript):
            raise block.fault("give each command a host's prompt, or mark the block 'not run'")
        for step, following in itertools.pairwise(transcript):
            self.check(block, step, None if following.command == "echo $?" else 0)
        self.check(block, transcript[-1], int(block.comments.get("status", 0)),
                   "wait" in block.comments)

    def follow(self, page):
        for block in blocks(page):
            if not block.is_excused():
                self.follow_block(block)
