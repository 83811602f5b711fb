"""stamp-ping to an address of the host that it runs on."""

from harness.mock_reflector import MockReflector
from harness.ping import ping_text
from harness.process import PATIENCE
from harness.reflector import Reflector

ADVICE = "is this host's own address"
UNANSWERED = ("-c", 1, "-W", "20ms")


def test_probes_that_cannot_reach_dpdk_stamp_are_explained(net):
    near, far = net.path()
    far.ip("addr add fe80::2/64 dev eth0 nodad")
    Reflector(far, "listen add 862 stamp", "listen add 862 twamp-control")
    for target in (far.v4, far.v6, "127.0.0.1", "127.0.0.9", "::1", "fe80::2%eth0"):
        error = ping_text(far, *UNANSWERED, target, status=1).stderr
        assert ADVICE in error and "send from another host" in error, target
        assert "dpdk-stamp-cli" not in error, "no command can cure this"
    for target in (far.v4, "127.0.0.1"):
        assert ADVICE in ping_text(far, "--twamp", "--json", target, status=1).stderr
    assert ping_text(far, "--no-reply", "-c", 1, far.v4).stderr == ""
    far.ip("link add eth1 up type veth peer name other", "link set other up",
           "addr add fe80::3/64 dev eth1 nodad")
    for target in (near.v4, near.v6, "fe80::2%eth1"):
        assert ADVICE not in ping_text(far, *UNANSWERED, target, status=1).stderr, target


def test_a_reflector_on_a_socket_draws_no_warning(net):
    host, _ = net.path()
    MockReflector(host)
    for target in (host.v4, "127.0.0.1"):
        assert ping_text(host, "-c", 1, "-W", PATIENCE, target).stderr == ""
