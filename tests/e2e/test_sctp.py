"""stamp-ping --sctp against the reflector's responder, through a router."""

import json
import shutil
import signal
import socket
import struct

import pytest

from harness.packets import write_pcap
from harness.ping import ping, ping_text
from harness.process import program, wait_for
from harness.raw import crc32c
from harness.site import FAMILY, VERSIONS, Site, ports
from harness.wire import Tap

LISTEN = "listen add 5000 sctp-ecn"
RAW, IN_UDP = (), ("--udp-port", 9899)
CARRIERS = [(version, carrier) for version in VERSIONS for carrier in (RAW, IN_UDP)]
WAYS = {"forward": 'iifname "near"', "reverse": 'iifname "far"'}
INIT_ACK = 2


def sctp(site, *options, version=4, status=0):
    return ping(site.near, "--sctp", "-p", 5000, *options, site.far.address(version), status=status)


def unanswered(site, *options):
    return sctp(site, "-W", "200ms", *options, status=1)["outcome"] == "no-answer"


def verdicts(result):
    return {way: (result[way]["ecn"], result[way]["ce"]) for way in WAYS}


def counters(site):
    return site.reflector.do("show sctp")


def init():
    """RFC 9260, section 3.3.2."""
    head, chunk = struct.pack("!HHI", 6000, 5000, 0), struct.pack("!BBHIIHHI", 1, 0, 20, 7, 65536,
                                                                  1, 1, 1)
    return head + crc32c(head + bytes(4) + chunk) + chunk


def long_run(site, *options):
    process = site.near.start(program("stamp-ping"), "--sctp", "--json", "-p", 5000, "-c",
                              1000000, *options, site.far.v4)
    wait_for(lambda: counters(site)["associations"] == 1, "the association")
    return process


CLEAN = dict.fromkeys(WAYS, ("preserved", "preserved"))


@ports
def test_a_clean_path_and_no_icmp(net, owned):
    site = Site(net, LISTEN, owned=owned)
    site.router.forward_rules("icmp type destination-unreachable counter",
                              "icmpv6 type { destination-unreachable, parameter-problem } counter")
    for version, carrier in CARRIERS:
        result = sctp(site, *carrier, "--dscp", "af31", "--fail-on-change", version=version)
        assert [result[name] for name in ("outcome", "negotiation", "ce_echo", "received")] == [
            "completed", "negotiated", "echoed", 100]
        assert verdicts(result) == CLEAN
        assert [(result[way]["dscp"], result[way]["ce_marks"]) for way in WAYS] == [
            ("preserved", 0)] * 2
    assert site.router.run("nft", "list", "ruleset").stdout.count("packets 0 ") == 2
    wait_for(lambda: counters(site)["associations"] == 0, "the shutdowns")


@ports
def test_marking_and_bleaching_routers(net, owned):
    site = Site(net, LISTEN, owned=owned)
    for version, carrier in CARRIERS:
        ip = "ip" if version == 4 else "ip6"
        for way, match in WAYS.items():
            other, = set(WAYS) - {way}
            site.router.forward_rules(f"{match} {ip} ecn ect0 numgen inc mod 10 0 {ip} ecn set ce")
            result = sctp(site, *carrier, "--fail-on-change", version=version)
            assert verdicts(result) == CLEAN and result[other]["ce_marks"] == 0
            assert result[way]["ce_marks"] >= 9 and result[way]["echoes"] > 0
            assert 0 < result[way]["window_reductions"] <= result[way]["ce_marks"]
            site.router.forward_rules(f"{match} {ip} ecn set not-ect")
            result = sctp(site, *carrier, "--fail-on-change", version=version, status=3)
            assert verdicts(result) == {**CLEAN, way: ("bleached", "bleached")}
            assert result["ce_echo"] == ("not-echoed" if way == "forward" else "echoed")
    site.router.forward_rules("ip ecn ce ip ecn set ect0")
    text = ping_text(site.near, "--sctp", "-p", 5000, site.far.v4).stdout
    assert "CE echo: not-echoed (the path clears CE)" in text


def test_two_workers(net):
    site = Site(net, LISTEN, workers=2)
    assert {sctp(site, *carrier, version=version)["outcome"]
            for version, carrier in CARRIERS * 2} == {"completed"}


def test_without_privilege_it_goes_in_udp(net):
    site = Site(net, LISTEN)
    site.near.ip("addr add 198.18.1.9/24 dev eth0")
    site.reflector.do(f"peer set {site.near.v4} access deny")
    done = site.near.run("setpriv", "--bounding-set=-all", "--inh-caps=-all", program("stamp-ping"),
                         "--sctp", "-p", 5000, "-S", "198.18.1.9", "-I", "eth0", site.far.v4)
    assert "needs CAP_NET_RAW" in done.stderr and "inside UDP port 9899" in done.stdout
    assert "association: completed" in done.stdout


def test_it_is_off_until_asked_for_and_follows_its_ports(net):
    site = Site(net)
    assert unanswered(site) and unanswered(site, *IN_UDP)
    site.reflector.do(LISTEN)
    assert unanswered(site, "-p", 5001)
    assert "cannot carry both" in site.reflector.refuses("set sctp-udp-port 862")
    site.reflector.do("set sctp-udp-port 9900")
    assert unanswered(site, *IN_UDP) and sctp(site, "--udp-port", 9900)["received"] == 100
    site.reflector.do("listen del 5000")
    assert unanswered(site) and unanswered(site, "--udp-port", 9900)
    assert ping(site.near, "-c1", "-W30", site.far.v4)["received"] == 1


def test_policy(net):
    site = Site(net, LISTEN, "key add k hex " + "ab" * 16)
    site.set_policy("ecn not-ect dscp 0")
    result = sctp(site, "--dscp", "ef", "--fail-on-change")
    assert verdicts(result) == {**CLEAN, "reverse": ("refused", "refused")}
    assert result["reverse"]["dscp"] == "refused"
    for settings in ("access provisioned", "access allow auth k", "auth none access deny"):
        site.reflector.do("clear stats")
        site.set_policy(settings)
        assert unanswered(site)
        wait_for(lambda: counters(site)["dropped"]["denied"] > 0, "the drop")


@pytest.mark.parametrize("change", ["peer set 0.0.0.0/0 access deny", "listen del 5000"])
def test_show_telemetry_and_a_change_under_a_live_association(net, change):
    site = Site(net, LISTEN)
    site.router.forward_rules('iifname "near" ip ecn ect0 ip ecn set ce')
    site.router.run("tc", "qdisc", "add", "dev", "far", "root", "tbf", "rate", "1mbit", "burst",
                    "4k", "latency", "1s")
    process = long_run(site)

    def association():
        return site.reflector.do("show sctp associations")["associations"][0]
    wait_for(lambda: association()["cwrs_received"] > 0, "a CWR")
    assert association()["ce_marks"] > 0 and association()["ecn_negotiated"]
    assert site.near.v4 in site.reflector.cli("show", "sctp", "associations").stdout
    shown = site.telemetry("/stamp/sctp/associations")["associations"]["0"]
    assert (shown["remote"], shown["local_port"]) == (site.near.v4, 5000)
    assert site.telemetry("/stamp/sctp")["associations"] == 1
    site.reflector.do(change)
    wait_for(lambda: counters(site)["associations"] == 0, "its end")
    assert process.stop(signal.SIGINT) == 0
    assert json.loads(process.output)["outcome"] in ("interrupted", "closed-by-peer")


def test_inits_are_limited_and_leave_nothing(net):
    site = Site(net, LISTEN, owned=True)
    udp, packet = site.near.socket(FAMILY[4], socket.SOCK_DGRAM), init()
    udp.connect((site.far.v4, 9899))
    udp.send(packet)
    assert udp.recv(2000)[12] == INIT_ACK
    udp.send(packet[:-1] + b"\2")
    wait_for(lambda: counters(site)["dropped"]["bad_checksum"] == 1, "the drop")

    def limited():
        for _ in range(1000):
            udp.send(packet)
        return counters(site)["dropped"]["init_limited"]
    wait_for(limited, "the limit")
    assert counters(site)["associations"] == 0
    assert sctp(site)["outcome"] == "completed"


def test_tshark_reads_the_reflectors_packets(net, tmp_path):
    if not shutil.which("tshark"):
        pytest.skip("tshark is not installed")
    site = Site(net, LISTEN)
    tap = Tap(site.router, "far")  # it hears only what comes from the reflector
    for version, carrier in CARRIERS:
        sctp(site, *carrier, "-c", 5, version=version)
    tap.socket.setblocking(False)
    frames = []
    with pytest.raises(BlockingIOError):
        while True:
            frames.append(tap.receive_bytes())
    write_pcap(tmp_path / "out.pcap", frames)
    rows = [line.split("\t") for line in site.near.run(
        "tshark", "-nr", tmp_path / "out.pcap", "-o", "sctp.checksum:CRC-32C", "-o",
        "udp.check_checksum:TRUE", "-Y", "sctp", "-Tfields", "-eframe.protocols",
        "-esctp.checksum.status", "-eudp.checksum.status", "-e_ws.malformed",
        "-esctp.chunk_type").stdout.splitlines()]
    assert {tuple(row[1:4]) for row in rows} == {("1", "", ""), ("1", "1", "")}
    for stack in ("ip:sctp", "ipv6:sctp", "ip:udp:sctp", "ipv6:udp:sctp"):
        chunks = {int(kind) for row in rows if stack in row[0] for kind in row[4].split(",")}
        # DATA, INIT ACK, SACK, SHUTDOWN ACK, COOKIE ACK, ECN Echo and CWR.
        assert chunks >= {0, 2, 3, 8, 11, 12, 13}
