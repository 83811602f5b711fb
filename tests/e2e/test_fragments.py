"""Fragmented test packets."""

import random
import socket
import struct

import pytest

from harness.packets import (PADDING, REFLECTOR, SENDER, Frame, Reply, checksum, read_pcap, stamp,
                             tlv)
from harness.process import capture_path, wait_for
from harness.reflector import Reflector
from harness.site import FAMILY, VERSIONS, Site, ports
from harness.twamp import SERVER, Controller, Session, probe
from harness.wire import OWNED_ADDRESSES, Tap, give_addresses

LONGEST_PAYLOAD = 65192
NOT_ECT, ECT0, CE = 0, 2, 3
families = pytest.mark.parametrize("version", VERSIONS)


def large(length, sequence=0):
    return stamp(sequence, tlv(PADDING, random.Random(length).randbytes(length - 48)))


def fragment(frame, ident, start, end=None, tos=0):
    """Octets of the frame's UDP datagram, by RFC 791 or section 4.5 of RFC 8200."""
    whole = bytes(frame)
    split = 34 if frame.version == 4 else 54
    data, more = whole[split:][start:end], end is not None and split + end < len(whole)
    if frame.version == 6:
        return (whole[:14] + struct.pack("!IHB", 6 << 28 | tos << 20, 8 + len(data), 44)
                + whole[21:54] + struct.pack("!BxHI", 17, start | more, ident) + data)
    ip = struct.pack("!BBHHHBB", 0x45, tos, 20 + len(data), ident, more << 13 | start // 8, 64, 17)
    return whole[:14] + ip + struct.pack("!H", checksum(ip + whole[26:34])) + whole[26:34] + data


def pieces(frame, ident, size=1200):
    return [fragment(frame, ident, at, at + size) for at in range(0, 8 + len(frame.payload), size)]


class Bench(Tap):
    """On net_tap no kernel reassembles for the reflector. This end's kernel does so for us."""

    def __init__(self, net, version, *commands):
        self.host, self.version = net.host("both"), version
        self.reflector = Reflector(self.host, *OWNED_ADDRESSES, *commands,
                                   eal=["--vdev", "net_tap0,iface=far"])
        self.host.ip("link set far address 02:00:00:00:00:01")
        give_addresses(self.host, "far", SENDER)
        wait_for(lambda: f"local {SENDER[6]} " in self.host.ip("route show table all"), "IPv6")
        super().__init__(self.host, "far")
        self.udp = self.host.socket(FAMILY[version], socket.SOCK_DGRAM)
        self.udp.bind(("", 40000))

    def frame(self, payload):
        return Frame(payload, self.version)

    def reply(self):
        return Reply(self.udp.recv(1 << 16))

    def assert_unanswered(self, *frames):
        self.send(*frames, self.frame(stamp(999)))
        assert self.reply().sender_sequence == 999


@families
def test_any_order_and_duplicates(net, version):
    bench, order = Bench(net, version), random.Random(791)
    for ident in range(20):
        frames = [bench.frame(large(5000 + n, 2 * ident + n)) for n in range(2)]
        first, second = (pieces(frame, 2 * ident + n) for n, frame in enumerate(frames))
        order.shuffle(first)
        order.shuffle(second)
        mixed = first[:-1] * 2 + second[:-1]
        order.shuffle(mixed)
        bench.send(*mixed, first[-1], second[-1])
        for n, frame in enumerate(frames):
            reply = bench.reply()
            assert (reply.sender_sequence, reply.payload[48:]) == (2 * ident + n,
                                                                   frame.payload[48:])
    assert bench.reflector.drops() == {}


@families
def test_what_cannot_be_put_together_is_counted_and_freed(net, version):
    bench = Bench(net, version)
    frame, longer = bench.frame(large(3000)), bench.frame(large(4000))
    overlap = [fragment(frame, 1, 0, 1200), fragment(frame, 1, 1192, 2400),
               fragment(frame, 1, 2400)]
    unaligned = [fragment(frame, 2, 0, 1201), *pieces(frame, 2)[1:]]
    two_ends = [fragment(frame, 3, 0, 1200), fragment(frame, 3, 2400), fragment(longer, 3, 3600),
                fragment(frame, 3, 1200, 2400)]
    for count, frames in enumerate((overlap, unaligned, two_ends), 1):
        bench.assert_unanswered(*frames)
        assert bench.reflector.drops() == {"fragment": count}
    late = pieces(frame, 4)
    bench.assert_unanswered(*late[:-1])
    wait_for(lambda: bench.reflector.drops() == {"fragment": 4}, "the time-out")
    bench.assert_unanswered(late[-1])
    # More unfinished packets than there is room for do not keep a whole one out.
    bench.send(*(fragment(frame, ident, 0, 1200) for ident in range(100, 200)), *pieces(frame, 5))
    assert len(bench.reply().payload) == 3000
    corrupt = pieces(frame, 6)
    bench.assert_unanswered(*corrupt[:-1], corrupt[-1][:-1] + bytes([corrupt[-1][-1] ^ 1]))
    assert bench.reflector.drops()["bad_checksum"] == 1


@families
def test_ce_on_any_fragment_is_kept_but_never_invented(net, version):
    bench = Bench(net, version, "listen add 862 twamp-light dscp-ecn")
    frame = bench.frame(probe(0, 3000))

    def marked(ident, *ecns):
        return [fragment(frame, ident, 1200 * n, 1200 * n + 1200, ecn)
                for n, ecn in enumerate(ecns)]
    for ident, (ecns, seen) in enumerate((((ECT0,) * 3, ECT0), ((CE, ECT0, ECT0), CE),
                                          ((ECT0, ECT0, CE), CE))):
        bench.send(*marked(ident, *ecns))
        assert bench.reply().payload[41] == seen
    bench.assert_unanswered(*marked(8, NOT_ECT, CE, ECT0), *marked(9, ECT0, NOT_ECT, CE))
    assert bench.reflector.drops() == {"fragment": 2}


@families
def test_at_the_size_limit_and_past_it(net, version):
    bench = Bench(net, version)
    frame = bench.frame(large(LONGEST_PAYLOAD))
    bench.send(*pieces(frame, 1))
    assert bench.reply().payload[48:] == frame.payload[48:]
    bench.assert_unanswered(*pieces(bench.frame(large(LONGEST_PAYLOAD + 1)), 2))
    assert bench.reflector.drops() == {"fragment": 1}


def test_ipv6_replies_that_leave_together_have_their_own_identification(net):
    bench = Bench(net, 6, "peer set ::/0 rate 20pps burst 1 max-delay 10s")
    bench.send(*(piece for n in range(4) for piece in pieces(bench.frame(large(2000, n)), n)))
    found = []
    while len(found) < 8:
        data = bench.receive_bytes()
        if data[12:14] == b"\x86\xdd" and data[20] == 44:
            found.append(data[58:62])
    assert len(set(found)) == 4


def test_captured_fragments_of_twping(net):
    captured = [frame for frame in read_pcap(capture_path("twping-open-v4-pad2000-fragments.pcap"))
                if frame[23] == 17]
    requests, replies = ([frame for frame in captured if frame[29] == host] for host in (1, 2))
    source, port = struct.unpack_from("!HH", requests[0], 34)
    bench = Bench(net, 4, *SERVER, f"twamp set ports {port}")
    controller = Controller(bench.host, REFLECTOR[4])
    session = controller.session(controller.udp(source))
    bench.send(*requests)
    for first, second in zip(replies[::2], replies[1::2]):
        ours, twampds = session.udp.recv(1 << 16), first[42:] + second[34:]
        assert ours[:4] + ours[24:] == twampds[:4] + twampds[24:38] + ours[38:40] + twampds[40:]
    assert len(replies) == 10


@ports
def test_stamp_and_twamp_over_a_narrow_path(net, owned):
    site = Site(net, *SERVER, "listen add 862 stamp", owned=owned)
    site.near.ip("link set eth0 mtu 1280")
    site.router.ip("link set near mtu 1280")
    for version in VERSIONS:
        controller = Controller(site.near, site.far.address(version))
        session, plain = controller.session(), Session(controller.udp(), controller.address, 862)
        for length in (1300, 1900):
            payload = large(length)
            assert plain.exchange(payload).payload[48:] == payload[48:]
            assert session.exchange(payload).payload[41:] == payload[14:-27]
