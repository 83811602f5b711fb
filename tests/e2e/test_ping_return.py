"""stamp-ping's requests for a return path and for an address group, as the reflector obeys them."""

import socket

import pytest

from harness.packets import REFLECTOR, REFLECTOR_MAC, SENDER, packed
from harness.ping import ping
from harness.process import PATIENCE
from harness.wire import Wire

ONE = ("-c1", "--no-closing-probes")


def returned(result):
    return result["tlvs"]["return_path"]


@pytest.mark.parametrize("version, second", [(4, "192.0.2.9"), (6, "2001:db8::9")])
def test_return_address(net, version, second):
    wire = Wire(net)
    wire.near.ip(f"addr add {second}/{24 if version == 4 else '64 nodad'} dev eth0")
    call = (*ONE, "-W", PATIENCE, "-S", SENDER[version], "--return-address", second,
            REFLECTOR[version])
    assert returned(ping(wire.near, *call)) == {"unrecognised": 1}
    assert wire.receive().dst == SENDER[version]
    wire.reflector.do(f"peer set {SENDER[version]} return-address {second}")
    collector = wire.near.socket(socket.AF_INET if version == 4 else socket.AF_INET6,
                                 socket.SOCK_DGRAM)
    collector.bind((second, 4000))
    wire.far.run("ping", "-c1", f"-w{PATIENCE}", second)
    # Bound to one address, stamp-ping leaves the replies to whoever listens at the other.
    ping(wire.near, "--source-port", 4000, *call, "-W", "100ms", status=1)
    assert collector.recv(200).endswith(packed(second))
    unbound = (*ONE, "-W", PATIENCE, "--return-address", second, REFLECTOR[version])
    wire.near.ip(f"route add {REFLECTOR[version]} dev eth0 src {SENDER[version]}")
    assert returned(ping(wire.near, *unbound)) == {"answered": 1}


def test_return_labels_and_segments(net):
    wire = Wire(net)
    labels = ("--return-labels", "16001,1048575", REFLECTOR[4])
    segments = ("--return-segments", "2001:db8:5::1,2001:db8:5::2", REFLECTOR[6])
    for call in (labels, segments):
        assert returned(ping(wire.near, *ONE, "-W", PATIENCE, *call)) == {"unrecognised": 1}
        assert wire.receive().dst in SENDER.values()
    for prefix in ("0.0.0.0/0", "::/0"):
        wire.reflector.do(f"peer set {prefix} return-segments on")
    # No router here ends a segment, so the replies are read from the wire.
    ping(wire.near, *ONE, "-W", "10ms", *labels, status=1)
    assert wire.receive().labels.hex(" ", 4) == "03e810ff fffff1ff"
    ping(wire.near, *ONE, "-W", "10ms", *segments, status=1)
    frame = wire.receive()
    assert frame.dst == "2001:db8:5::1"
    assert frame.extra[8:] == b"".join(map(packed, (SENDER[6], "2001:db8:5::2", "2001:db8:5::1")))


def test_group_mac(net):
    wire = Wire(net, f"peer set {SENDER[4]} asymmetric on")
    for group in (REFLECTOR_MAC.hex(":"), "02:00:00:00:00:00/ff:ff:ff:00:00:00"):
        result = ping(wire.near, *ONE, "-W", PATIENCE, "--group-mac", group, "--reply-count", 2,
                      REFLECTOR[4])
        assert result["replies"] == 2
    for group in ("02:00:00:00:00:03", "06:00:00:00:00:00/ff:00:00:00:00:00"):
        ping(wire.near, *ONE, "-W", "10ms", "--group-mac", group, REFLECTOR[4], status=1)
    wire.reflector.wait_for_stat("received", 4)
    assert list(wire.reflector.drops().values()) == [2]
