"""--paths through two routers that are joined by three equal-cost members."""

import csv
import json
import socket

import pytest

from harness.ping import ping, ping_text
from harness.reflector import Reflector
from harness.tunnel import tunnel
from test_senders import finish

FLOWS, COUNT = 32, 50
MEMBERS = ("m0", "m1", "bad")
DELAY = 0.03
OPTIONS = {"paths": FLOWS, "count": COUNT, "interval": "10ms", "timeout": "500ms",
           "dscp": "ef", "ecn": "ect1"}
CALL = [word for name, value in OPTIONS.items() for word in (f"--{name}", value)]
WITNESS = """table inet witness {
    set out { type inet_service; flags dynamic; }
    set back { type inet_service; flags dynamic; }
    chain through {
        type filter hook forward priority -1
        oifname bad udp dport 862 add @out { udp sport }
        iifname bad udp sport 862 add @back { udp dport }
    }
}"""


class Fabric:
    """Each router hashes by itself: IPv4 by the ports, and IPv6 by the flow label."""

    def __init__(self, net, *rules, delay=0, commands=()):
        self.sender, self.near, far, self.target = (
            net.host(role) for role in ("sender", "near", "far", "reflector"))
        for host, router in ((self.sender, self.near), (self.target, far)):
            n = net.link(host, "eth0", router, "edge")
            host.ip(f"route add default via 198.18.{n}.2", f"route add default via 2001:db8:{n}::2")
        subnets = {name: net.link(self.near, name, far, name)
                   for name in MEMBERS if name != "bad" or not delay}
        if delay:
            tunnel(net, self.near, far, "bad", delay)
        for router, end in ((self.near, 2), (far, 1)):
            for setting in ("ipv4/ip_forward", "ipv6/conf/all/forwarding",
                            "ipv4/fib_multipath_hash_policy"):
                router.sysctl(setting, 1)
            for prefix, gateway in (("198.18.{}.0/24", "198.18.{}.{}"),
                                    ("2001:db8:{}::/64", "2001:db8:{}::{}")):
                # An IPv6 multipath route needs a gateway for each member, and a tunnel has none.
                if not delay or "." in prefix:
                    router.ip(f"route add {prefix.format(end)} " + " ".join(
                        f"nexthop via {gateway.format(subnets[name], end)}" if name in subnets
                        else f"nexthop dev {name}" for name in MEMBERS))
        self.near.forward_rules(*rules)
        self.near.run("nft", "-f", "-", input=WITNESS)
        Reflector(self.target, *commands)

    def ports_on_bad_member(self, way):
        listing = json.loads(self.near.run("nft", "-j", "list set inet witness", way).stdout)
        ports = sorted(listing["nftables"][1]["set"]["elem"])
        assert 0 < len(ports) < FLOWS
        return ports


def with_stamp_ping(fabric, version=4):
    return ping(fabric.sender, *CALL, fabric.target.address(version))


def with_dpdk_stamp(fabric, version=4):
    options = " ".join(f"{name} {value}" for name, value in OPTIONS.items())
    return finish(Reflector(fabric.sender, f"sender add s {fabric.target.address(version)} "
                            + options, "sender start s"), "s")


@pytest.fixture(params=[with_stamp_ping, with_dpdk_stamp])
def measure(request):
    """Runs one of the senders with OPTIONS, and returns its report."""
    return request.param


def differences(result):
    return [(each["metric"], each["direction"], sorted(each["source_ports"]))
            for each in result["compare_paths"]["differences"]]


def test_loss_that_every_member_has_accuses_none(net, measure):
    result = measure(Fabric(net, f"udp dport 862 numgen inc mod {FLOWS} 7 drop"))
    assert result["compare_paths"]["differ"] is False and differences(result) == []
    assert len({flow["source_port"] for flow in result["paths"]}) == FLOWS
    assert {flow["sent"] for flow in result["paths"]} == {COUNT}
    assert result["sent"] == FLOWS * COUNT
    assert result["received"] == sum(flow["received"] for flow in result["paths"])
    assert result["received"] == (FLOWS - 1) * COUNT


def test_a_slow_member(net, measure):
    fabric = Fabric(net, delay=DELAY)
    result = measure(fabric)
    assert differences(result) == [("delay", "forward", fabric.ports_on_bad_member("out"))]
    assert result["compare_paths"]["differences"][0]["gap_ns"] > 0.9 * DELAY * 1e9


def test_a_member_that_loses_replies(net, measure):
    fabric = Fabric(net, "iifname bad udp sport 862 numgen inc mod 2 0 drop")
    found = differences(measure(fabric))
    # A flow that loses every proof that the reflector counts has loss without a direction.
    assert [each[:2] for each in found] in ([("loss", "reverse")],
                                            [("loss", "reverse"), ("loss", None)])
    assert sorted(port for each in found for port in each[2]) == fabric.ports_on_bad_member("back")


def test_a_member_that_remarks_is_found_by_the_flow_label(net, measure):
    fabric = Fabric(net, "oifname bad ip6 dscp set af11")
    result = measure(fabric, version=6)
    assert differences(result) == [("dscp", "forward", fabric.ports_on_bad_member("out"))]
    assert result["compare_paths"]["differences"][0]["arrived"] == 10


def test_text_csv_and_html_with_twamp_light(net, tmp_path):
    fabric = Fabric(net, "oifname bad ip ecn set not-ect",
                    commands=["listen add 862 twamp-light dscp-ecn"])
    text = ping_text(fabric.sender, *CALL, "--light", "--source-port", 4000, "--fail-on-change",
                     "--csv", tmp_path / "csv", "--report", tmp_path / "html", fabric.target.v4,
                     status=3).stdout
    ports = fabric.ports_on_bad_member("out")
    finding = text.splitlines()[-1]
    assert finding.startswith(f"forward: {len(ports)} of {FLOWS} flows had their ECN bleached")
    assert ", ".join(map(str, ports[:16])) in finding
    assert f"<li>{finding}</li>" in (tmp_path / "html").read_text()
    rows = list(csv.DictReader((tmp_path / "csv").read_text().splitlines()))
    assert {int(row["source_port"]) for row in rows} == set(range(4000, 4000 + FLOWS))
    assert sorted({int(row["source_port"]) for row in rows if row["forward_ecn"] == "0"}) == ports


def test_too_few_replies_and_wrong_calls(net):
    sender, router, far = net.path(routers=1)
    Reflector(far)
    result = ping(sender, "--paths", 256, "-c1", far.v4)
    assert result["received"] == 256 and result["compare_paths"]["differ"] is None
    router.forward_rules("udp dport 862 @th,64,32 1 drop")
    assert "too few replies" in ping_text(sender, "--paths", 2, "-c3", "-W.3", far.v4,
                                          status=5).stdout
    sender.socket(socket.AF_INET, socket.SOCK_DGRAM).bind(("", 4001))
    for call, complaint in (
            (["--source-port", 4000], "source port 4001"), (["--source-port", 65535], "past port"),
            *(([option], "cannot be combined") for option in
              ("--survey", "--locate", "--compare-ecn", "--capacity", "--twamp", "--sctp",
               "--poisson", "--no-reply"))):
        assert complaint in ping_text(sender, "--paths", 2, *call, far.v4, status=2).stderr
