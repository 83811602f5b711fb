"""Programs under measurement, and the alternating windows in which they are compared."""

import contextlib
import itertools
import json
import os
import shutil
import signal
import socket
import time

from harness.process import program, wait_for

WINDOW_S, WINDOWS = 0.25, 12
CPUS = sorted(os.sched_getaffinity(0))
LOAD_CPU, WORKER_CPU = CPUS[0], CPUS[-1]
PRIORITY = ["nice", "-n", "-20"]
SMALL_PAGES, HUGEPAGES = ("--no-huge", "-m", "2048"), ("--huge-unlink",)
_serial = itertools.count()


class Dpdk:
    """A DPDK program with one worker, read through its telemetry socket."""

    def __init__(self, host, binary, vdev, arguments, cpu=WORKER_CPU, memory=SMALL_PAGES):
        ports = [vdev] if isinstance(vdev, str) else vdev or []
        self.prefix = f"stamp-bench-{os.getpid()}-{next(_serial)}"
        self.runtime = f"/var/run/dpdk/{self.prefix}"
        self.host = host
        host.network.cleanup.callback(shutil.rmtree, self.runtime, ignore_errors=True)
        self.process = host.start(
            *PRIORITY, binary, *memory, "--no-pci", "--file-prefix", self.prefix,
            "--lcores", f"0@{LOAD_CPU},1@{cpu}", *(f"--vdev={port}" for port in ports), "--",
            *arguments)
        host.network.cleanup.callback(self.resume)

    def query(self, request):
        with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as connection:
            connection.connect(f"{self.runtime}/dpdk_telemetry.v2")
            connection.recv(1024)
            connection.send(request.encode())
            return json.loads(connection.recv(1 << 16))[request.split(",")[0]]

    def sent(self):
        with contextlib.suppress(OSError, TypeError):
            return self.query("/ethdev/stats,0")["opackets"]
        assert self.process.child.poll() is None, self.process.output
        return 0

    def pause(self):
        self.process.child.send_signal(signal.SIGSTOP)

    def resume(self):
        self.process.child.send_signal(signal.SIGCONT)

    def cli(self, command):
        return json.loads(self.host.run(program("dpdk-stamp-cli"), "-f", self.prefix, "--json",
                                        command).stdout)


def reflector(host, vdev, *commands, options=(), **placing):
    made = Dpdk(host, program("dpdk-stamp"), vdev,
                [*options, *(word for command in commands for word in ("-e", command))],
                **placing)
    made.process.wait_for_output("ready")
    return made


def testpmd(host, vdev, mode, *options, **placing):
    return Dpdk(host, "dpdk-testpmd", vdev,
                [f"--forward-mode={mode}", "--no-flush-rx", "--total-num-mbufs=16384",
                 "--stats-period=3600", *options], **placing)


def window(count):
    """Millions a second by which count() rises. A slow read can only lower the figure."""
    start, before = time.perf_counter(), count()
    time.sleep(WINDOW_S)
    return (count() - before) / (time.perf_counter() - start) / 1e6


def alternate(*contenders):
    """The best window of each. Only one runs at a time; the others are stopped."""
    best = [0] * len(contenders)
    for contender in contenders:
        wait_for(contender.sent, "the first packet")
        contender.pause()
    for _ in range(WINDOWS):
        for number, contender in enumerate(contenders):
            contender.resume()
            time.sleep(0.02)
            best[number] = max(best[number], window(contender.sent))
            contender.pause()
    for contender in contenders:
        contender.resume()
    return best
