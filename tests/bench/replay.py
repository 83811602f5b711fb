"""Rows on the pcap driver's endless replay, where no second core is needed."""

from contender import HAS_VBMI, OURS, PACKED, alternate, reflector, testpmd
from harness.packets import (CONTROL, KEY_A, LOCATION, PADDING, Frame, cos, stamp, tlv, vlan,
                             write_pcap)

FLOWS = 256
ADDRESSES = [f"port 0 address add {address}{tag}" for tag in ("", " vlan 5")
             for address in ("192.0.2.2/24", "2001:db8::2/64")]
KEY = f"key add k hex {KEY_A.hex()}"


def flows(payload, version=4, **fields):
    sources = [f"10.{n * 39 // 256}.{n * 39 % 256}.1" if version == 4 else f"2001:db8:1:{n:x}::1"
               for n in range(FLOWS)]
    return [Frame(payload, version, src=source, src_port=10000 + n, tos=0xb9, **fields)
            for n, source in enumerate(sources)]


def replaying(folder, frames):
    write_pcap(folder / "replay.pcap", frames)
    return f"net_pcap0,rx_pcap={folder}/replay.pcap,infinite_rx=1"


def check_sound(ours, sessions=FLOWS, fast=True, excused=()):
    """A rate counts only if the packets were answered, and by the path that the row names."""
    stats = ours.cli("show stats")
    assert stats["sessions"] == sessions, stats
    assert (stats["fast_path"] > 0.99 * stats["received"]) == fast, stats
    assert all(count == 0 or reason in excused for reason, count in stats["dropped"].items()), stats
    assert stats["tlv_hmac_failed"] == 0 and stats["delayed"] == 0, stats


def compare(ours, others, **expected):
    rates = alternate({OURS: lambda: ours, **others})
    check_sound(ours, **expected)
    return rates


def beside_testpmd(frames, *commands, **expected):
    def row(host, folder):
        port = replaying(folder, frames)
        return compare(reflector(host, port, *ADDRESSES, *commands),
                       {"testpmd": lambda: testpmd(host, port, "5tswap"),
                        "testpmd, packed": lambda: testpmd(host, port, "5tswap", *PACKED)},
                       **expected)
    return row


def beside_first_row(host, folder, *commands, **options):
    port = replaying(folder, flows(COS))
    return compare(reflector(host, port, *ADDRESSES, *commands, **options),
                   {"our first row": lambda: reflector(host, port, *ADDRESSES)})


def with_policy(host, folder):
    (folder / "peers").write_text("".join(
        f"peer set 10.{n // 256}.{n % 256}.0/24 rate 10Mpps\n" for n in range(10000)))
    return beside_first_row(host, folder, options=["--config", folder / "peers"])


def with_sctp(host, folder):
    return beside_first_row(host, folder, "listen add 862 stamp", "listen add 5000 sctp-ecn")


COS = stamp(1, cos(46, 1), ssid=1)
# Signed twice over, and as many TLVs as fit of the kinds that take the most work for their size.
COSTLIEST = stamp(1, tlv(CONTROL, bytes(2) + b"\0\1" + bytes(4)) + tlv(LOCATION, bytes(4))
                  + tlv(9, bytes(4)) * 165, key=KEY_A, tlv_key=KEY_A)

ROWS = {
    "ipv4": ("STAMP + CoS, IPv4", beside_testpmd(flows(COS))),
    "ipv6": ("The same in IPv6", beside_testpmd(flows(COS, 6))),
    "vlan": ("IPv4 with a VLAN tag", beside_testpmd(flows(COS, tags=vlan(5)))),
    "ipv6-vlan": ("IPv6 with a VLAN tag", beside_testpmd(flows(COS, 6, tags=vlan(5)))),
    "auth": ("Authenticated STAMP",
             beside_testpmd(flows(stamp(1, ssid=1, key=KEY_A)), KEY, "peer set 10.0.0.0/8 auth k",
                            fast=HAS_VBMI)),
    "one-flow": ("All in one session", beside_testpmd(flows(COS)[:1] * FLOWS, sessions=1)),
    "policy": ("Buckets and 10,000 prefixes", with_policy),
    "sctp": ("With the SCTP responder on", with_sctp),
    "large": ("1,472-octet payloads",
              beside_testpmd(flows(COS + tlv(PADDING, bytes(1416))))),
    "costliest": ("The costliest packet",
                  beside_testpmd(flows(COSTLIEST), KEY, "peer set 10.0.0.0/8 auth k", fast=False)),
    **{name: (f"The first row, fast-path {name}",
              beside_testpmd(flows(COS), f"set fast-path {name}", fast=name != "off"))
       for name in ("avx2", "portable", "off")},
}
