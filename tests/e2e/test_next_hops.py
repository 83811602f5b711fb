"""A sender on a DPDK port whose target never resolves."""

from harness.process import wait_for
from harness.reflector import Reflector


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


