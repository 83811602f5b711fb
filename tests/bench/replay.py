"""Rows on the pcap driver's endless replay, where no second core is needed."""

import dataclasses
import random

from contender import OURS, alternate, reflector, testpmd
from harness.packets import KEY_A, PADDING, cos, stamp, tlv, vlan, write_pcap
from harness.process import BUILD
from traffic import (COS, COSTLIEST, FLOWS, FOLLOW_UP_TLV, LIGHT_PORT, MIXED_FLOWS, flows, light,
                     mix, with_restless_sender)

ADDRESSES = [f"port 0 address add {address}{tag}" for tag in ("", " vlan 5")
             for address in ("192.0.2.2/24", "2001:db8::2/64")]
LISTENERS = ["listen add 862 stamp", f"listen add {LIGHT_PORT} twamp-light"]
KEYED = [f"key add k hex {KEY_A.hex()}", "peer set 10.0.0.0/8 auth k"]
VLANS = 4000
WITHOUT_TAPS = ["setpriv", "--bounding-set", "-sys_admin"]  # a replay needs none of the 4,000
TIMED = "port 0 ingress-latency 1us"


def replaying(folder, frames):
    write_pcap(folder / "replay.pcap", frames)
    return f"net_pcap0,rx_pcap={folder}/replay.pcap,infinite_rx=1"


def check_sound(ours, sessions=FLOWS, fast=0.99, excused=(), counting="reflected"):
    """A rate counts only if the packets were answered, and by the path that the row names.

    `fast` is the least share of the fast path, or 0 where it must take next to none.
    """
    stats = ours.cli("show stats")
    assert stats["sessions"] == sessions, stats
    share = stats["fast_path"] / stats["received"]
    assert share > fast if fast else share < 0.01, stats
    assert all(count == 0 or reason in excused for reason, count in stats["dropped"].items()), stats
    assert stats["tlv_hmac_failed"] == 0, stats
    if counting == "delayed":
        assert stats["delayed"] > 0.9 * stats["reflected"], stats
    else:
        assert stats["delayed"] == 0, stats
    if counting == "received":
        assert stats["reflected"] < 0.1 * stats["received"], stats


def compare(ours, others, counting="reflected", **expected):
    if counting != "reflected":
        ours.sent = lambda: ours.query("/stamp/stats")[counting]
    rates = alternate({OURS: lambda: ours, **others})
    check_sound(ours, counting=counting, **expected)
    return rates


def beside_testpmd(frames, *commands, **expected):
    def row(host, folder):
        port = replaying(folder, frames)
        return compare(reflector(host, port, *ADDRESSES, *commands),
                       {"testpmd": lambda: testpmd(host, port, "5tswap")}, **expected)
    return row


def mixed(*commands, frames=mix(), sessions=MIXED_FLOWS, **expected):
    return beside_testpmd(frames, *LISTENERS, *commands, sessions=sessions, **expected)


def waiting(count):
    """The buckets let 40,000 replies a second through for each flow, which bounds the rate."""
    return beside_testpmd(flows(COS, count=count),
                          "peer set 10.0.0.0/8 rate 40000pps max-delay 200us",
                          sessions=count, counting="delayed", excused=["rate_limited"])


def beside_first_row(host, folder, *commands, **options):
    port = replaying(folder, flows(COS))
    return compare(reflector(host, port, *ADDRESSES, *commands, **options),
                   {"our first row": lambda: reflector(host, port, *ADDRESSES)})


def live(host, port, *commands, step=None):
    """Ours on a replay whose frames get timestamps, and new Sequence Numbers if there is a step."""
    return reflector(host, port, *ADDRESSES, *commands,
                     environment=[f"LD_PRELOAD={BUILD}/tests/bench/liblive-replay.so",
                                  *([] if step is None else [f"SEQUENCE_STEP={step}"])])


def with_timestamps(host, folder):
    port = replaying(folder, flows(COS))
    ours = live(host, port, "port 0 timestamps auto")
    rates = compare(ours, {"timed, same port": lambda: live(host, port, TIMED),
                           "timed": lambda: reflector(host, port, *ADDRESSES, TIMED)})
    # A burst during which the program was stopped has stale timestamps.
    stamped = ours.cli("show clock")["port_0"]["rx_stamped"]
    assert stamped > 0.99 * ours.cli("show stats")["received"]
    return rates


def in_sequence(host, folder):
    port = replaying(folder, flows(COS))
    ours = live(host, port, TIMED, step=1)
    rates = compare(ours, {"repeated": lambda: live(host, port, TIMED, step=0)})
    assert all(session["duplicates"] == session["lost"] == 0
               for session in ours.cli("show sessions")["sessions"])
    return rates


def with_policy(host, folder):
    (folder / "peers").write_text("".join(
        f"peer set 10.{n // 256}.{n % 256}.0/24 rate 10Mpps\n" for n in range(10000)))
    return beside_first_row(host, folder, options=["--config", folder / "peers"])


def with_vlans(frames_of, *commands):
    """4,000 VLANs with a rule each, beside the same frames without rules."""
    def row(host, folder):
        port = replaying(folder, frames_of(lambda n: vlan(n % VLANS + 1)))
        common = [*LISTENERS, *commands,
                  *(f"port 0 address add {address} vlan {n + 1}" for n in range(VLANS)
                    for address in ("192.0.2.2/24", "2001:db8::2/64"))]
        rules = [f"peer set {everyone} vlan {n + 1} burst 64" for n in range(VLANS)
                 for everyone in ("0.0.0.0/0", "::/0")]
        (folder / "plain").write_text("\n".join(common))
        (folder / "ruled").write_text("\n".join(common + rules))
        ours, beside = (lambda name=name: reflector(host, port, options=["--config", folder / name],
                                                    environment=WITHOUT_TAPS)
                        for name in ("ruled", "plain"))
        return compare(ours(), {"no rules": beside}, sessions=VLANS)
    return row


def one_shape_in_vlans(tags_of):
    return [dataclasses.replace(frame, tags=tags_of(n))
            for n, frame in enumerate(flows(COS, count=1) * VLANS)]


def with_sctp(host, folder):
    return beside_first_row(host, folder, "listen add 862 stamp", "listen add 5000 sctp-ecn")


DRAW = random.Random(5357)
BUCKETS = [f"peer set {everyone} rate 10Mpps" for everyone in ("0.0.0.0/0", "::/0")]

ROWS = {
    "ipv4": ("STAMP + CoS, one shape", beside_testpmd(flows(COS))),
    "timed": ("The same, timed", beside_testpmd(flows(COS), TIMED)),
    "mix": ("The mix", mixed()),
    "mix-timed": ("The mix, timed", mixed(TIMED)),
    "mix-buckets": ("The mix, timed, with buckets", mixed(TIMED, *BUCKETS)),
    "mix-long": ("The mix, timed, in 8 orders", mixed(TIMED, frames=mix(8))),
    "mix-restless": ("The mix and a restless sender",
                     mixed(frames=with_restless_sender(mix()), sessions=MIXED_FLOWS + 1,
                           fast=0.89)),
    **{f"mix-{name}": (f"The mix, fast-path {name}",
                       mixed(f"set fast-path {name}", fast=0.99 * (name != "off")))
       for name in ("avx2", "portable", "off")},
    "light": ("TWAMP Light, 41 octets", beside_testpmd(flows(lambda: light(DRAW, 41)))),
    "follow-up": ("CoS and Follow-Up Telemetry", beside_testpmd(flows(COS + FOLLOW_UP_TLV))),
    "waiting": ("Every reply waits for its bucket", waiting(FLOWS)),
    "waiting-384": ("The same with 384 flows", waiting(384)),
    "refused": ("Every session far over its rate",
                beside_testpmd(flows(COS), "peer set 10.0.0.0/8 rate 1000pps max-delay 0",
                               counting="received", excused=["rate_limited"])),
    "auth": ("Authenticated, timed",
             beside_testpmd(flows(stamp(1, ssid=1, key=KEY_A)), *KEYED, TIMED)),
    "auth-tlvs": ("Authenticated, CoS and HMAC TLVs",
                  beside_testpmd(flows(stamp(1, cos(46, 1), 1, key=KEY_A, tlv_key=KEY_A)), *KEYED)),
    "ipv6": ("One shape in IPv6", beside_testpmd(flows(COS, 6))),
    "vlan": ("One shape with a VLAN tag", beside_testpmd(flows(COS, tags=vlan(5)))),
    "one-flow": ("All in one session", beside_testpmd(flows(COS)[:1] * FLOWS, sessions=1)),
    "large": ("1,472-octet payloads", beside_testpmd(flows(COS + tlv(PADDING, bytes(1416))))),
    "costliest": ("The costliest packet", beside_testpmd(flows(COSTLIEST), *KEYED, fast=0)),
    "avx2": ("One shape, fast-path avx2", beside_testpmd(flows(COS), "set fast-path avx2")),
    "timestamps": ("A timestamp in every mbuf", with_timestamps),
    "sequence": ("Packets in sequence", in_sequence),
    "policy": ("Buckets and 10,000 prefixes", with_policy),
    "vlans": ("4,000 VLANs with a rule each", with_vlans(one_shape_in_vlans)),
    "vlans-mix": ("The same with the mix, timed",
                  with_vlans(lambda tags_of: mix(count=VLANS, tags_of=tags_of), TIMED)),
    "total-rate": ("One shape under a total-rate",
                   lambda *where: beside_first_row(*where, "peer set 10.0.0.0/8 total-rate 500Mpps"
                                                   " burst 65535")),
    "sctp": ("With the SCTP responder on", with_sctp),
}
