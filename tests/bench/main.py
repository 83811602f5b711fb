"""Runs the benchmarks named on the command line, or all of them."""

import contextlib
import json
import os
import pathlib
import subprocess
import sys
import tempfile

import chart
import links
import replay
from contender import LOAD_CPU, PRIORITY, WORKER_CPU
from harness.network import Network
from harness.process import BUILD


def in_process(what):
    return json.loads(subprocess.run(
        [*PRIORITY, "taskset", "-c", str(WORKER_CPU), BUILD / "tests/bench/bench-worker", what],
        check=True, stdout=subprocess.PIPE).stdout)


def many_sessions(host, folder):
    result = in_process("flows")
    assert result["sessions"] == 1000000
    return result["many_mpps"], result["few_mpps"]


def pacing(host, folder):
    for row in in_process("pacing"):
        print(f"pacing     {row['trains']:4} train(s), {row['interval_ns'] // 1000:4} us apart: "
              f"late by {row['p50_ns']} ns at p50, {row['p99_ns']} ns at p99")


RATES = {
    **replay.ROWS,
    "sessions": ("1,000,000 sessions", "256 sessions", many_sessions),
    "memif": ("memif, two processes", "testpmd", links.memif),
    "veth": ("veth with --iface", "socket peer", links.veth),
}
REPORTS = {"pacing": pacing, "delay": links.delay, "idle-sleep": links.idle_sleep,
           "sender": links.sender_sessions}


@contextlib.contextmanager
def setting():
    network = Network()
    with tempfile.TemporaryDirectory() as folder, network.cleanup:
        yield network.host("bench"), pathlib.Path(folder)


def main(names):
    if unknown := set(names) - {*RATES, *REPORTS}:
        sys.exit(f"unknown benchmark {unknown.pop()}; choose from {', '.join([*RATES, *REPORTS])}")
    os.nice(-20)
    measured = []
    for name in names or [*RATES, *REPORTS]:
        with setting() as (host, folder):
            if name in REPORTS:
                REPORTS[name](host, folder)
                continue
            title, beside, measure = RATES[name]
            if rates := measure(host, folder):
                print(f"{name:10} {title:34} {rates[0]:6.2f} Mpps  {beside:14}{rates[1]:6.2f} Mpps"
                      f"  ratio {rates[0] / rates[1]:.3f}", flush=True)
                measured.append((title, beside, rates[0] / rates[1]))
    if measured:
        (BUILD / "performance.svg").write_text(chart.draw(measured))


if __name__ == "__main__":
    if LOAD_CPU == WORKER_CPU:
        sys.exit("the benchmarks need two CPUs")
    main(sys.argv[1:])
