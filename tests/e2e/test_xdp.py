"""AF_XDP, mostly on an interface with several combined channels, as a NIC has."""

import ctypes
import fcntl
import json
import os
import re
import select
import signal
import socket
import struct
import urllib.request

import pytest

from harness.packets import REFLECTOR, REFLECTOR_MAC, Frame, control, cos, stamp
from harness.process import PATIENCE
from harness.reflector import Reflector
from harness.wire import give_addresses

TUNSETIFF, IFF_TAP, IFF_MULTI_QUEUE, IFF_NO_PI = 0x400454ca, 0x2, 0x100, 0x1000
AF_XDP, SO_PREFER_BUSY_POLL, SYS_PIDFD_GETFD = 44, 69, 438
RTMGRP_LINK, IFLA_EVENT, IFLA_EVENT_FEATURES = 1, 44, 2
QUEUES = 4
RX_RING = 1024
METRICS = "127.0.0.1:9862"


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
    reflector = Reflector(host, f"metrics listen {METRICS}", workers=workers)
    assert reflector.do("show ports")["ports"][0]["driver"] == "net_af_xdp"
    return reflector, queues


def metric(reflector, name):
    with reflector.host.entered():
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        page = opener.open(f"http://{METRICS}/metrics", timeout=PATIENCE).read().decode()
    return int(re.search(rf'^{name}{{port="0"}} (\d+)$', page, re.M)[1])


def busy_polling(reflector):
    """For each AF_XDP socket of the process, whether a poll of it is a system call."""
    libc, pid, found = ctypes.CDLL(None), reflector.process.child.pid, []

    def option(descriptor, name):
        value, size = ctypes.c_int(-1), ctypes.c_int(4)
        libc.getsockopt(descriptor, socket.SOL_SOCKET, name, *map(ctypes.byref, (value, size)))
        return value.value
    process = os.pidfd_open(pid)
    for entry in os.listdir(f"/proc/{pid}/fd"):
        if (copy := libc.syscall(SYS_PIDFD_GETFD, process, int(entry), 0)) >= 0:
            if option(copy, socket.SO_DOMAIN) == AF_XDP:
                found.append(option(copy, SO_PREFER_BUSY_POLL))
            os.close(copy)
    os.close(process)
    return found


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
    assert metric(reflector, "stamp_port_rx_packets_total") == count
    reflector.do("clear stats")
    assert reflector.do("show port stats all")["ports"][0]["rx_packets"] == 0
    # The kernel describes a socket's whole pool, so a pool must not grow with the count.
    assert query("/mempool/info,stamp_mbufs_0_0")["size"] < 65536
    reflector.do("peer set 192.0.2.0/24 asymmetric on")
    os.write(queues[-1], bytes(Frame(stamp(0, control(count=3, interval_ns=1000000)))))
    assert [receive(queues[-1]).reply().sequence for _ in range(3)] == [0, 1, 2]


@pytest.mark.parametrize("count, expected", [(1, 1), (2, 0)])
def test_only_a_worker_with_one_queue_polls_by_system_calls(net, count, expected):
    reflector, _ = serve_queues(net, count)
    assert busy_polling(reflector) == [expected] * count


def test_frames_that_the_kernel_drops_are_counted_logged_and_cleared(net):
    reflector, queues = serve_queues(net, 2)
    child, frame = reflector.process.child, bytes(Frame(stamp()))

    def overflow(surplus):
        child.send_signal(signal.SIGSTOP)
        os.waitid(os.P_PID, child.pid, os.WSTOPPED)
        try:
            for queue in queues:
                for _ in range(RX_RING + surplus):
                    os.write(queue, frame)
        finally:
            child.send_signal(signal.SIGCONT)
        reflector.wait_for_stat("received", 2 * RX_RING)
    overflow(50)
    reflector.process.wait_for_output("port 0 lost 100 frame(s)")
    os.write(queues[0], bytes(Frame(stamp(0, bytes(3000)))))  # too long for a buffer
    assert reflector.stats()["rx_missed"] == metric(reflector, "stamp_port_rx_missed_total") == 101
    reflector.do("clear stats")
    assert reflector.stats()["rx_missed"] == 0
    overflow(3)
    assert reflector.do("show port stats 0")["ports"][0]["rx_missed"] == 6


def test_the_interface_gains_a_program_once_and_loses_it_once(net):
    """A veth tells its peer of just those changes for which a NIC would be reset."""
    near, far = net.path()
    monitor = near.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)
    monitor.bind((0, RTMGRP_LINK))
    event = struct.pack("HHI", 8, IFLA_EVENT, IFLA_EVENT_FEATURES)

    def changes():
        count = 0
        while select.select([monitor], [], [], 0)[0]:
            count += event in monitor.recv(1 << 16)
        return count
    reflector = Reflector(far, options=["--iface", "eth0:af_xdp"])
    assert changes() == 1
    reflector.stop()
    assert changes() == 1


@pytest.mark.parametrize("lower, stripping, warned",
                         [("eth0", "on", True), ("eth0", "off", False), ("eth00", "on", False)])
def test_a_nic_that_hides_vlan_tags_is_pointed_out(net, tmp_path, lower, stripping, warned):
    """The kernel's list of VLAN devices is made up, since not every kernel can have any."""
    host = net.host("reflector")
    host.ip("link add eth0 up type veth peer name other")
    host.run("ethtool", "-K", "eth0", "rxvlan", stripping)
    (tmp_path / "vlan").mkdir()
    (tmp_path / "vlan/config").write_text(
        "VLAN Dev name\t | VLAN ID\nName-Type: VLAN_NAME_TYPE_RAW_PLUS_VID_NO_PAD\n"
        f"{'voice':15}| 7  | eth1\n{'probes':15}| 100  | {lower}\n")
    reflector = Reflector(host, options=["--iface", "eth0:af_xdp"], prefix=[
        "unshare", "--mount", "sh", "-c", 'mount --bind "$0" /proc/$$/net && exec "$@"', tmp_path])
    assert ("ethtool -K eth0 rxvlan off" in reflector.process.output) == warned
