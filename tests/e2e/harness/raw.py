"""Packets other than STAMP's that tests send as whole frames, built from their RFCs' figures."""

import struct

from .packets import REFLECTOR, REFLECTOR_MAC, SENDER_MAC, Frame, checksum, packed

SCTP_IN_UDP = 9899
INIT, INIT_ACK, COOKIE_ECHO, COOKIE_ACK = 1, 2, 10, 11


def crc32c(data):
    crc = 0xffffffff
    for octet in data:
        crc ^= octet
        for _ in range(8):
            crc = crc >> 1 ^ 0x82f63b78 * (crc & 1)
    return struct.pack("<I", crc ^ 0xffffffff)


def sctp_frame(kind, value, tag=0, sctp_port=5000, **fields):
    """One chunk for SCTP port 9, in UDP (RFC 6951)."""
    header = struct.pack("!HHI", sctp_port, 9, tag)
    chunk = struct.pack("!BxH", kind, 4 + len(value)) + value + bytes(-len(value) % 4)
    return Frame(header + crc32c(header + bytes(4) + chunk) + chunk, dst_port=SCTP_IN_UDP, **fields)


def sctp_init(parameters=b"", **fields):
    return sctp_frame(INIT, struct.pack("!4sIHHI", b"TAG!", 65536, 1, 1, 1) + parameters, **fields)


def sctp_cookie_echo(init_ack):
    """The answer to the frame of an INIT ACK."""
    rest = init_ack.payload[32:]
    while (parameter := struct.unpack_from("!HH", rest))[0] != 7:
        rest = rest[parameter[1] + -parameter[1] % 4:]
    port, tag = struct.unpack_from("!2xH12xI", init_ack.payload)
    return sctp_frame(COOKIE_ECHO, rest[4:parameter[1]], tag, port, src=init_ack.dst,
                      tags=init_ack.tags)


def too_big(router, peer, mtu):
    """A router's complaint about a reply to the peer (RFC 1191)."""
    reply = Frame(bytes(1400), src=REFLECTOR[4], dst=peer, src_port=862, dst_port=40000)
    icmp = struct.pack("!HH", 0, mtu) + bytes(reply)[14:42]
    icmp = b"\3\4" + checksum(b"\3\4" + icmp).to_bytes(2, "big") + icmp
    head, ends = struct.pack("!HHIH", 0x4500, 20 + len(icmp), 0, 0x4001), packed(router)
    ends += packed(REFLECTOR[4])
    return (REFLECTOR_MAC + SENDER_MAC + b"\x08\0" + head + checksum(head + ends).to_bytes(2, "big")
            + ends + icmp)
