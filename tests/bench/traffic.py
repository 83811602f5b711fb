"""The frames that the replay rows send."""

import random
import struct

from harness.packets import (ACCESS, CONTROL, DESTINATION_NODE, DIRECT, FOLLOW_UP, KEY_A, LOCATION,
                             MICRO_SESSION, PADDING, REFLECTOR, RETURN_PATH, TIMESTAMP_INFO, Frame,
                             cos, packed, stamp, tlv, vlan)

FLOWS, MIXED_FLOWS = 256, 1000
LIGHT_PORT = 863
ETHERNET_LEAST = 60
NTP, PTP = 0x0001, 0x4001  # Error Estimates

COS = stamp(1, cos(46, 1), ssid=1)
FOLLOW_UP_TLV = tlv(FOLLOW_UP, bytes(16))
# Signed twice over, and as many TLVs as fit of the kinds that take the most work for their size.
COSTLIEST = stamp(1, tlv(CONTROL, bytes(2) + b"\0\1" + bytes(4)) + tlv(LOCATION, bytes(4))
                  + tlv(DESTINATION_NODE, bytes(4)) * 165, key=KEY_A, tlv_key=KEY_A)


def source(number, version):
    if version == 6:
        return f"2001:db8:1:{number:x}::1"
    return f"10.{number * 39 // 256 % 256}.{number * 39 % 256}.1"


def flows(payload, version=4, count=FLOWS, **fields):
    """One frame for each flow. The payload may be a function that makes each one's."""
    return [Frame(payload() if callable(payload) else payload, version, src=source(n, version),
                  src_port=10000 + n, tos=0xb9, **fields) for n in range(count)]


def light(draw, length, sequence=1, estimate=NTP):
    """A TWAMP Light request with random padding (RFC 5357, section 4.1.2)."""
    return stamp(sequence, estimate=estimate)[:14] + draw.randbytes(length - 14)


def other_tlvs(draw, version):
    """One to three TLVs, in any order."""
    choices = [
        FOLLOW_UP_TLV,
        tlv(TIMESTAMP_INFO, bytes(4)),
        tlv(DIRECT, draw.randbytes(4) + bytes(8)),
        tlv(ACCESS, b"\x10\1\0\0"),
        tlv(LOCATION, bytes(4) + tlv(1, bytes(8)) + tlv(7, bytes(16))),
        tlv(DESTINATION_NODE, packed(REFLECTOR[version])),
        tlv(MICRO_SESSION, draw.randbytes(2) + bytes(2)),
        tlv(RETURN_PATH, tlv(1, struct.pack("!I", 1))),
        tlv(252, draw.randbytes(8)),
    ]
    return b"".join(draw.sample(choices, draw.choice([1, 1, 1, 2, 2, 3])))


def mixed_flow(draw, number, tags=None):
    """A function that makes the flow's frame with a Sequence Number."""
    version, estimate = draw.choice([4, 4, 6]), draw.choice([NTP, PTP])
    dscp, ecn = draw.choice([0, 10, 26, 46, 48]), draw.choice([0, 0, 1, 2])
    marks, others = cos(dscp, ecn), other_tlvs(draw, version)
    padding = tlv(PADDING, bytes(draw.choice([12, 72, 200, draw.randrange(400)])))
    # What is sent, of every twenty flows: STAMP with these TLVs, or TWAMP Light of this length.
    body = draw.choice(
        3 * [b""] + 4 * [marks] + 2 * [marks + padding] + 2 * [marks + others] + [others + marks]
        + 2 * [others] + 2 * [14] + 2 * [41] + [14 + 108, 14 + draw.randrange(60, 1401)])
    fields = dict(src=source(number, version), src_port=draw.randrange(1024, 65536),
                  tos=dscp << 2 | ecn, ttl=draw.choice([1, 64, 255]),
                  tags=draw.choice([b"", vlan(5, draw.randrange(8))]))
    fields["tags"] = tags or fields["tags"]
    if isinstance(body, int):
        port = draw.choice([862, LIGHT_PORT])
        return lambda sequence: Frame(light(draw, body, sequence, estimate), version,
                                      dst_port=port, **fields)
    return lambda sequence: Frame(stamp(sequence, body, number + 1, estimate), version, **fields)


def mix(rounds=1, count=MIXED_FLOWS, tags_of=lambda number: None):
    """Routers' traffic. Each round has every flow once, in a new order and with fresh padding."""
    draw, frames = random.Random(8972), []
    makers = [mixed_flow(draw, number, tags_of(number)) for number in range(count)]
    for sequence in range(1, rounds + 1):
        draw.shuffle(makers)
        frames += [bytes(make(sequence)).ljust(ETHERNET_LEAST, b"\0") for make in makers]
    return frames


def with_restless_sender(frames):
    """Every tenth frame is of one more session, whose TLVs are never the same."""
    draw, mixed = random.Random(862), []
    for number, frame in enumerate(frames):
        mixed.append(frame)
        if number % 9 == 8:
            tlvs = tlv(draw.randrange(13, 252), bytes(draw.randrange(40))) + FOLLOW_UP_TLV
            mixed.append(Frame(stamp(number, tlvs), src="10.255.0.1"))
    return mixed
