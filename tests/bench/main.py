"""Runs the benchmarks named on the command line, or all of them."""

import contextlib
import json
import os
import pathlib
import statistics
import subprocess
import sys
import tempfile

import chart
import links
import replay
import report
import senders
from contender import HAS_VBMI, LOAD_CPU, OURS, PRIORITY, WORKER_CPU
from harness.network import Network
from harness.process import BUILD


def in_process(name, *arguments):
    return json.loads(subprocess.run(
        [*PRIORITY, "taskset", "-c", str(WORKER_CPU), BUILD / "tests/bench" / name, *arguments],
        check=True, stdout=subprocess.PIPE).stdout)


def many_sessions(host, folder):
    result = in_process("bench-worker", "flows")
    assert result["sessions"] == 1000000
    return {OURS: result["mpps"], "256 sessions": result["beside_mpps"]}


def scheduled(host, folder):
    result = in_process("bench-worker", "scheduled")
    assert result["scheduled"] > 0
    return {OURS: result["mpps"], "timed": result["beside_mpps"]}


def hmac(host, folder):
    if not HAS_VBMI or not (BUILD / "tests/bench/bench-hmac").exists():
        print("skipped hmac: it needs libipsec-mb-dev and a CPU with AVX-512 VBMI")
        return {}
    rates = dict(zip((OURS, "intel-ipsec-mb", "libcrypto"), zip(*in_process("bench-hmac"))))
    assert min(map(min, rates.values())) > 0, "a signature was wrong"
    return rates


def pacing(host, folder):
    for row in in_process("bench-worker", "pacing"):
        print(f"pacing     {row['trains']:4} train(s), {row['interval_ns'] // 1000:4} us apart: "
              f"late by {row['p50_ns']} ns at p50, {row['p99_ns']} ns at p99")


RATES = {
    **replay.ROWS,
    "sessions": ("1,000,000 sessions", many_sessions),
    "scheduled": ("Scheduled send", scheduled),
    "hmac": ("HMACs alone", hmac),
    "memif": ("memif, two processes", links.memif),
    "veth": ("veth with --iface", links.veth),
    "sending": ("The sender, 64 sessions", senders.sending(64)),
    "sending-many": ("The sender, 10,000 sessions", senders.sending(10000)),
    "path": ("The sender, 64 sessions, 10 ms path", senders.over_path(64, 10)),
    "path-lossy": ("The same with 0.1 % loss", senders.over_path(64, 10, 1000)),
    "path-many": ("The same, 10,000 sessions", senders.over_path(10000, 10)),
}
REPORTS = {"pacing": pacing, "delay": links.delay, "idle-sleep": links.idle_sleep,
           "sender": links.sender_sessions, "targets": senders.many_targets,
           "report": report.measure}


@contextlib.contextmanager
def setting():
    network = Network()
    with tempfile.TemporaryDirectory() as folder, network.cleanup:
        yield network.host("bench"), pathlib.Path(folder)


def report_rates(name, title, rates):
    """Prints our rate beside each of the others, and returns those as rows for the chart."""
    ours, rows = rates.pop(OURS, []), []
    for beside, theirs in rates.items():
        typical = statistics.median(a / b for a, b in zip(ours, theirs) if b > 0)
        print(f"{name:13} {title:34} {statistics.median(ours):6.2f} Mpps  {beside:16}"
              f"{statistics.median(theirs):6.2f} Mpps  ratio {typical:.2f}, "
              f"of the best {max(ours) / max(theirs):.2f}", flush=True)
        rows.append((title, beside, typical))
    return rows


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
            title, measure = RATES[name]
            measured += report_rates(name, title, measure(host, folder))
    if measured:
        (BUILD / "performance.svg").write_text(chart.draw(measured))


if __name__ == "__main__":
    if LOAD_CPU == WORKER_CPU:
        sys.exit("the benchmarks need two CPUs")
    main(sys.argv[1:])
