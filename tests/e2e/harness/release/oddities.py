"""Spoils replies in many ways, because stamp-ping's JSON has a note only once it is earned."""

# Each puts these octets at this offset of one reply, in the order of RFC 8972's figure 2.
PATCHES = (
    (4, bytes(8)),  # zero_timestamp
    (4, b"\x80" + bytes(7)),  # impossible_timestamp
    (12, b"\x40\x01"),  # wrong_z_bit
    (12, bytes(2)),  # zero_multiplier
    (14, bytes(2)),  # zero_ssid
    (14, b"\xff\xff"),  # wrong_ssid
    (28, bytes(8)),  # bad_echo
    (40, b"\xff"),  # wrong_ttl
    (44, b"\x80"),  # no_cos
    (44, b"\x40"),  # tlv_malformed
    (44, b"\x20"),  # tlv_integrity
    (50, bytes(2)),  # no_reverse_ecn
    (52, bytes(4)),  # size_changed
    (48, b"\xfc"),  # cos_layout
)
ODD_PROBES = len(PATCHES) + 4


def be_odd(exchange):
    """A quirk for MockReflector. The first reply, and any after ODD_PROBES, are left alone."""
    reply, turn = exchange.reply, int.from_bytes(exchange.reply[:4], "big")
    if turn == 1:
        reply[4:12] = exchange.request[4:12]  # copied_timestamp
    elif turn == 2:
        reply[4:12] = reply[16:24]  # equal_timestamps
    elif turn == 3:
        del reply[38:]  # short_reply
    elif 4 <= turn < ODD_PROBES:
        offset, octets = PATCHES[turn - 4]
        reply[offset:offset + len(octets)] = octets
