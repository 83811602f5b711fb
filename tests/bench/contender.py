"""Programs under measurement, and the alternating windows in which they are compared."""

import contextlib
import itertools
import json
import os
import pathlib
import shutil
import signal
import socket
import time

from harness.process import program, wait_for

WINDOW_S, WINDOWS = 0.1, 40
OURS = "dpdk-stamp"
CPUS = sorted(os.sched_getaffinity(0))
LOAD_CPU, WORKER_CPU = CPUS[0], CPUS[-1]
HAS_VBMI = "avx512vbmi" in pathlib.Path("/proc/cpuinfo").read_text()
PRIORITY = ["nice", "-n", "-20"]
# Without hugepages testpmd gives each mbuf a page of its own. With these it packs them.
PACKED = ["--mp-alloc=anon", "--no-iova-contig"]
RUNTIME = "/var/run/dpdk"
_serial = itertools.count()


class Stoppable:
    """A process that runs only during its own windows."""

    def __init__(self, host, *command):
        self.process = host.start(*command)
        host.network.cleanup.callback(self.resume)

    def pause(self):
        self.process.child.send_signal(signal.SIGSTOP)

    def resume(self):
        self.process.child.send_signal(signal.SIGCONT)


def eal(host, lcores, vdev):
    """A file prefix of its own, and the options that have it."""
    ports = [vdev] if isinstance(vdev, str) else vdev or []
    prefix = f"stamp-bench-{os.getpid()}-{next(_serial)}"
    host.network.cleanup.callback(shutil.rmtree, f"{RUNTIME}/{prefix}", ignore_errors=True)
    return prefix, ["--no-huge", "--no-pci", "-m", "512", "--file-prefix", prefix,
                    "--lcores", lcores, *(f"--vdev={port}" for port in ports), "--"]


class Dpdk(Stoppable):
    """A DPDK program with one worker, read through its telemetry socket."""

    def __init__(self, host, binary, vdev, arguments, cpu=WORKER_CPU, environment=()):
        self.host = host
        self.prefix, options = eal(host, f"0@{LOAD_CPU},1@{cpu}", vdev)
        super().__init__(host, *PRIORITY, "env", *environment, binary, *options, *arguments)

    def query(self, request):
        with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as connection:
            connection.connect(f"{RUNTIME}/{self.prefix}/dpdk_telemetry.v2")
            connection.recv(1024)
            connection.send(request.encode())
            return json.loads(connection.recv(1 << 16))[request.split(",")[0]]

    def sent(self):
        with contextlib.suppress(OSError, TypeError):
            return self.query("/ethdev/stats,0")["opackets"]
        assert self.process.child.poll() is None, self.process.output
        return 0

    def cli(self, command):
        return json.loads(self.host.run(program("dpdk-stamp-cli"), "-f", self.prefix, "--json",
                                        command).stdout)


def reflector(host, vdev, *commands, options=(), **how):
    made = Dpdk(host, program("dpdk-stamp"), vdev,
                [*options, *(word for command in commands for word in ("-e", command))], **how)
    made.process.wait_for_output("ready")
    return made


def testpmd(host, vdev, mode, cpu=WORKER_CPU):
    return Dpdk(host, "dpdk-testpmd", vdev,
                [f"--forward-mode={mode}", "--no-flush-rx", "--total-num-mbufs=16384",
                 "--stats-period=3600", *PACKED], cpu)


def window(count):
    """Millions a second by which count() rises. A slow read can only lower the figure."""
    start, before = time.perf_counter(), count()
    time.sleep(WINDOW_S)
    return (count() - before) / (time.perf_counter() - start) / 1e6


def alternate(contenders):
    """The rates in each one's windows, by name. Only one runs at a time; the others are stopped.

    Each name has a function that starts its contender.
    """
    running, rates = {}, {name: [] for name in contenders}
    for name, start in contenders.items():
        running[name] = start()
        wait_for(running[name].sent, f"the first packet of {name}")
        running[name].pause()
    for _ in range(WINDOWS):
        for name, contender in running.items():
            contender.resume()
            time.sleep(0.02)
            rates[name].append(window(contender.sent))
            contender.pause()
    for contender in running.values():
        contender.resume()
    return rates
