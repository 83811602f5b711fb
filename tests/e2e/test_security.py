"""The claims of docs/security.md that no test of a feature makes. That page names the others."""

import os
import re
import socket
import stat
import struct

import pytest

from harness.packets import (KEY_A, LOCATION, PADDING, REFLECTOR, RETURN_PATH, SENDER, Frame,
                             packed, stamp, tlv)
from harness.process import SOURCE, program, wait_for
from harness.raw import sctp_init, too_big
from harness.twamp import DSCP_ECN, OPEN, Controller, probe
from harness.wire import Wire
from test_appliance_metrics import fetch

PAGE = (SOURCE / "docs/security.md").read_text()
REFLECT_OCTETS = 32


def assert_stated(what, pairs):
    """The page must give the pair of lengths with the worst ratio, and that ratio."""
    request, reply = max(pairs, key=lambda pair: pair[1] / pair[0])
    row, = (line for line in PAGE.splitlines() if line.startswith(f"| {what}"))
    assert row.endswith(f"| {request} | {reply} | {reply / request:.2f} |"), (request, reply)


def ip_length(frame):
    frame = bytes(frame)
    return (int.from_bytes(frame[16:18], "big") if frame[14] >> 4 == 4
            else 40 + int.from_bytes(frame[18:20], "big"))


def test_the_page_names_tests_that_exist():
    tests = "".join(path.read_text() for path in (SOURCE / "tests").rglob("*.[cp]*")
                    if path.suffix in (".c", ".py"))
    names = re.findall(r"`(\w+)`", PAGE.partition("## The tests")[2])
    assert len(names) > 20
    assert [name for name in names if not re.search(rf"(def test_|Test\(){name}[(,]", tests)] == []


def test_stamp_replies_are_as_long_as_stated(net):
    wire = Wire(net)
    lengths = {length: len(wire.exchange(Frame(probe(length=length))).payload)
               for length in range(14, 200)}
    assert lengths == {length: max(length, 44) for length in lengths}
    assert_stated("STAMP", [(28 + asked, 28 + got) for asked, got in lengths.items()])


def test_twamp_replies_are_as_long_as_stated(net):
    wire = Wire(net, "listen add 862 twamp-control")
    lengths = []
    for reflect in (0, 100):
        session = Controller(wire.near, REFLECTOR[4], OPEN | REFLECT_OCTETS | DSCP_ECN).session(
            padding=28 + reflect, reflect=reflect)
        for asked in range(14, 200):
            got = len(session.exchange(probe(length=asked)).payload)
            assert got == max(asked, 44 + (reflect if asked >= 14 + reflect else 0))
            lengths.append((28 + asked, 28 + got))
    assert_stated("TWAMP, open", lengths)


def test_steered_replies_are_as_long_as_stated(net):
    wire = Wire(net, *(f"peer set {all} return-segments on" for all in ("0.0.0.0/0", "::/0")))

    def lengths(kind, path, version):
        request = Frame(stamp(tlvs=tlv(RETURN_PATH, tlv(kind, path))), version)
        wire.send(request)
        while len(reply := wire.receive_bytes()) < len(bytes(request)) or path[-2:] not in reply:
            pass
        return len(bytes(request)) - 14, len(reply) - 14
    assert_stated("An SR-MPLS", [lengths(3, b"\x12\x34\x51\xfe" * n, 4) for n in range(1, 18)])
    assert_stated("An SRv6", [lengths(4, packed("2001:db8::1") * n, 6) for n in range(1, 10)]
                  + [lengths(4, packed("2001:db8:5::abcd") * n, 6) for n in range(1, 10)])


def test_init_acks_are_as_long_as_stated(net):
    wire = Wire(net, "listen add 9 sctp-ecn")
    unknown = struct.pack("!HH", 0xc123, 4)
    addresses = b"".join(struct.pack("!HH4B", 5, 8, 10, 0, 0, n) for n in range(1, 9))
    inits = [sctp_init(addresses[:8 * listed] + unknown * unknowns, src=f"10.1.{listed}.1")
             for listed in range(9) for unknowns in range(10)]
    # Without UDP around them, both are eight octets shorter, and the ratio is worse.
    assert_stated("An SCTP", [(ip_length(init) - 8, ip_length(wire.exchange(init)) - 8)
                              for init in inits])


def test_forged_icmp_makes_fragments_no_smaller_than_stated(net):
    wire = Wire(net, owned=True)

    def first_piece():
        wire.send(too_big("203.0.113.9", SENDER[4], 68),
                  Frame(stamp(tlvs=tlv(PADDING, bytes(1400)))))
        while (frame := wire.receive_bytes())[12:14] != b"\x08\0" or frame[23] != 17:
            pass
        return frame[20] & 0x20 and ip_length(frame)
    assert wait_for(first_piece, "a fragment") == 20 + (552 - 20) // 8 * 8


def test_the_hosts_firewall_does_not_apply(net):
    wire = Wire(net)
    wire.far.run("nft", "-f", "-", input="table inet wall {\n" + "".join(
        f"chain {hook}s {{ type filter hook {hook} priority 0; policy drop; }}\n"
        for hook in ("prerouting", "input", "output", "postrouting")) + "}\n")
    assert wire.ask().reply().sequence == 0
    wire.reflector.do("peer set 0.0.0.0/0 access deny")
    assert wire.dropped(Frame(stamp())) == "denied"


def test_a_captured_request_is_answered_again_within_the_rules_total_rate(net):
    wire = Wire(net, f"key add k hex {KEY_A.hex()}",
                "peer set 0.0.0.0/0 auth k total-rate 1pps burst 2")
    captured = stamp(1, tlv(PADDING, b"in the clear"), key=KEY_A)
    for source in ("10.0.0.1", "10.0.0.2"):
        assert b"in the clear" in wire.exchange(Frame(captured, src=source)).payload
    wire.send(*(Frame(captured, src_port=1000 + n) for n in range(100)))
    wire.reflector.wait_for_stat("received", 102)
    assert wire.reflector.drops()["rate_limited"] > 50


def test_location_is_withheld_on_request(net):
    wire = Wire(net)
    asked = tlv(LOCATION, bytes(4) + tlv(1, bytes(8)) + tlv(7, bytes(16)))
    assert packed(SENDER[4]) in wire.ask(asked).payload
    wire.reflector.do("peer set 0.0.0.0/0 location none")
    told = wire.ask(asked).payload[44:]
    assert packed(SENDER[4]) not in told and Frame().src_mac not in told


def test_only_the_owner_reaches_the_control_socket_but_anyone_the_metrics(net):
    wire = Wire(net, "metrics listen 127.0.0.1:9862")
    path = f"{wire.reflector.runtime}/stamp.sock"
    assert stat.S_IMODE(os.stat(path).st_mode) == 0o600
    os.chmod(path, 0o666)
    opened = os.open(path, os.O_PATH)
    if (child := os.fork()) == 0:
        status = 2
        try:
            os.seteuid(65534)
            stranger = socket.socket(socket.AF_UNIX)
            stranger.connect(f"/proc/self/fd/{opened}")
            status = len(stranger.recv(1))
        finally:
            os._exit(status)
    os.close(opened)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 0
    assert fetch(wire.far)[0] == 200


@pytest.mark.parametrize("from_file", [False, True])
def test_only_a_key_from_a_file_stays_out_of_the_process_list(net, tmp_path, from_file):
    (tmp_path / "key").write_text(KEY_A.hex())
    wire = Wire(net, f"key add k file {tmp_path}/key" if from_file
                else f"key add k hex {KEY_A.hex()}")
    with open(f"/proc/{wire.reflector.process.child.pid}/cmdline") as arguments:
        listed = arguments.read()
    assert program("dpdk-stamp") in listed and (KEY_A.hex() in listed) != from_file
