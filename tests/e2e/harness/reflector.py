"""A running dpdk-stamp."""

import itertools
import json
import os
import shutil
import socket

from .process import PATIENCE, program, wait_for

_serial = itertools.count()
LEAK = "mbufs were not returned"


class Reflector:
    """dpdk-stamp on a host. Stopping it checks its exit status, its mbufs and its accounts.

    Without eal options it serves eth0 as an --iface port.
    """

    def __init__(self, host, *commands, eal=(), options=None, workers=1, busy=False, prefix=(),
                 patience=PATIENCE):
        self.host = host
        self.file_prefix = f"stamp-test-{os.getpid()}-{next(_serial)}"
        self.runtime = f"/var/run/dpdk/{self.file_prefix}"
        # Every lcore may run on any CPU, and idle workers sleep: tests share a small machine.
        cpus = ",".join(str(cpu) for cpu in sorted(os.sched_getaffinity(0)))
        lcores = ",".join(f"{lcore}@({cpus})" for lcore in range(workers + 1))
        if options is None:
            options = [] if eal else ["--iface", "eth0"]
        commands = [*([] if busy else ["set idle-sleep 100us"]), *commands]
        host.network.cleanup.callback(shutil.rmtree, self.runtime, ignore_errors=True)
        self.process = host.start(
            *prefix, program("dpdk-stamp"), "--file-prefix", self.file_prefix, "--lcores", lcores,
            *eal, "--", *options, *(word for command in commands for word in ("-e", command)))
        host.network.cleanup.callback(self.stop)
        self.process.wait_for_output(": ready:", patience)

    def cli(self, *words, check=True, **options):
        """Runs the real dpdk-stamp-cli."""
        return self.host.run(program("dpdk-stamp-cli"), "-f", self.file_prefix, *words,
                             check=check, **options)

    def connect(self):
        connection = socket.socket(socket.AF_UNIX)
        connection.connect(f"{self.runtime}/stamp.sock")  # blocking, so that it waits its turn
        connection.settimeout(PATIENCE)
        return connection

    def ask(self, command):
        with self.connect() as connection:
            connection.sendall(json.dumps({"command": command}).encode() + b"\n")
            return json.loads(connection.makefile().readline())

    def do(self, command):
        """Runs a command that must succeed, and returns its data or else its text."""
        answer = self.ask(command)
        assert "error" not in answer, f"{command}: {answer['error']}"
        return answer.get("data", answer["output"])

    def refuses(self, command):
        """Runs a command that must fail, and returns its error."""
        return self.ask(command)["error"]

    def telemetry(self, request):
        """Asks as DPDK's own client does."""
        with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as connection:
            connection.settimeout(PATIENCE)
            connection.connect(f"{self.runtime}/dpdk_telemetry.v2")
            connection.recv(1024)
            connection.send(request.encode())
            return json.loads(connection.recv(1 << 16))[request.split(",")[0]]

    def stats(self):
        stats = self.do("show stats")
        assert (stats["received"] + stats["train_replies"]
                == stats["reflected"] + stats["waiting"] + sum(stats["dropped"].values())), stats
        return stats

    def drops(self):
        return {reason: count for reason, count in self.stats()["dropped"].items() if count}

    def sessions(self):
        return self.do("show sessions limit 1000")["sessions"]

    def wait_for_stat(self, name, least):
        wait_for(lambda: self.stats()[name] >= least, f"{name} to reach {least}")

    def stop(self):
        if self.process.child.returncode is not None:
            return
        try:
            if self.process.child.poll() is None:
                self.stats()
        finally:
            status = self.process.stop()
            assert status == 0 and LEAK not in self.process.output, self.process.output
