"""A sender on a DPDK port whose target never resolves."""

import pytest

from harness.process import wait_for
from harness.reflector import Reflector
from harness.site import VERSIONS


def wait_until_unreachable(sender, targets, options=""):
    for number, target in enumerate(targets):
        sender.do(f"sender add s{number} {target} {options}")
        sender.do(f"sender start s{number}")
    wait_for(lambda: {row["state"] for row in sender.do("show senders")["senders"]}
             == {"unreachable"}, "the senders to give up")


def test_a_kernel_that_goes_on_asking_is_not_waited_for(net):
    near, _ = net.path()
    for family in ("ipv4", "ipv6"):
        near.sysctl(f"{family}/neigh/eth0/mcast_solicit", 1000)
    wait_until_unreachable(Reflector(near), ["198.18.1.9", "2001:db8:1::9"])


@pytest.mark.parametrize("options", ["count 3", "duration 100ms"])
def test_a_link_without_a_carrier(net, options):
    near, far = net.path()
    sender = Reflector(near)
    far.ip("link set eth0 down")
    wait_for(lambda: "NO-CARRIER" in (link := near.ip("link show eth0")) and "state UP" not in link,
             "the carrier to go")
    wait_until_unreachable(sender, [far.address(version) for version in VERSIONS], options)
