"""The Reflected Test Packet Control TLV, and multicast."""

import pytest

from harness.packets import (CONTROL, COS, PADDING, REFLECTOR, REFLECTOR_MAC, RETURN_PATH, SENDER,
                             C, Frame, M, U, control, cos, ntp_seconds, packed, stamp, tlv)
from harness.process import wait_for
from harness.reflector import Reflector
from harness.wire import Tap, Wire, give_addresses

ON = "peer set 192.0.2.0/24 asymmetric on", "peer set 2001:db8::/64 asymmetric on"
MS = 10**6


def single(wire, tlvs, **fields):
    """The flags of each TLV, and the payload's length, of a reply that must be the only one."""
    frame = wire.ask(tlvs, **fields)
    assert wire.reflector.stats()["train_replies"] == 0
    return [flags for flags, _, _ in frame.reply().tlvs], len(frame.payload)


def test_off_by_default(net):
    wire = Wire(net)
    assert single(wire, control(1000, 5, MS)) == ([U], 60)
    assert single(wire, control(0, 0) + tlv(PADDING, bytes(8))) == ([U, 0], 72)


def test_the_whole_internet_needs_a_key(net):
    reflector = Wire(net, "key add k hex " + "ab" * 16).reflector
    for prefix in ("0.0.0.0/0", "128.0.0.0/1", "::/0", "2000::/3"):
        assert "amplify" in reflector.refuses(f"peer set {prefix} asymmetric on")
    reflector.do("peer set ::/0 asymmetric on hmac-tlv k")
    assert "amplify" in reflector.refuses("peer set ::/0 hmac-tlv none")


@pytest.mark.parametrize("version", [4, 6])
def test_train(net, version):
    wire = Wire(net, *ON)
    wire.send(Frame(stamp(9, cos(46, 1) + control(198, 20, MS, b"")), version))
    frames = [wire.receive() for _ in range(20)]
    first = frames[0].reply()
    for number, frame in enumerate(frames):
        reply = frame.reply()
        assert (frame.tos, len(frame.payload)) == (46 << 2 | 1, 200)
        assert (reply.sequence, reply.sender_sequence, reply.t2) == (number, 9, first.t2)
        assert [item[:2] for item in reply.tlvs] == [(0, COS), (0, CONTROL), (0, PADDING)]
        assert reply.tlvs[2][2] == bytes(132)
        assert ntp_seconds(reply.t3) - ntp_seconds(first.t2) >= number * 0.001 - 1e-5
    assert wire.reflector.stats()["reflected"] == 20


def test_lengths(net):
    wire = Wire(net, *ON)
    padding = tlv(PADDING, b"\xaa" * 500)
    assert single(wire, padding + control(0) + padding) == ([0], 60)
    assert single(wire, control(61) + padding) == ([0, 0], 64)
    assert single(wire, control(1472)) == ([0, 0], 1472)
    assert single(wire, tlv(CONTROL, control(100)[4:], U | C)) == ([0, 0], 100)
    assert single(wire, control(1473, 5, 10 * MS)) == ([C, 0], 1472)
    assert single(wire, control(65535, 5, 100 * MS), version=6) == ([C, 0], 1452)
    assert wire.dropped(Frame(stamp(0, control(100, 0)))) == "no_reply"


def test_rate_and_volume_limits(net):
    wire = Wire(net, "peer set 192.0.2.0/24 asymmetric on asymmetric-rate 8Mbit "
                "asymmetric-volume 100kB")
    assert single(wire, control(1000, 2, MS - 1)) == ([C, 0], 1000)
    assert single(wire, control(1000, 2, 0)) == ([C, 0], 1000)
    assert single(wire, control(1000, 101, MS)) == ([C, 0], 1000)
    wire.reflector.do("peer set 192.0.2.0/24 asymmetric-volume 1MB")
    wire.reflector.do("set asymmetric-volume 1999 asymmetric-rate 1kbit")
    assert single(wire, control(1000, 2, MS)) == ([C, 0], 1000)
    assert single(wire, control(1400, 2, 2 * MS)) == ([U | C], 60)
    wire.reflector.do("set asymmetric-volume 1MB asymmetric-rate 1Gbit")
    assert wire.ask(control(1000, 2, MS)).reply().tlvs[0][0] == 0


def test_replay_by_serial_arithmetic(net):
    wire = Wire(net, *ON)
    for sequence, fresh in ((2**32 - 2, True), (2**32 - 2, False), (1, True), (2**32 - 1, False),
                            (0, False), (1, False), (2, True)):
        frame = wire.exchange(Frame(stamp(sequence, control(200))))
        assert (frame.reply().tlvs[0][0], len(frame.payload)) == ((0, 200) if fresh else (U, 60))


def test_conflict_with_no_reply(net):
    wire = Wire(net, *ON)
    no_reply = tlv(RETURN_PATH, tlv(1, bytes(4)))
    for _ in range(20):
        assert single(wire, no_reply + control(500, 3, MS)) == ([U, U], 72)
    wire.reflector.process.wait_for_output("No Reply")
    assert wire.reflector.process.output.count("from 192.0.2.1") < 20
    assert wire.dropped(Frame(stamp(0, control(0, 0) + no_reply))) == "no_reply"


@pytest.mark.parametrize("change", ["peer del 192.0.2.0/24", "peer set 192.0.2.1 access deny",
                                    "peer set 192.0.2.0/24 asymmetric off", "listen del 862",
                                    "peer set 192.0.2.0/24 dscp ef"])
def test_losing_permission_stops_a_train(net, change):
    wire = Wire(net, *ON)
    wire.ask(control(0, 10000, 20 * MS))
    wire.reflector.do("peer set 198.51.100.0/24 access deny")
    wire.reflector.wait_for_stat("reflected", wire.reflector.stats()["reflected"] + 2)
    wire.reflector.do(change)
    sent = wire.reflector.stats()["reflected"]
    wait_for(lambda: wire.reflector.stats()["waiting"] == 0, "the train to end")
    assert wire.reflector.drops() == {"cancelled": 10000 - sent}


def test_a_redirected_train_stops_when_its_address_is_no_longer_allowed(net):
    wire = Wire(net, "peer set 10.0.0.0/8 asymmetric on return-address 198.51.100.0/24")
    path = tlv(RETURN_PATH, tlv(2, packed("198.51.100.7")))
    assert wire.ask(control(0, 10000, 20 * MS) + path, src="10.0.0.1").dst == "198.51.100.7"
    wire.reflector.do("peer set 10.0.0.0/8 return-address 203.0.113.0/24")
    wait_for(lambda: "cancelled" in wire.reflector.drops(), "the train to be cancelled")


def l2_group(mask, group):
    return tlv(10, bytes.fromhex(mask + group))


def l3_group(prefix):
    address, length = prefix.split("/")
    return tlv(11, bytes([int(length), 0, 0, 0]) + packed(address))


def test_address_groups(net):
    wire = Wire(net, *ON)
    ours, theirs = l2_group("ff" * 6, REFLECTOR_MAC.hex()), l2_group("00000000000f", "0" * 11 + "3")
    for groups in (ours, l2_group("00" * 6, "00" * 6), l3_group("192.0.2.0/30"), l3_group("::/0"),
                   bytes(4) + ours + l3_group("2001:db8::2/128"), tlv(99, b"abcd")):
        assert single(wire, control(200, sub_tlvs=groups)) == ([0, 0], 200)
    for groups in (l3_group("::ffff:192.0.2.0/120"),
                   theirs, l2_group("0000", "0000"), l3_group("192.0.2.4/30"),
                   l3_group("192.0.2.2/24"), ours + l3_group("2001:db9::/32"), bytes(4) + theirs):
        assert wire.dropped(Frame(stamp(0, control(200, sub_tlvs=groups)))) == "address_group"
    for bad in (tlv(10, bytes(8)), tlv(11, bytes(12)), l3_group("192.0.2.0/33")):
        reply = wire.ask(control(200, 3, MS, bad)).reply()
        assert reply.rest == tlv(CONTROL, control(200, 3, MS)[4:12] + bytes([M]) + bad[1:], M)


@pytest.mark.parametrize("version, group, mac", [(4, "239.1.2.3", "01005e010203"),
                                                 (6, "ff0e::123", "333300000123")])
def test_an_address_group_selects_one_of_two_reflectors(net, version, group, mac):
    sender = net.host("sender")
    sender.ip("link add br0 up type bridge")
    give_addresses(sender, "br0", SENDER)
    addresses = [{4: f"192.0.2.{n}", 6: f"2001:db8::{n}"} for n in (2, 3)]
    reflectors = []
    for number, ours in enumerate(addresses):
        host = net.host("reflector")
        net.cable(sender, f"leg{number}", host, "eth0")
        sender.ip(f"link set leg{number} master br0")
        give_addresses(host, "eth0", ours)
        reflectors.append(Reflector(host, *ON, f"port 0 join {group}"))
    wait_for(lambda: sender.run("bridge", "mdb").stdout.count(group) == 2, "IGMP or MLD reports")
    tap = Tap(sender, "br0")
    bridge_mac = tap.socket.getsockname()[4]

    def send(sequence, tlvs):
        tap.send(Frame(stamp(sequence, tlvs), version, dst=group, src_mac=bridge_mac,
                       dst_mac=bytes.fromhex(mac)))
    send(0, control())
    frames = [tap.receive() for _ in range(2)]
    assert {frame.src for frame in frames} == {ours[version] for ours in addresses}
    assert not any(frame.src_mac[0] & 1 for frame in frames)
    send(1, control(sub_tlvs=l3_group("192.0.2.3/32")))
    assert tap.receive().src == addresses[1][version]
    reflectors[0].wait_for_stat("received", 2)
    assert reflectors[0].drops() == {"address_group": 1}


def test_multicast_replies_are_spread_until_the_group_is_left(net):
    wire = Wire(net, "port 0 join 239.1.2.3", "peer set 0.0.0.0/0 multicast-spread 200ms",
                owned=True)
    requests = [Frame(stamp(), dst="239.1.2.3", dst_mac=bytes.fromhex("01005e010203"),
                      src_port=port) for port in range(1, 41)]
    wire.send(*requests)
    frames = [wire.receive() for _ in requests]
    assert {frame.src for frame in frames} == {REFLECTOR[4]}
    assert max(frame.reply().t3 - frame.reply().t2 for frame in frames) > 0.1 * 2**32
    assert wire.reflector.stats()["delayed"] == 40
    wire.reflector.do("port 0 leave 239.1.2.3")
    assert wire.dropped(requests[0]) == "not_ours"
