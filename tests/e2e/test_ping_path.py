"""stamp-ping against the real reflector, through routers that change, drop and delay packets."""

import csv
import statistics

import pytest

from harness.ping import ping, ping_text, verdicts
from harness.process import PATIENCE
from harness.reflector import Reflector

QUICK = ("-c", 3, "-i", "1ms", "-W", PATIENCE)
MARKED = ("--dscp", "ef", "--ecn", "ect1")
PRESERVED = ("preserved",) * 4
WAYS = {"forward": "udp dport 862", "reverse": "udp sport 862"}
SEQUENCE = {"forward": "@th,64,32", "reverse": "@th,256,32"}  # the sender's, in each packet
TRAINS = "peer set 198.18.1.0/24 asymmetric on"
KEY = "000102030405060708090a0b0c0d0e0f"


@pytest.fixture
def path(net):
    hosts = net.path(routers=1)
    Reflector(hosts[-1])
    return hosts


@pytest.mark.parametrize("version", [4, 6])
def test_each_verdict_in_each_direction(path, version):
    sender, router, far = path
    ip = "ip" if version == 4 else "ip6"
    call = (*MARKED, "--fail-on-change", far.address(version))
    result = ping(sender, *QUICK, *call)
    assert verdicts(result) == PRESERVED
    assert result["forward"]["hops"]["max"] == result["reverse"]["hops"]["max"] == 1
    for way, match in WAYS.items():
        for field, value, verdict in (("dscp", "cs0", "bleached"), ("dscp", "af11", "remarked"),
                                      ("ecn", "not-ect", "bleached"), ("ecn", "ect0", "remarked")):
            router.forward_rules(f"{match} {ip} {field} set {value}")
            result = ping(sender, *QUICK, *call, status=3)
            assert result[way][field] == verdict and verdicts(result).count("preserved") == 3


@pytest.mark.parametrize("way", WAYS)
def test_a_dropped_mark_is_told_from_a_dead_path(path, way):
    sender, router, far = path
    for field, value in (("dscp", "ef"), ("ecn", "ect1")):
        router.forward_rules(f"{WAYS[way]} ip {field} {value} drop")
        result = ping(sender, "-c2", "-i1ms", "-W.2", *MARKED, far.v4, status=1)
        assert result[way][field] == "dropped" and verdicts(result).count("unknown") == 3


def test_policy_is_refused_and_not_the_paths_fault(net):
    sender, far = net.path()
    Reflector(far, "peer set 198.18.1.0/24 dscp cs0,af11 ecn not-ect")
    result = ping(sender, *QUICK, *MARKED, "--fail-on-change", far.v4)
    assert verdicts(result) == ("preserved", "preserved", "refused", "refused")
    findings = ping(sender, "--survey", "-i.0005", "--fail-on-change", far.v4)["survey"]["findings"]
    assert "reverse: every DSCP but CS0 and AF11 is refused by the reflector's policy" in findings


@pytest.mark.parametrize("forward, reverse", [
    ([0, 7, 8, 39], [1, 9, 20, 21, 38]), ([], [3, 4, 39]), ([5, 6], [])])
def test_loss_is_exact_in_each_direction(path, forward, reverse):
    sender, router, far = path
    router.forward_rules(*(f"{WAYS[way]} {SEQUENCE[way]} {number} drop" for way, numbers in
                           (("forward", forward), ("reverse", reverse)) for number in numbers))
    result = ping(sender, "-c", 40, "-i", "1ms", "-W", 0.5, far.v4)
    assert result["loss"] == {"forward": len(forward), "reverse": len(reverse), "unknown": 0}
    assert result["received"] == 40 - len(forward) - len(reverse)


def test_survey(path):
    sender, router, far = path
    router.forward_rules("iifname near ip dscp 5 ip ecn ect0 drop",
                         "iifname near ip ecn ect1 ip ecn set not-ect",
                         "iifname near ip dscp ef ip dscp set cs0",
                         "iifname far ip dscp af41 drop",
                         "iifname far ip dscp { cs6, cs7 } ip dscp set cs1",
                         "iifname far ip ecn ce ip ecn set ect0")
    result = ping(sender, "--survey", "-i", "500us", far.v4)
    assert result["survey"]["findings"] == [
        "forward: ECT(1) is bleached", "forward: EF arrives as CS0",
        "forward: DSCP 5 is dropped when sent with ECT(0)", "reverse: CE arrives as ECT(0)",
        "reverse: AF41 is dropped", "reverse: CS6 and CS7 arrive as CS1"]
    assert result["survey"]["forward"][0xb9] == {
        "dscp": {"sent": 46, "verdict": "bleached", "arrived": 0},
        "ecn": {"sent": 1, "verdict": "bleached", "arrived": 0}}
    clean = ping_text(sender, "--survey", "-i", "500us", "--fail-on-change", far.v6).stdout
    assert clean.count(" ........") == 64 and clean.count("value is preserved") == 4


@pytest.mark.parametrize("version", [4, 6])
def test_locate_names_the_right_hop_of_three(net, version):
    sender, *routers, far = net.path(routers=3)
    Reflector(far)
    ip = "ip" if version == 4 else "ip6"
    assert ping(sender, "--locate", far.address(version))["locate"]["changes"] == []
    for hop, router in enumerate(routers, 1):
        router.forward_rules(f"udp dport 862 {ip} ecn set not-ect")
        [change] = ping(sender, "--locate", far.address(version))["locate"]["changes"]
        assert (change["field"], change["after_hop"], change["after_address"]) == (
            "ecn", hop, router.address(version))
        router.forward_rules()


@pytest.mark.parametrize("version, field, value, period", [(4, "ecn", "not-ect", 4),
                                                           (6, "dscp", "af11", 3)])
def test_locate_names_the_hop_that_rewrites_at_times(net, version, field, value, period):
    sender, *routers, far = net.path(routers=3)
    Reflector(far)
    ip = "ip" if version == 4 else "ip6"
    routers[1].forward_rules(f"udp dport 862 numgen inc mod {period} 0 {ip} {field} set {value}")
    found = ping(sender, "--locate", "-i", "1ms", "--fail-on-change", far.address(version),
                 status=3)["locate"]
    [change] = found["changes"]
    assert (change["field"], change["after_hop"], change["seen_at_hop"]) == (field, 2, 3)
    assert change["intermittent"] and 0 < change["affected"] < change["packets"]
    assert "intermittent" in found["findings"][0]


def test_survey_tells_a_share_of_all_packets_from_a_share_of_one_mark(path):
    sender, router, far = path
    router.forward_rules("iifname near numgen inc mod 4 0 ip ecn set not-ect",
                         "iifname far ip dscp ef numgen inc mod 2 0 ip dscp set cs1")
    survey = ping(sender, "--survey", "-i", "200us", "--fail-on-change", far.v4, status=3)["survey"]
    assert [(fault["direction"], fault["field"], fault["sent"], fault["intermittent"],
             fault["depends_on_mark"]) for fault in survey["faults"]] == [
        ("forward", "ecn", [1, 2, 3], True, False), ("reverse", "dscp", [46], True, True)]


@pytest.mark.parametrize("way", WAYS)
def test_the_rate_falls_under_ce_and_recovers(path, tmp_path, way):
    sender, router, far = path
    router.forward_rules(f"{WAYS[way]} {SEQUENCE[way]} 10-39 ip ecn set ce")
    result = ping(sender, "-c", 300, "-i", "3ms", "--ecn", "ect1", "--csv", tmp_path / "a", far.v4)
    assert (verdicts(result), result[way]["ce_marks"]) == (PRESERVED, 30)
    with open(tmp_path / "a") as file:
        sent = sorted(int(row["sent_ns"]) for row in csv.DictReader(file))
    gaps = [b - a for a, b in zip(sent, sent[1:])]
    assert result["rate_reductions"] >= 2 and statistics.median(gaps[30:40]) > 4 * 3e6
    assert result["rate_share"] > 0.5


def test_compare_ecn_finds_a_queued_class_and_nothing_on_a_clean_path(path):
    sender, router, far = path
    call = ("--compare-ecn", "-c", 90, "-i", "2ms", "-W", PATIENCE, far.v4)
    assert ping(sender, *call)["compare_ecn"]["differences"] == []
    router.run("tc", "-batch", "-", input="qdisc add dev far root handle 1: htb\n"
               "class add dev far parent 1: classid 1:1 htb rate 48kbit burst 100 cburst 100\n")
    router.forward_rules("udp dport 862 ip ecn != ect1 meta priority set 1:1")
    found = ping(sender, *call)["compare_ecn"]
    assert {(one["metric"], one["higher"], one["lower"]) for one in found["differences"]} == {
        ("delay", "not-ect", "ect1"), ("delay", "ect0", "ect1")}
    assert "L4S" in found["findings"][-1]


def test_capacity_of_a_shaper(net):
    sender, router, far = net.path(routers=1)
    Reflector(far, f"{TRAINS} asymmetric-rate 200Mbit asymmetric-volume 100MB")
    # The deep bucket lets the shaper make up for any time in which it had no CPU.
    router.run(*"tc qdisc add dev near root tbf rate 20mbit burst 128kb latency 50ms".split())
    found = ping(sender, "--capacity", far.v4)["capacity"]
    assert found["limit"] == "path" and found["rate_bps"] == pytest.approx(20e6, rel=0.1), found


def test_capacity_of_a_policer(net):
    sender, router, far = net.path(routers=1)
    Reflector(far, f"{TRAINS} asymmetric-rate 200Mbit asymmetric-volume 100MB")
    router.forward_rules("udp sport 862 limit rate over 1000/second burst 300 packets drop")
    found = ping(sender, "--capacity", far.v4)["capacity"]
    assert found["limit"] == "path" and found["rate_bps"] == pytest.approx(12e6, rel=0.1), found


def test_capacity_names_the_reflectors_limit_and_mtu(net):
    sender, far = net.path()
    far.ip("link set eth0 mtu 1400")
    Reflector(far, f"{TRAINS} asymmetric-rate 4Mbit")
    found = ping(sender, "--capacity", far.v4)["capacity"]
    assert (found["limit"], found["mtu_limit"], found["reply_length"]) == (
        "reflector", "reflector", 1372), found
    found = ping(sender, "--capacity", far.v6, status=5)["capacity"]
    assert (found["limit"], found["rate_bps"]) == ("unsupported", None)


def test_every_tlv_is_answered(net):
    sender, far = net.path()
    Reflector(far, TRAINS)
    result = ping(sender, *QUICK, "--location", "--timestamp-info", "--direct-measurement",
                  "--follow-up", "--access-report", "3gpp", "--destination-node", far.v4,
                  "--same-link", "--micro-session", 7, "--source-port", 4000, "--ptp", far.v4)
    tlvs = result["tlvs"]
    assert len(tlvs) == 9 and all(tlv.get("answered") for tlv in tlvs.values()), tlvs
    assert (tlvs["location"]["source"], tlvs["location"]["source_port"]) == (sender.v4, 4000)
    assert tlvs["direct_measurement"]["reflector_rx"] == 3
    assert result["notes"] == {}
    result = ping(sender, *QUICK, "--reply-count", 4, "--reply-size", 400, far.v4)
    assert (result["received"], result["replies"], result["notes"]) == (3, 12, {})
    result = ping(sender, *QUICK, "--no-reply", far.v4)
    assert (result["sent"], result["received"], sum(result["loss"].values())) == (3, 0, 0)


def test_authentication(net, tmp_path):
    sender, far = net.path()
    right, wrong = tmp_path / "right", tmp_path / "wrong"
    right.write_text(KEY + "\n")
    wrong.write_text(KEY[::-1] + "\n")
    Reflector(far, f"key add k hex {KEY}", "peer set 198.18.1.0/24 auth k",
              "peer set 2001:db8:1::/64 hmac-tlv k")
    for mode in ((far.v4,), ("--hmac-tlv", far.v6)):
        result = ping(sender, *QUICK, *MARKED, "-s", 300, "--key-file", right, *mode)
        assert (verdicts(result), result["notes"]) == (PRESERVED, {})
    assert "key" in ping_text(sender, "-c1", "-W.2", "--key-file", wrong, far.v4, status=1).stderr
    result = ping(sender, *QUICK, "--key-file", wrong, "--hmac-tlv", far.v6)
    assert list(result["notes"]) == ["tlv_integrity"] and set(verdicts(result)) == {"unknown"}


def test_light_reads_the_rfc_7750_field(net):
    sender, router, far = net.path(routers=1)
    Reflector(far, "listen add 862 twamp-light dscp-ecn")
    assert verdicts(ping(sender, *QUICK, *MARKED, "--light", far.v4)) == (
        "preserved", "preserved", "preserved", "unknown")
    router.forward_rules("udp dport 862 ip ecn set not-ect")
    assert ping(sender, *QUICK, "--light", "--ecn", "ect1", far.v4)["forward"]["ecn"] == "bleached"


@pytest.mark.parametrize("version, group", [(4, "239.1.2.3"), (6, "ff05::123")])
def test_multicast_gives_a_row_for_each_reflector(net, version, group):
    switch, sender, *fars = (net.host(role) for role in ("switch", "sender", "one", "two"))
    switch.ip("link add name lan type bridge mcast_snooping 0", "link set lan up")
    for n, host in enumerate([sender, *fars], 1):
        net.cable(host, "eth0", switch, f"port{n}")
        switch.ip(f"link set port{n} master lan")
        host.v4, host.v6 = f"198.18.1.{n}", f"2001:db8:1::{n}"
        host.ip(f"addr add {host.v4}/24 dev eth0", f"addr add {host.v6}/64 dev eth0 nodad")
    for far in fars:
        Reflector(far, f"port 0 join {group}", TRAINS, "peer set 2001:db8:1::/64 asymmetric on")
        sender.run("ping", "-c1", "-i0.05", f"-w{PATIENCE}", far.address(version))
    call = ("-c", 3, "-i", "1ms", "-W", 0.7, "-I", "eth0", *MARKED, group)
    rows = ping(sender, *call)["reflectors"]
    assert sorted((row["address"], row["received"], verdicts(row)) for row in rows) == [
        (far.address(version), 3, PRESERVED) for far in fars]
    text = ping_text(sender, "-q", "--group-prefix", fars[1].address(version), *call).stdout
    assert fars[1].address(version) in text and fars[0].address(version) not in text
