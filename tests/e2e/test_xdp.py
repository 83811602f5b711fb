"""AF_XDP on an interface with several combined channels, as a NIC has."""

import fcntl
import json
import os
import select
import struct

import pytest

from harness.packets import REFLECTOR, REFLECTOR_MAC, Frame, cos, stamp
from harness.process import PATIENCE
from harness.reflector import Reflector
from harness.wire import give_addresses

TUNSETIFF, IFF_TAP, IFF_MULTI_QUEUE, IFF_NO_PI = 0x400454ca, 0x2, 0x100, 0x1000
QUEUES = 4


def open_queue(host):
    """One more channel of the TAP eth0. What is written to it arrives on that receive queue."""
    with host.entered():
        queue = os.open("/dev/net/tun", os.O_RDWR | os.O_NONBLOCK)
        host.network.cleanup.callback(os.close, queue)
        fcntl.ioctl(queue, TUNSETIFF,
                    struct.pack("16sH", b"eth0", IFF_TAP | IFF_MULTI_QUEUE | IFF_NO_PI))
    return queue


def receive(queue):
    """The next UDP frame that leaves by this queue."""
    while True:
        assert select.select([queue], [], [], PATIENCE)[0], "no reply on the request's queue"
        if (frame := Frame.parse(os.read(queue, 2048))) is not None:
            return frame


def serve_queues(net, count, workers=1):
    host = net.host("reflector")
    queues = [open_queue(host) for _ in range(count)]
    if host.run("ethtool", "-l", "eth0", check=False).returncode != 0:
        pytest.skip("this kernel's TAP does not report its channels")
    host.ip(f"link set eth0 address {REFLECTOR_MAC.hex(':')} up")
    give_addresses(host, "eth0", REFLECTOR)
    reflector = Reflector(host, workers=workers)
    assert reflector.do("show ports")["ports"][0]["driver"] == "net_af_xdp"
    return reflector, queues


@pytest.mark.parametrize("workers", [1, 3])
def test_every_queue_is_served(net, workers):
    reflector, queues = serve_queues(net, QUEUES, workers)
    for sequence in range(3):
        for number, queue in enumerate(queues):
            version, request = 6 if number % 2 else 4, stamp(sequence, cos(46, 1))
            os.write(queue, bytes(Frame(request, version, src_port=100 + number)))
            reply = receive(queue)
            assert (reply.dst_port, reply.tos) == (100 + number, 0xb9)
            assert reply.payload[:4] == reply.payload[24:28] == sequence.to_bytes(4, "big")
    assert reflector.stats()["reflected"] == 3 * QUEUES
    rows = reflector.do("show workers")["workers"]
    assert len(rows) == workers and all(row["sessions"] == len(row["queues"]) for row in rows)


@pytest.mark.parametrize("count", [17, 64])
def test_statistics_of_more_queues_than_dpdk_has_counters_for(net, count):
    reflector, queues = serve_queues(net, count)
    for number, queue in enumerate(queues):
        os.write(queue, bytes(Frame(stamp(), src_port=100 + number)))
        assert receive(queue).dst_port == 100 + number

    def query(request):
        done = reflector.host.run("dpdk-telemetry.py", "-f", reflector.file_prefix, input=request)
        return json.loads(done.stdout.splitlines()[-1])[request.split(",")[0]]
    assert reflector.stats()["reflected"] == count
    port = reflector.do("show port stats all")["ports"][0]
    assert (port["rx_packets"], port["tx_packets"]) == (count, count)
    # DPDK's own endpoints call the driver too.
    stats = query("/ethdev/stats,0")
    assert (stats["ipackets"], stats["opackets"]) == (count, count)
    assert not any(stats.get("q_opackets", []))
    assert query("/ethdev/xstats,0")["rx_good_packets"] == count
    reflector.do("clear stats")
    assert reflector.do("show port stats all")["ports"][0]["rx_packets"] == 0
