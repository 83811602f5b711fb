"""The DPDK sender: its rate, and a hundred thousand imported targets."""

import pathlib
import sqlite3
import time

from contender import LOAD_CPU, OURS, alternate, reflector, testpmd
from harness.packets import REFLECTOR, REFLECTOR_MAC, SENDER
from harness.process import BUILD, wait_for
from links import Loaded, memif_port
from replay import ADDRESSES

TARGETS, FAR_PORTS, WATCHED_S = 100000, 250, 70
NULL_PORT = "net_null0,no-rx=1"
NEAR_ADDRESS = f"port 0 address add {SENDER[4]}/24"


def sending(sessions):
    """A row in which each sender is asked for 10 Mpps, and another core takes what it sends."""
    def measure(host, folder):
        def ours():
            far_end = reflector(host, memif_port("ours", "server"), *ADDRESSES, cpu=LOAD_CPU)
            sender = reflector(host, memif_port("ours", "client"), NEAR_ADDRESS,
                               f"sender add s {REFLECTOR[4]} sessions {sessions} "
                               f"interval {100 * sessions}ns timeout 10ms", "sender start s")
            # Only a probe whose reply has come back counts.
            return Loaded(sender, far_end, lambda: sender.query("/ethdev/stats,0")["ipackets"])

        def txonly():
            far_end = testpmd(host, memif_port("txonly", "server"), "rxonly", cpu=LOAD_CPU)
            wait_for(lambda: "stamp-bench-txonly" in host.run("ss", "-xl").stdout, "the socket")
            sender = testpmd(host, memif_port("txonly", "client"), "txonly")
            return Loaded(sender, far_end, sender.sent)

        return alternate({OURS: ours, "testpmd txonly": txonly})
    return measure


def over_path(sessions, delay_ms, loses_one_in=0):
    """A row in which far_end.c answers on the sender's own core, after the delay of a real path."""
    def measure(host, folder):
        def ours():
            sender = reflector(
                host, NULL_PORT, NEAR_ADDRESS,
                f"sender add s {REFLECTOR[4]} mac {REFLECTOR_MAC.hex(':')} sessions {sessions} "
                f"interval {100 * sessions}ns dscp ef ecn ect1", "sender start s",
                environment=[f"LD_PRELOAD={BUILD}/tests/bench/libfar-end.so",
                             f"PATH_DELAY_NS={delay_ms * 10**6}",
                             f"PATH_LOSES_ONE_IN={loses_one_in}"])
            started.append(sender)
            return sender

        started = []
        rates = alternate({OURS: ours,
                           "testpmd txonly": lambda: testpmd(host, NULL_PORT, "txonly")})
        # The rate counts probes, so their replies must have been measured too.
        result = started[0].cli("show sender s")
        assert result["received"] > 0.99 * result["sent"], result
        assert result["forward"]["ecn"] == result["reverse"]["ecn"] == "preserved"
        return rates
    return measure


def resident(program):
    """Leaves out shared memory: memif's rings become resident as the first probes pass."""
    status = pathlib.Path(f"/proc/{program.process.child.pid}/status").read_text()
    return int(status.partition("RssAnon:")[2].split()[0]) * 1024


def totals(history, until_ns):
    names = ("intervals", "sent", "received", "skipped")
    with sqlite3.connect(history) as stored:
        return dict(zip(names, stored.execute(
            "SELECT count(*), sum(sent), sum(received), sum(skipped) FROM intervals "
            "WHERE start + length < ?", [until_ns]).fetchone()))


def many_targets(host, folder):
    """Each target is another address and port of one reflector, behind a gateway."""
    sites = [f"10.9.{n // 200}.{n % 200 + 1}" for n in range(TARGETS // FAR_PORTS)]
    (folder / "sites.csv").write_text("name,target,region\n" + "".join(
        f"site {n},{sites[n % len(sites)]}:{2000 + n // len(sites)},region {n % 20}\n"
        for n in range(TARGETS)))
    (folder / "far.conf").write_text("\n".join([
        *ADDRESSES, "set sessions 262144", *(f"port 0 address add {site}/32" for site in sites),
        *(f"listen add {2000 + n} stamp" for n in range(FAR_PORTS))]))
    # The far end shares a CPU with the sender's control lcore, so its ring must be long.
    far_end = reflector(host, memif_port("far", "server"), "set idle-sleep 100us", cpu=LOAD_CPU,
                        options=["--config", folder / "far.conf"])
    sender = reflector(host, memif_port("far", "client") + ",rsize=14", NEAR_ADDRESS,
                       f"port 0 gateway add {REFLECTOR[4]}", "sla set gold rtt 1s loss 1%")
    before, began = resident(sender), time.monotonic()
    assert sender.cli(f"sender import {folder}/sites.csv sla gold")["added"] == TARGETS
    took, each = time.monotonic() - began, (resident(sender) - before) / TARGETS
    sender.cli(f"history file {folder}/history")
    time.sleep(WATCHED_S)
    stall = sender.cli("show control")["longest_stall_ns"] / 1e6
    # The history's thread gives way to others, and no CPU was free for it.
    until_ns = time.time_ns() - 3 * 10**9
    far_end.pause()
    wait_for(lambda: sender.cli("show history")["waiting"] == 0, "the history to be written")
    print(f"targets    {TARGETS} imported in {took:.2f} s, {each:.0f} B each; "
          f"{totals(folder / 'history', until_ns)}; longest stall {stall:.0f} ms; history lost "
          f"{sender.cli('show history')['lost']}, findings lost "
          f"{sender.cli('show stats')['findings_lost']}")
