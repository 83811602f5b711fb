"""The base packet, its headers, and what is refused."""

import ctypes
import dataclasses
import os
import struct
import time

import pytest

from harness.packets import (COS, DIRECT, KEY_A, PADDING, REFLECTOR, REFLECTOR_MAC, SENDER,
                             SENDER_MAC, Frame, M, U, checksum, cos, cos_fields, ntp_seconds,
                             read_pcap, stamp, tlv, vlan, write_pcap)
from harness.reflector import Reflector
from harness.wire import Wire

families = pytest.mark.parametrize("version", [4, 6])
paths = pytest.mark.parametrize("path", ["auto", "off"])


def kernel_clock():
    """Whether the clock is synchronised, and TAI less UTC, from adjtimex(2)."""
    timex = ctypes.create_string_buffer(256)
    state = ctypes.CDLL(None).adjtimex(timex)
    return state != 5, struct.unpack_from("i", timex, 160)[0] or 37


@families
@paths
def test_base_reply(net, version, path):
    wire = Wire(net, f"set fast-path {path}")
    for number, sequence in enumerate((7, 8, 10)):
        request = stamp(sequence, ssid=0x1234, estimate=0x3f00, timestamp=0x0102030405060708)
        before = time.time()
        frame = wire.exchange(Frame(request[:16] + b"\xff" * 28, version, tos=0xb9, ttl=17))
        reply = frame.reply()
        assert frame == Frame(frame.payload, version, REFLECTOR[version], SENDER[version], 862,
                              40000, 0xb8, 255, src_mac=REFLECTOR_MAC, dst_mac=SENDER_MAC)
        assert (len(frame.payload), reply.sequence, reply.ssid) == (44, number, 0x1234)
        assert (reply.sender_sequence, reply.t1, reply.sender_estimate, reply.sender_ttl) == (
            sequence, 0x0102030405060708, 0x3f00, 17)
        assert not any(reply.must_be_zero)
        assert reply.t2 <= reply.t3
        assert before - 0.001 < ntp_seconds(reply.t2) < time.time() + 0.001
        assert reply.estimate & 0xff and reply.estimate >> 14 == kernel_clock()[0] << 1
    assert wire.reflector.stats()["fast_path"] == (2 if path == "auto" else 0)


@families
@paths
def test_all_256_tos_values(net, version, path):
    wire = Wire(net, f"set fast-path {path}")
    for tos in range(256):
        asked = (tos * 7 + 3) % 256
        frame = wire.exchange(Frame(stamp(tos, cos(asked >> 2, asked & 3)), version, tos=tos))
        (flags, kind, value), = frame.reply().tlvs
        assert (frame.tos, flags, kind) == (asked, 0, COS)
        assert cos_fields(value) == (asked >> 2, tos >> 2, tos & 3, 0, asked & 3, 3, 0)
        assert wire.exchange(Frame(stamp(tos), version, tos=tos, src_port=2)).tos == tos & 0xfc
    session = wire.reflector.sessions()[0]
    assert (session["dscp_seen"], session["ce_marks"]) == (list(range(64)), 64)
    assert session["ecn_seen"] == ["not-ect", "ect1", "ect0", "ce"]


@pytest.mark.parametrize("setting, z_in, z_out", [("match", 0, 0), ("match", 1, 1),
                                                  ("ntp", 1, 0), ("ptp", 0, 1)])
def test_timestamp_format(net, setting, z_in, z_out):
    wire = Wire(net, f"peer set 0.0.0.0/0 timestamp {setting}")
    for sequence in range(2):
        before = time.time()
        reply = wire.exchange(Frame(stamp(sequence, estimate=z_in << 14 | 1))).reply()
        assert reply.estimate >> 14 & 1 == z_out
        for timestamp in (reply.t2, reply.t3):
            ptp = (timestamp >> 32) - kernel_clock()[1] + (timestamp & 0xffffffff) / 1e9
            assert before - 0.001 < (ptp if z_out else ntp_seconds(timestamp)) < time.time() + 0.001


@families
def test_reply_lengths_by_listener(net, version):
    wire = Wire(net, "listen add 862 stamp", "listen add 5000 twamp-light",
                "listen add 5001 twamp-light dscp-ecn")
    longest = 1500 - 8 - (20 if version == 4 else 40)
    for port, least in ((862, 44), (5000, 41), (5001, 44)):
        for length in (*range(14, 50), 1001, longest):
            payload = stamp(length).ljust(longest, b"\0")[:length]
            frame = wire.exchange(Frame(payload, version, dst_port=port))
            assert len(frame.payload) == max(length, least)
            assert frame.reply().sender_sequence == length
    assert wire.dropped(Frame(bytes(13), version)) == "too_short"


def test_twamp_light_padding_is_neither_ssid_nor_tlvs(net):
    wire = Wire(net, "listen add 5000 twamp-light", "listen add 5001 twamp-light dscp-ecn")
    for number in range(3):
        payload = stamp(number)[:14] + os.urandom(30) + cos(46, 1)
        plain = wire.exchange(Frame(payload, dst_port=5000, tos=0x29))
        marked = wire.exchange(Frame(payload, dst_port=5001, tos=0x29))
        for frame in (plain, marked):
            assert (frame.reply().sequence, frame.reply().ssid, frame.tos) == (number, 0, 0x28)
        assert plain.payload[41:] == payload[41:]
        assert marked.payload[41:] == b"\x29\0\0" + payload[44:]


@families
def test_jumbo(net, version):
    wire = Wire(net, mtu=9000)
    padding = os.urandom(9000 - (20 if version == 4 else 40) - 8 - 48)
    for sequence in range(2):
        frame = wire.exchange(Frame(stamp(sequence, tlv(PADDING, padding)), version))
        assert frame.reply().tlvs == [(0, PADDING, padding)]


@pytest.mark.parametrize("mtu", [1500, 1800, 2600, 16000])
def test_full_frames_leave_the_fast_path_room_in_their_buffers(net, mtu):
    wire = Wire(net, mtu=mtu)
    for sequence in range(5):
        padding = os.urandom(mtu - 20 - 8 - 48 - 16)
        request = stamp(sequence, tlv(PADDING, padding) + tlv(DIRECT, bytes(12)))
        counts = struct.pack("!III", 0, sequence + 1, sequence + 1)
        assert wire.exchange(Frame(request)).reply().tlvs == [(0, PADDING, padding),
                                                              (0, DIRECT, counts)]
    # One packet makes the session, and one its plan.
    assert wire.reflector.stats()["fast_path"] == 3


@families
@pytest.mark.parametrize("owned", [False, True])
def test_vlan_tags_and_priority_return(net, version, owned):
    address = f"{REFLECTOR[version]}/{24 if version == 4 else 64}"
    commands = [f"port 0 address add {address} vlan {ids}" for ids in ("100", "100.200")]
    wire = Wire(net, *(commands if owned else []), owned=owned)
    for number in range(2):
        for tags in (b"", vlan(100, 5), vlan(100, 3) + vlan(200, 6)):
            frame = wire.exchange(Frame(stamp(9), version, tags=tags))
            assert (frame.tags, frame.reply().sequence) == (tags, number)
    assert wire.exchange(Frame(stamp(), version, tags=vlan(0, 4))).reply().sequence == 2
    if owned:
        assert wire.dropped(Frame(stamp(), version, tags=vlan(101))) == "not_ours"


def test_ip_options_and_extension_headers_are_read_and_not_returned(net):
    wire = Wire(net)
    padding = bytes([1, 4, 0, 0, 0, 0])
    headers = bytes([60, 0]) + padding + bytes([44, 0]) + padding + bytes([17]) + bytes(7)
    for request in (Frame(stamp(5, cos(10)), extra=bytes([1, 0x94, 4, 0, 0, 0, 0, 0])),
                    Frame(stamp(5, cos(10)), 6, extra=headers, next_header=0)):
        frame = wire.exchange(request)
        assert (frame.extra, frame.tos, frame.reply().sender_sequence) == (b"", 40, 5)


def test_tlv_flags(net):
    wire = Wire(net)
    unknown, good = tlv(200, b"abcd", flags=0x0f), tlv(PADDING, b"xy", flags=0x7f)
    cases = {
        unknown + good: tlv(200, b"abcd", U) + tlv(PADDING, b"xy", 0),
        tlv(COS, b"abc") + good: tlv(COS, b"abc", M) + good,
        good + b"\x80\x01\x00\x09ab": tlv(PADDING, b"xy", 0) + b"\x40\x01\x00\x09ab",
        b"\x80\xc8\x00": b"\xc0\xc8\x00",
        tlv(253, b"ab") + good: tlv(253, b"ab", U | M) + good,
        bytes(4) + good: bytes(4) + good,
    }
    for sent, expected in cases.items():
        assert wire.ask(sent).reply().rest == expected


@families
@paths
def test_checksums(net, version, path):
    wire = Wire(net, f"set fast-path {path}")
    good = Frame(stamp(0, cos(1)), version)
    wire.exchange(good)
    assert wire.dropped(bytes(good)[:-1] + b"\x01") == "bad_checksum"
    partial = dataclasses.replace(good, udp_checksum=checksum(good.pseudo_header()) ^ 0xffff)
    assert wire.exchange(partial).tos == 4
    absent = dataclasses.replace(good, udp_checksum=0)
    if version == 6:
        assert wire.dropped(absent) == "zero_checksum"
        wire.reflector.do("peer set 2001:db8::1/128 zero-checksum allow")
        for _ in range(2):  # the second may take the fast path
            assert wire.exchange(absent).tos == 4
        assert wire.dropped(bytes(good)[:-1] + b"\x01") == "bad_checksum"
        assert wire.dropped(dataclasses.replace(absent, src="2001:db8::3")) == "zero_checksum"
    else:
        assert wire.exchange(absent).tos == 4
        assert wire.dropped(bytes(good)[:22] + b"\x01" + bytes(good)[23:]) == "bad_checksum"


def test_a_dropped_zero_checksum_is_logged_with_its_cure(net):
    wire = Wire(net)
    wire.send(Frame(stamp(), 6, udp_checksum=0))
    wire.reflector.process.wait_for_output(f"'peer set {SENDER[6]}/128 zero-checksum allow'")


def test_refusals_have_names(net):
    wire = Wire(net, owned=True)
    wire.exchange(Frame(stamp()))
    for source in ("224.0.0.1", "255.255.255.255", "192.0.2.255", "0.0.0.0", "127.0.0.1",
                   REFLECTOR[4], "ff02::1", "::", "::1"):
        frame = Frame(stamp(), 6 if ":" in source else 4, src=source)
        assert wire.dropped(frame) == "bad_source", source
    assert wire.dropped(Frame(stamp(), src_port=0)) == "bad_source"
    assert wire.dropped(Frame(stamp(), src_mac=b"\xff" * 6)) == "bad_source"
    for destination in ("192.0.2.3", "192.0.2.255", "239.1.1.1"):
        assert wire.dropped(Frame(stamp(), dst=destination)) == "not_ours"
    routed = Frame(stamp(), extra=bytes([131, 7, 4, 192, 0, 2, 9, 0]))
    assert wire.dropped(routed) == "not_ours"
    assert wire.dropped(bytes(Frame(stamp()))[:-1]) == "truncated"
    assert wire.reflector.stats()["sessions"] == 1


@pytest.mark.parametrize("z", [0, 1])
def test_a_reflection_of_our_reply_is_dropped_but_port_862_is_served(net, z):
    wire = Wire(net)
    ours = wire.exchange(Frame(stamp(estimate=z << 14 | 1), src_port=862)).payload
    reflection = stamp()[:24] + ours[:14] + bytes(6)
    for length in (44, 41, 38):
        assert wire.dropped(Frame(reflection[:length], src_port=862)) == "loop"
    assert wire.exchange(Frame(stamp(1), src_port=862)).reply().sequence == 1


@pytest.mark.parametrize("path", ["auto", "portable"])
@pytest.mark.parametrize("key", [None, KEY_A], ids=["open", "authenticated"])
@pytest.mark.parametrize("version", [4, 6])
def test_full_bursts(net, tmp_path, version, key, path):
    """A file gives the worker 32 packets at a time, as only overload would on a link."""
    requests = [Frame(stamp(100 + n // 32, b"" if key else cos(n % 64, n % 4), n % 32, key=key),
                      version, src_port=1000 + n % 32, tos=n % 32 * 8 + 1, ttl=1 + n, tags=vlan(5))
                for n in range(128)]
    write_pcap(tmp_path / "in", requests)
    keyed = [f"key add k hex {key.hex()}", f"peer set {SENDER[version]} auth k"] if key else []
    started = time.time()
    reflector = Reflector(net.host("far"), f"port 0 address add {REFLECTOR[version]}/24 vlan 5",
                          f"set fast-path {path}", *keyed,
                          eal=["--vdev", f"net_pcap0,rx_pcap={tmp_path}/in,tx_pcap={tmp_path}/out"])
    reflector.wait_for_stat("reflected", len(requests))
    reflector.stop()
    replies = filter(None, map(Frame.parse, read_pcap(tmp_path / "out")))
    for n, (request, frame) in enumerate(zip(requests, replies, strict=True)):
        reply = frame.reply(bool(key))
        assert (frame.dst_mac, frame.tags, frame.src, frame.dst, frame.dst_port, frame.ttl) == (
            request.src_mac, request.tags, request.dst, request.src, request.src_port, 255)
        assert (reply.sequence, reply.sender_sequence, reply.ssid, reply.sender_ttl) == (
            n // 32, 100 + n // 32, n % 32, request.ttl)
        assert reply.t1.to_bytes(8, "big") == request.payload[16 if key else 4:][:8]
        assert started - 1 < ntp_seconds(reply.t2) < time.time() + 1 and reply.t2 < reply.t3
        assert not any(reply.must_be_zero)
        if key:
            assert reply.signed_with(key) and frame.tos == request.tos & 0xfc
        else:
            assert frame.tos == n % 64 << 2 | n % 4
            assert cos_fields(reply.tlvs[0][2]) == (n % 64, request.tos >> 2, 1, 0, n % 4, 3, 0)
