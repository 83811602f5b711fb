"""stamp-ping when its own host loses the way out, runs short, or steps its clock."""

import json
import shutil
import signal

import pytest

from harness.mock_reflector import MockReflector
from harness.ping import ping
from harness.process import PATIENCE, program, wait_for


def silence_neighbour(near, router, target):
    """The queue for the neighbour is made longer than the socket's, so that sends fail."""
    for family in ("ipv4", "ipv6"):
        near.sysctl(f"{family}/neigh/eth0/unres_qlen_bytes", 1 << 24)
    router.run("nft", "add table netdev t;"
               "add chain netdev t in { type filter hook ingress device near priority 0; };"
               "add rule netdev t in drop")
    near.ip("neigh flush dev eth0")
    return lambda: router.run("nft", "flush ruleset")


def route_as(kind):
    def fault(near, router, target):
        near.ip(f"route add {kind} {target}")
        return lambda: near.ip(f"route del {kind} {target}")
    return fault


def drop_carrier(near, router, target):
    router.sysctl("ipv6/conf/near/keep_addr_on_down", 1)
    router.ip("link set near down")
    return lambda: router.ip("link set near up")


@pytest.mark.parametrize("version", [4, 6])
@pytest.mark.parametrize("fault", [silence_neighbour, drop_carrier, route_as("unreachable"),
                                   route_as("blackhole"), route_as("prohibit")],
                         ids=["neighbour", "carrier", "unreachable", "blackhole", "prohibit"])
def test_an_outage_is_loss_and_sending_recovers(net, tmp_path, version, fault):
    near, router, far = net.path(routers=1)
    target, rows = far.address(version), tmp_path / "rows.csv"
    mock = MockReflector(far, version)
    process = near.start(program("stamp-ping"), "--json", "--csv", rows, "-i1ms", "-W.2", "-s1400",
                         target)
    wait_for(lambda: mock.exchanges, "the first probe")
    repair = fault(near, router, target)
    wait_for(lambda: rows.read_text().count("lost") > 500, "more loss than the socket holds")
    repair()
    wait_for(lambda: ",ok," in rows.read_text().rpartition("lost")[2], "replies")
    assert process.stop(signal.SIGINT) == 0
    result = json.loads(process.output.splitlines()[0])
    assert (result["skipped_by_cause"]["unsent"], result["skipped_by_cause"]["window"]) == (0, 0)
    assert sum(result["loss"].values()) + result["late"] > 500


def test_a_full_queue_in_this_host_is_not_loss(net):
    near, far = net.path()
    MockReflector(far)
    near.run("tc", "qdisc", "add", "dev", "eth0", "root", "tbf", "rate", "1mbit", "burst", 2000,
             "limit", 1000)
    result = ping(near, "-c3", "-i1ms", "-s1400", "--no-closing-probes", far.v4, status=1)
    assert (result["sent"], result["skipped_by_cause"]["unsent"]) == (0, 3)


STEPPED_CLOCK = """
#define _GNU_SOURCE
#include <stdlib.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>
int clock_gettime(clockid_t clock, struct timespec *now)
{
    int rc = syscall(SYS_clock_gettime, clock, now);
    now->tv_sec -= clock == CLOCK_REALTIME && access(getenv("STEPPED"), F_OK) == 0;
    return rc;
}
"""


def test_a_probe_that_is_out_during_a_step_gives_no_delay(net, tmp_path):
    """Only the program's own readings are stepped, so no reply's timestamps give the step away."""
    host, stepped, library = net.host("alone"), tmp_path / "stepped", tmp_path / "clock.so"
    host.run(shutil.which("cc") or pytest.skip("cc is not on PATH"), "-shared", "-fPIC", "-o",
             library, "-xc", "-", input=STEPPED_CLOCK)
    MockReflector(host, quirk=lambda exchange: stepped.touch())
    result = json.loads(host.run(
        "env", f"LD_PRELOAD={library}", f"STEPPED={stepped}", program("stamp-ping"), "--json",
        "-c1", "-W", PATIENCE, "127.0.0.1").stdout)
    assert (result["received"], result["notes"]["clock_step"]["replies"]) == (1, 1)
    assert result["rtt_ns"]["samples"] == 0
