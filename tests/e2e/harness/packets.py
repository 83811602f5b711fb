"""Test packets and frames, built and read by the specifications' figures."""

import dataclasses
import hashlib
import hmac
import ipaddress
import struct
import time

U, M, I, C = 0x80, 0x40, 0x20, 0x10  # noqa: E741
(PADDING, LOCATION, TIMESTAMP_INFO, COS, DIRECT, ACCESS, FOLLOW_UP, HMAC, DESTINATION_NODE,
 RETURN_PATH, MICRO_SESSION, CONTROL) = range(1, 13)
NTP_EPOCH = 2208988800
SENDER_MAC, REFLECTOR_MAC = bytes.fromhex("020000000001"), bytes.fromhex("020000000002")
SENDER = {4: "192.0.2.1", 6: "2001:db8::1"}
REFLECTOR = {4: "192.0.2.2", 6: "2001:db8::2"}
KEY_A, KEY_B = bytes(range(32)), bytes.fromhex("f0e1d2c3b4a5968778695a4b3c2d1e0f")


def packed(address):
    return ipaddress.ip_address(address).packed


def checksum(data):
    total = int.from_bytes(data + b"\0" * (len(data) % 2), "big") % 0xffff
    return 0xffff - (total or 0xffff)


def ntp_now():
    return (time.time_ns() + NTP_EPOCH * 10**9 << 32) // 10**9


def ntp_seconds(timestamp):
    return timestamp / 2**32 - NTP_EPOCH


def tlv(kind, value=b"", flags=U):
    return struct.pack("!BBH", flags, kind, len(value)) + value


def cos(dscp1=0, ec1=0):
    return tlv(COS, struct.pack("!I", dscp1 << 26 | ec1 << 14))


def cos_fields(value):
    """DSCP1, DSCP2, EC2, RPD, EC1, RPE and the reserved bits."""
    word = int.from_bytes(value, "big")
    return (word >> 26, word >> 20 & 63, word >> 18 & 3, word >> 16 & 3, word >> 14 & 3,
            word >> 12 & 3, word & 0xfff)


def control(length=0, count=1, interval_ns=0, sub_tlvs=bytes(4)):
    return tlv(CONTROL, struct.pack("!HHI", length, count, interval_ns) + sub_tlvs)


def digest(key, text):
    return hmac.new(key, text, hashlib.sha256).digest()[:16]


def stamp(sequence=0, tlvs=b"", ssid=0, estimate=0x0001, key=None, tlv_key=None, timestamp=None):
    """RFC 8972, figure 1; or figure 3 with a key. A tlv_key appends the HMAC TLV."""
    fields = struct.pack("!QHH", ntp_now() if timestamp is None else timestamp, estimate, ssid)
    number = struct.pack("!I", sequence)
    base = number + (bytes(12) + fields + bytes(68) if key else fields + bytes(28))
    if tlv_key:
        tlvs += tlv(HMAC, digest(tlv_key, number + tlvs))
    return base + (digest(key, base) if key else b"") + tlvs


class Reply:
    """RFC 8972, figure 2; or figure 4 if authenticated."""

    def __init__(self, payload, authenticated=False):
        layout = ("!I12sQHH4sQ8sI12sQH6sB15s16s" if authenticated
                  else "!I0sQHH0sQ0sI0sQH2sB3s0s")
        self.base_length = struct.calcsize(layout)
        (self.sequence, a, self.t3, self.estimate, self.ssid, b, self.t2, c, self.sender_sequence,
         d, self.t1, self.sender_estimate, e, self.sender_ttl, f,
         self.hmac) = struct.unpack_from(layout, payload.ljust(44, b"\0"))
        self.must_be_zero = a + b + c + d + e + f
        self.payload = payload
        self.rest = payload[self.base_length:]

    @property
    def tlvs(self):
        return split_tlvs(self.rest)

    def signed_with(self, key):
        return self.hmac == digest(key, self.payload[:96])

    def tlvs_signed_with(self, key):
        covered = self.payload[:4]
        for flags, kind, value in self.tlvs:
            if kind == HMAC:
                return flags == 0 and value == digest(key, covered)
            covered += tlv(kind, value, flags)
        return False


def split_tlvs(data):
    """A list of (flags, type, value)."""
    found = []
    while len(data) >= 4:
        flags, kind, length = struct.unpack_from("!BBH", data)
        found.append((flags, kind, data[4:4 + length]))
        data = data[4 + length:]
    return found


@dataclasses.dataclass
class Frame:
    payload: bytes = b""
    version: int = 4
    src: str = ""
    dst: str = ""
    src_port: int = 40000
    dst_port: int = 862
    tos: int = 0
    ttl: int = 64
    tags: bytes = b""
    src_mac: bytes = SENDER_MAC
    dst_mac: bytes = REFLECTOR_MAC
    extra: bytes = b""  # IPv4 options, or IPv6 extension headers
    next_header: int = 17
    fragment: int = 0x4000
    labels: bytes = b""
    udp_checksum: int = None

    def __post_init__(self):
        self.src = self.src or SENDER[self.version]
        self.dst = self.dst or REFLECTOR[self.version]

    def pseudo_header(self, dst=None):
        return (packed(self.src) + (dst or packed(self.dst))
                + struct.pack("!HH", 17, 8 + len(self.payload)))

    def __bytes__(self):
        addresses = packed(self.src) + packed(self.dst)
        udp = struct.pack("!HHH", self.src_port, self.dst_port, 8 + len(self.payload))
        field = self.udp_checksum
        if field is None:
            field = checksum(self.pseudo_header() + udp + self.payload) or 0xffff
        body = self.extra + udp + struct.pack("!H", field) + self.payload
        if self.version == 6:
            ip = b"\x86\xdd" + struct.pack("!IHBB", 6 << 28 | self.tos << 20, len(body),
                                           self.next_header, self.ttl)
        else:
            ip = struct.pack("!BBHHHBB", 0x45 + len(self.extra) // 4, self.tos, 20 + len(body),
                             1, self.fragment, self.ttl, self.next_header)
            ip = b"\x08\0" + ip + struct.pack("!H", checksum(ip + addresses + self.extra))
        return self.dst_mac + self.src_mac + self.tags + ip + addresses + body

    @classmethod
    def parse(cls, data):
        """Returns None for anything but UDP. Checks lengths and checksums."""
        at, labels, extra, final = 12, b"", b"", None
        while data[at:at + 2] in (b"\x81\0", b"\x88\xa8"):
            at += 4
        kind, ip = data[at:at + 2], data[at + 2:]
        while kind == b"\x88\x47" and not (labels and labels[-2] & 1):
            labels, ip = labels + ip[:4], ip[4:]
        if kind not in (b"\x08\0", b"\x86\xdd", b"\x88\x47"):
            return None
        if ip[0] >> 4 == 4:
            header = (ip[0] & 15) * 4
            tos, length, ttl, protocol, src, dst = struct.unpack_from("!xBH4xBB2x4s4s", ip)
            extra, udp = ip[20:header], ip[header:length]
            assert checksum(ip[:header]) == 0
        else:
            word, length, protocol, ttl, src, dst = struct.unpack_from("!IHBB16s16s", ip)
            tos, udp = word >> 20 & 255, ip[40:40 + length]
            if protocol == 43:
                size = 8 * (udp[1] + 1)
                protocol, extra, final, udp = udp[0], udp[:size], udp[8:24], udp[size:]
        if protocol != 17:
            return None
        src_port, dst_port, udp_length, field = struct.unpack_from("!HHHH", udp)
        frame = cls(udp[8:], ip[0] >> 4, str(ipaddress.ip_address(src)),
                    str(ipaddress.ip_address(dst)), src_port, dst_port, tos, ttl, data[12:at],
                    data[6:12], data[:6], extra, labels=labels)
        assert udp_length == len(udp)
        assert field != 0 and checksum(frame.pseudo_header(final) + udp) == 0
        return frame

    def reply(self, authenticated=False):
        return Reply(self.payload, authenticated)


def vlan(identifier, priority=0, kind=0x8100):
    return struct.pack("!HH", kind, priority << 13 | identifier)


def read_pcap(path):
    data, at, frames = path.read_bytes(), 24, []
    while at < len(data):
        length = struct.unpack_from("<I", data, at + 8)[0]
        frames.append(data[at + 16:at + 16 + length])
        at += 16 + length
    return frames


def write_pcap(path, frames):
    records = (struct.pack("<IIII", 0, 0, len(frame), len(frame)) + frame
               for frame in map(bytes, frames))
    path.write_bytes(struct.pack("<IHHiIII", 0xa1b2c3d4, 2, 4, 0, 0, 65535, 1) + b"".join(records))
