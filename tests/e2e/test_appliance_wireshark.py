"""The Lua dissector, in tshark, on packets drawn from the specifications and on captures."""

import os
import random
import shutil
import struct
import subprocess
import tempfile

from harness.packets import (C, KEY_A, M, NTP_EPOCH, Frame, control, cos, packed, stamp, tlv,
                             write_pcap)
from harness.process import PATIENCE, SOURCE, capture_path

NOBODY = 65534


def dissect(path, *fields, options=()):
    """For each packet, the fields' values. No packet may make the script fail."""
    names = ["_ws.lua.error", *(f"stamp.{name}" for name in fields)]
    # Newer releases of Wireshark run no user's script for root.
    user = dict(user=NOBODY, group=NOBODY) if os.geteuid() == 0 else {}
    with tempfile.TemporaryDirectory() as folder:
        script = shutil.copy(SOURCE / "app/package/monitoring/stamp.lua", folder)
        packets = shutil.copy(path, folder)
        for each in (folder, script, packets):
            os.chmod(each, 0o755)
        done = subprocess.run(
            ["tshark", "-n", "-r", packets, "-X", f"lua_script:{script}", *options, "-Tfields",
             *(f"-e{name}" for name in names)], capture_output=True, text=True,
            timeout=4 * PATIENCE, cwd=folder, env={"HOME": folder, "PATH": os.environ["PATH"]},
            **user)
    assert done.returncode == 0 and "Lua" not in done.stderr, done.stderr
    rows = [line.split("\t") for line in done.stdout.splitlines()]
    assert [row[0] for row in rows if row[0]] == []
    # Wireshark 4.2 began to spell booleans out.
    return [[{"True": "1", "False": "0"}.get(value, value) for value in row[1:]] for row in rows]


def test_every_tlv(tmp_path):
    expected = {
        "tlv.type": "1,2,3,4,5,6,7,9,10,11,12,200,8", "malformed": "", "ssid": "77",
        "location.destination_port": "862", "location.source_port": "9",
        "location.eui48": "02:00:00:00:00:01", "location.destination.ipv4": "192.0.2.2",
        "location.source.ipv6": "2001:db8::1", "timestamp_info.sync_in": "2",
        "timestamp_info.method_out": "3", "cos.dscp1": "46", "cos.dscp2": "10", "cos.ec2": "3",
        "cos.rpd": "1", "cos.ec1": "1", "cos.rpe": "2", "direct.r_rxc": "6", "access.id": "2",
        "access.code": "1", "follow_up.sequence": "4", "follow_up.method": "2",
        "destination_node.ipv6": "2001:db8::2", "return.reply": "1",
        "return.address.ipv4": "192.0.2.7", "return.label": "16,17", "return.segment": "fc00::1",
        "micro_session.reflector": "8", "control.length": "200", "control.count": "3",
        "control.interval": "1000", "group.mask": "ffffff000000", "group.address": "020000000000",
        "group.prefix_length": "24", "group.prefix.ipv4": "192.0.2.0", "tlv.value": "abcd",
    }
    tlvs = [
        tlv(1, bytes(3)),
        tlv(2, struct.pack("!HH", 862, 9) + tlv(2, bytes.fromhex("0200000000010000"))
            + tlv(5, packed("192.0.2.2") + bytes(12)) + tlv(9, packed("2001:db8::1"))),
        tlv(3, bytes([2, 1, 1, 3])),
        tlv(4, struct.pack("!I", 0b101110_001010_11_01_01_10_000000000000)),
        tlv(5, struct.pack("!III", 5, 6, 7)), tlv(6, bytes([0x20, 1, 0, 0])),
        tlv(7, struct.pack("!IQB3x", 4, 0, 2)), tlv(9, packed("2001:db8::2")),
        tlv(10, tlv(1, b"\0\0\0\1") + tlv(2, packed("192.0.2.7"))
            + tlv(3, struct.pack("!II", 16 << 12, 17 << 12 | 0x1ff)) + tlv(4, packed("fc00::1"))),
        tlv(11, struct.pack("!HH", 7, 8)),
        control(200, 3, 1000, tlv(10, bytes.fromhex("ffffff000000020000000000"))
                + tlv(11, bytes([24, 0, 0, 0]) + packed("192.0.2.0"))),
        tlv(200, b"\xab\xcd"),
    ]
    write_pcap(tmp_path / "in", [Frame(stamp(0, b"".join(tlvs), 77, key=key, tlv_key=KEY_A))
                                 for key in (None, KEY_A)])
    rows = dissect(tmp_path / "in", *expected)
    assert dict(zip(expected, rows[0])) == expected and rows[1] == rows[0]


def test_timestamps_flags_and_bad_lengths(tmp_path):
    ntp, ptp = (NTP_EPOCH + 86400 << 32) + (1 << 31), (86400 << 32) + 500_000_000
    write_pcap(tmp_path / "in", [Frame(payload) for payload in (
        stamp(0, tlv(4, bytes(4), M | C), timestamp=ntp),
        stamp(0, cos()[:-1], estimate=0xc001, timestamp=ptp),
        stamp(0, tlv(4), timestamp=ntp),
        stamp(0, bytes(9), timestamp=1 << 32),
    )])
    rows = dissect(tmp_path / "in", "timestamp", "tlv.m", "tlv.c", "malformed", "padding")
    assert all(row[0].startswith("Jan  2, 1970 00:00:00.500000000") for row in rows[:3])
    assert rows[3][0].startswith("Feb  7, 2036 06:28:17")
    assert [(m, c, bool(bad), padding) for _, m, c, bad, padding in rows] == [
        ("1", "1", False, ""), ("0", "0", True, ""), ("0", "0", True, ""),
        ("", "", False, "00" * 9)]


def test_other_programs_packets():
    rows = dissect(capture_path("stampsuite-auth-cos-hmactlv-v4.pcap"), "reply", "authenticated",
                   "ssid", "tlv.type", "sender.sequence")
    assert rows == [row for n in range(5) for row in (["0", "1", "9", "4,8", ""],
                                                      ["1", "1", "9", "4,8", str(n)])]


def test_no_packet_makes_it_fail(tmp_path):
    chance = random.Random(1)

    def tlvs(depth):
        return b"".join(
            tlv(chance.randrange(14), chance.randbytes(chance.choice([0, 0, 1, 4, 8, 16]))
                + (tlvs(depth - 1) if depth else b"")) for _ in range(chance.randrange(3)))
    payloads = [stamp(1, tlvs(1), key=chance.choice([None, KEY_A])) for _ in range(1500)]
    payloads += [payloads[n][:n % 160] for n in range(800)]
    write_pcap(tmp_path / "in", [Frame(payload, src_port=chance.choice([862, 40000]))
                                 for payload in payloads])
    for mode in ("detect", "authenticated"):
        rows = dissect(tmp_path / "in", "sequence", options=["-o", f"stamp.mode:{mode}"])
        assert rows == [["1" if len(payload) >= 14 else ""] for payload in payloads]
