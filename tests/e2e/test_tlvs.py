"""The TLVs of RFC 8972, RFC 9503 and RFC 9534, apart from CoS and HMAC."""

import struct

import pytest

from harness.packets import (ACCESS, DESTINATION_NODE, DIRECT, FOLLOW_UP, LOCATION, MICRO_SESSION,
                             PADDING, REFLECTOR, RETURN_PATH, SENDER, SENDER_MAC,
                             TIMESTAMP_INFO, Frame, M, U, cos, ntp_now, packed, stamp, tlv)
from harness.wire import Wire

families = pytest.mark.parametrize("version", [4, 6])
LOCATION_QUERY = tlv(LOCATION, bytes(4) + tlv(1, b"\xff" * 8) + tlv(4, bytes(16))
                     + tlv(7, bytes(16)) + tlv(99, b"abcd", 0))


@families
def test_location(net, version):
    wire = Wire(net)
    frame = wire.ask(LOCATION_QUERY, version=version)
    offset = 1 if version == 4 else 2
    assert frame.reply().tlvs == [(0, LOCATION, struct.pack("!HH", 862, frame.dst_port)
                                   + tlv(2, SENDER_MAC + bytes(2), 0)
                                   + tlv(4 + offset, packed(REFLECTOR[version]).ljust(16, b"\0"), 0)
                                   + tlv(7 + offset, packed(SENDER[version]).ljust(16, b"\0"), 0)
                                   + tlv(99, b"abcd", U))]


def test_location_policy_withholds_fields(net):
    wire = Wire(net, "peer set 0.0.0.0/0 location source")
    assert wire.ask(LOCATION_QUERY).reply().tlvs == [
        (0, LOCATION, bytes(4) + tlv(2, bytes(8), 0) + tlv(5, bytes(16), 0)
         + tlv(8, packed(SENDER[4]) + bytes(12), 0) + tlv(99, b"abcd", U))]


def test_wrong_lengths_are_malformed_and_stop_the_walk(net):
    wire = Wire(net)
    wrong = {LOCATION: 3, TIMESTAMP_INFO: 2, DIRECT: 16, ACCESS: 2, 8: 15, DESTINATION_NODE: 8,
             RETURN_PATH: 0, MICRO_SESSION: 8, 12: 7}
    for kind, length in wrong.items():
        frame = wire.ask(tlv(kind, b"\x11" * length) + cos(46))
        assert (frame.tos, frame.reply().rest) == (0, tlv(kind, b"\x11" * length, M) + cos(46))
    (flags, _, value), _ = wire.ask(tlv(LOCATION, bytes(4) + tlv(1, bytes(6))) + cos()).reply().tlvs
    assert (flags, value[4:]) == (M, tlv(1, bytes(6), M))


def test_timestamp_information(net):
    wire = Wire(net, "set sync-source ptp")
    reply = wire.ask(tlv(TIMESTAMP_INFO, b"\xff" * 4 + tlv(9, b"", 0))).reply()
    source = 2 if reply.estimate & 0x8000 else 5
    assert reply.tlvs == [(0, TIMESTAMP_INFO, bytes([source, 2, source, 2]) + tlv(9, b"", U))]


def test_direct_measurement(net):
    wire = Wire(net)
    wire.exchange(Frame(stamp(0)))
    assert wire.dropped(Frame(stamp(1, tlv(RETURN_PATH, tlv(1, bytes(4)))))) == "no_reply"
    reply = wire.exchange(Frame(stamp(2, tlv(DIRECT, struct.pack("!III", 77, 5, 5))))).reply()
    assert reply.tlvs == [(0, DIRECT, struct.pack("!III", 77, 3, 2))]


def test_access_report(net):
    wire = Wire(net)
    for sent, flags, returned in (("1f01ffff", 0, "10010000"), ("20020000", 0, "20020000"),
                                  ("30010000", U, "30010000"), ("00010000", U, "00010000")):
        assert wire.ask(tlv(ACCESS, bytes.fromhex(sent))).reply().tlvs == [
            (flags, ACCESS, bytes.fromhex(returned))]


def test_follow_up_telemetry(net):
    wire = Wire(net)
    query = tlv(FOLLOW_UP, b"\xff" * 16)

    def follow_up(sequence):
        (flags, _, value), = wire.exchange(Frame(stamp(sequence, query))).reply().tlvs
        return (flags, *struct.unpack("!IQI", value))
    assert follow_up(0) == (0, 0, 0, 2 << 24)
    previous = wire.exchange(Frame(stamp(1))).reply()
    assert follow_up(2) == (0, 1, previous.t3, 2 << 24)
    wire.reflector.do("peer set 0.0.0.0/0 sequence stateless")
    assert follow_up(3) == (0, 0, 0, 2 << 24)
    assert wire.ask(tlv(FOLLOW_UP, b"\xff" * 14)).reply().tlvs == [
        (M, FOLLOW_UP, bytes(12) + b"\xff\xff")]


def test_destination_node_address(net):
    wire = Wire(net, "port 0 address add 198.51.100.7/32", owned=True)
    for node, flags, source in (("198.51.100.7", 0, "198.51.100.7"), (REFLECTOR[6], 0, "192.0.2.2"),
                                ("198.51.100.8", U, "192.0.2.2")):
        frame = wire.ask(tlv(DESTINATION_NODE, packed(node)))
        assert (frame.src, frame.reply().tlvs) == (source, [(flags, 9, packed(node))])


def test_micro_session_id(net):
    wire = Wire(net, "port 0 micro-session-id 9")
    for expected in (0, 9):
        reply = wire.ask(tlv(MICRO_SESSION, struct.pack("!HH", 4, expected))).reply()
        assert reply.tlvs == [(0, MICRO_SESSION, struct.pack("!HH", 4, 9))]
    assert wire.dropped(Frame(stamp(0, tlv(MICRO_SESSION, b"\0\4\0\x08")))) == "micro_session"


def test_control_code_same_link_ignores_the_rest(net):
    wire = Wire(net, "peer set 0.0.0.0/0 return-address 192.0.2.0/24")
    address, code = tlv(2, packed("192.0.2.9")), b"\xff\0\0\x01"
    second = tlv(RETURN_PATH, tlv(1, bytes(4)))
    frame = wire.ask(tlv(RETURN_PATH, address + tlv(1, code)) + second)
    assert frame.dst == SENDER[4]
    assert frame.reply().rest == tlv(RETURN_PATH, address + tlv(1, code, 0), 0) + second


def test_no_reply_records_one_way_delay_and_loss(net):
    wire = Wire(net)
    for sequence, seconds in ((0, 100), (3, -100)):
        request = stamp(sequence, tlv(RETURN_PATH, tlv(1, bytes(4))),
                        timestamp=ntp_now() - (seconds << 32))
        assert wire.dropped(Frame(request)) == "no_reply"
    session, = wire.reflector.sessions()
    delay = session["one_way_delay_ns"]
    assert (session["packets"], session["lost"], delay["last"]) == (2, 2, delay["min"])
    assert -100e9 < delay["min"] < -70e9 and 100e9 < delay["max"] < 130e9


def test_redirection_is_off_by_default(net):
    wire = Wire(net)
    for version, sub in ((4, tlv(2, packed("192.0.2.9"))), (4, tlv(3, b"\0\1\1\xff")),
                         (6, tlv(4, packed("2001:db8:5::1"))), (4, tlv(77, b"abcd"))):
        frame = wire.ask(tlv(RETURN_PATH, sub), version=version)
        assert (frame.dst, frame.labels, frame.extra) == (SENDER[version], b"", b"")
        assert frame.reply().tlvs == [(U, RETURN_PATH, sub)]


@families
@pytest.mark.parametrize("owned", [False, True])
def test_return_address_goes_to_its_own_neighbour(net, version, owned):
    collector, absent, outside = (("192.0.2.9", "192.0.2.10", "192.0.2.99") if version == 4
                                  else ("2001:db8::9", "2001:db8::a", "2001:db8::99"))
    wire = Wire(net, f"peer set {SENDER[version]} return-address 192.0.2.8/29,2001:db8::8/125",
                owned=owned)
    wire.near.ip("link add other link eth0 address 02:00:00:00:00:09 up type macvlan",
                 f"addr add {collector}/{24 if version == 4 else '64 nodad'} dev other")
    wire.near.sysctl("ipv4/conf/all/arp_ignore", 1)

    def redirect(address):
        return wire.ask(tlv(RETURN_PATH, tlv(2, packed(address))), version=version)
    # On a very busy machine the first request may give up before the neighbour answers.
    frame = next(frame for frame in map(redirect, [collector] * 20) if frame.dst == collector)
    assert frame.dst_mac.hex() == "020000000009"
    assert frame.reply().tlvs == [(0, RETURN_PATH, tlv(2, packed(collector), 0))]
    for address in (outside, absent):
        frame = redirect(address)
        assert (frame.dst, frame.reply().tlvs[0][0]) == (SENDER[version], U)


def test_return_path_label_stack(net):
    wire = Wire(net, "peer set 0.0.0.0/0 return-segments on")
    stack = bytes.fromhex("03e81140 03e82a00")
    frame = wire.ask(tlv(RETURN_PATH, tlv(3, stack)))
    assert (frame.labels.hex(" ", 4), frame.dst) == ("03e81040 03e82bff", SENDER[4])
    assert frame.reply().tlvs == [(0, RETURN_PATH, tlv(3, stack, 0))]
    assert wire.ask(tlv(RETURN_PATH, tlv(3, stack * 8))).reply().tlvs[0][0] == 0
    assert wire.ask(tlv(RETURN_PATH, tlv(3, stack * 8 + stack[:4]))).reply().tlvs[0][0] == U
    assert wire.ask(tlv(RETURN_PATH, tlv(3, stack[:6]))).reply().tlvs[0][0] == M
    full = wire.ask(tlv(RETURN_PATH, tlv(3, stack)) + tlv(PADDING, bytes(1408)))
    assert (full.labels, full.reply().tlvs[0][0]) == (b"", U)


def test_return_path_segment_list(net):
    wire = Wire(net, "peer set ::/0 return-segments on", "peer set 0.0.0.0/0 return-segments on")
    sids = [packed(f"2001:db8:5::{n}") for n in range(1, 10)]
    for count, last in ((1, b""), (2, packed(SENDER[6])), (8, b"")):
        segments = b"".join(sids[:count]) + last
        frame = wire.ask(tlv(RETURN_PATH, tlv(4, segments)), version=6)
        assert frame.dst == "2001:db8:5::1"
        assert frame.extra == (bytes([17, 2 * count + 2, 4, count, count, 0, 0, 0])
                               + packed(SENDER[6]) + b"".join(reversed(sids[:count])))
        assert frame.reply().tlvs == [(0, RETURN_PATH, tlv(4, segments, 0))]
    assert wire.ask(tlv(RETURN_PATH, tlv(4, b"".join(sids))), version=6).reply().tlvs[0][0] == U
    assert wire.ask(tlv(RETURN_PATH, tlv(4, sids[0]))).reply().tlvs[0][0] == U
