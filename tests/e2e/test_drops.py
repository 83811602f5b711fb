"""The reflector's answers to "why is there no reply?": show drops, the log and the ready line."""

import dataclasses
import re
import subprocess

import pytest

from harness.packets import KEY_A, KEY_B, Frame, stamp, vlan
from harness.process import program, wait_for
from harness.reflector import Reflector
from harness.twamp import Controller
from harness.wire import Wire

NULL_PORT = ("--vdev", "net_null0,no-rx=1")


def entries(reflector, source):
    return reflector.do(f"show drops source {source}")["drops"]


def refused(wire, frame):
    """Sends a frame from a source that has no entry yet, and returns the entry."""
    wire.send(frame)
    wait_for(lambda: entries(wire.reflector, frame.src), f"a drop from {frame.src}")
    entry, = entries(wire.reflector, frame.src)
    assert (entry["source_port"], entry["destination"], entry["destination_port"]) == (
        frame.src_port, frame.dst, frame.dst_port)
    return entry


def command_in(cure):
    return re.search(r"'(.*?)'", cure)[1]


def test_each_refusal_is_explained_and_its_cure_works(net):
    wire = Wire(net, "listen add 863 stamp", "port 0 address add 192.0.2.2/24 vlan 5",
                f"key add branch hex {KEY_A.hex()}", "peer set 10.1.0.0/16 auth branch",
                "peer set 10.2.0.0/16 vlan 5 access deny",
                "peer set 10.3.0.0/16 access provisioned",
                "peer set 10.4.0.0/16 rate 1pps burst 1 max-delay 0", owned=True)
    reflector = wire.reflector

    def frame(src, payload=None, **fields):
        return Frame(payload or stamp(), src=src, **{"dst_port": 863, **fields})

    wrong_key = refused(wire, frame("10.1.0.1", stamp(key=KEY_B)))
    assert wrong_key["why"] == "its HMAC was not made with key 'branch'"
    no_key = refused(wire, frame("10.1.0.2"))
    assert "unauthenticated" in no_key["why"] and "'peer set 10.1.0.2/32 auth" in no_key["cure"]
    assert refused(wire, frame("10.9.0.1", b"hello"))["reason"] == "too_short"
    wire.exchange(frame("10.4.0.1"))
    wire.send(*[frame("10.4.0.1")] * 20)
    assert "rate 1pps" in refused(wire, frame("10.4.0.1"))["why"]

    for probe, expected in [
            (frame("10.2.0.1", tags=vlan(5)), ("denied", "10.2.0.0/16 vlan 5", "5")),
            (frame("10.3.0.1"), ("not_provisioned", "10.3.0.0/16", "")),
            (frame("10.9.0.2", dst="192.0.2.77", tags=vlan(7)), ("not_ours", None, "7")),
            (frame("10.9.0.3", dst_port=862), ("no_listener", None, "")),
            (frame("2001:db8::9", version=6, udp_checksum=0), ("zero_checksum", "default", ""))]:
        entry = refused(wire, probe)
        assert (entry["reason"], entry["rule"], entry["vlan"]) == expected
        reflector.process.wait_for_output(entry["cure"])
        reflector.do(command_in(entry["cure"]).replace("/LEN", "/24"))
        assert wire.exchange(probe).dst == probe.src

    text = reflector.cli("show", "drops").stdout
    assert "  rule  peer 10.2.0.0/16 vlan 5\n" in text and "samples" in text
    stats = reflector.cli("show", "stats").stdout
    assert max(map(len, (text + stats).splitlines())) < 80
    figures, zeros = stats.split("\n\n")
    assert re.search(r"\n  auth_failed +2\n", figures) and not re.search(r" 0\n", figures)
    assert "tx_full" in zeros and "auth_failed" not in zeros
    assert KEY_A.hex() not in text + reflector.process.output
    reflector.do("clear stats")
    assert reflector.do("show drops")["drops"] == []


def test_a_flood_hides_a_rare_refusal_neither_in_the_list_nor_in_the_log(net):
    wire = Wire(net, owned=True)
    flood = Frame(stamp(), src="10.0.0.1", dst_port=1)
    for burst in range(12):
        wire.send(*(dataclasses.replace(flood, dst_port=1000 + 20 * burst + i) for i in range(20)))
        if burst == 6:
            rare = refused(wire, dataclasses.replace(flood, src="10.0.0.2"))
        wire.ask()
        shown = wire.reflector.do("show drops")["drops"]
    assert rare in shown and len(shown) == 5
    wire.reflector.process.wait_for_output("from 10.0.0.2:")
    assert wire.reflector.process.output.count("from 10.0.0.1:") == 3


@pytest.mark.parametrize("driver", ["af_xdp", "af_packet"])
def test_an_iface_port_explains_what_it_leaves_to_the_host(net, driver):
    wire = Wire(net, "listen add 863 stamp", "listen add 862 twamp-control",
                "peer set 192.0.2.1 access deny", options=["--iface", f"eth0:{driver}"])
    reflector = wire.reflector
    assert "UDP port 862 is not answered" in reflector.process.output
    assert re.search(r"addresses: 192.0.2.2, 2001:db8::2, fe80:\S+; "
                     r"listeners: 862 twamp-control, 863 stamp\n", reflector.process.output)
    wire.send(Frame(stamp(), src="10.0.0.9", dst_port=53))
    assert "'listen add 862 stamp'" in refused(wire, Frame(stamp(), src="10.0.0.1"))["cure"]
    assert "no TWAMP session" in refused(
        wire, Frame(stamp(), 6, src="2001:db8::7", dst_port=18760))["why"]
    foreign = Frame(stamp(), src="10.0.0.2", dst="192.0.2.77", dst_port=863)
    assert refused(wire, foreign)["reason"] == "not_ours"
    assert entries(reflector, "10.0.0.9") == []

    Controller(wire.near, "192.0.2.2", mode=None)
    entry, = entries(reflector, "192.0.2.1")
    assert (entry["reason"], entry["protocol"], entry["rule"]) == (
        "peer_denied", "tcp", "192.0.2.1/32")
    reflector.do(command_in(entry["cure"]))
    Controller(wire.near, "192.0.2.2").session().exchange()


def test_a_flood_of_control_connections_leaves_the_log_to_others(net):
    wire = Wire(net, "listen add 862 twamp-control", "peer set 0.0.0.0/0 access deny",
                "peer set ::/0 access provisioned")
    for _ in range(20):
        Controller(wire.near, "192.0.2.2", mode=None)
    Controller(wire.near, "2001:db8::2", mode=None)
    wire.reflector.process.wait_for_output("2001:db8::1")
    assert "'access provisioned'" in entries(wire.reflector, "2001:db8::1")[0]["why"]
    assert entries(wire.reflector, "192.0.2.1")[0]["packets"] == 20


def test_the_ready_line_is_bounded_and_a_reload_warns_of_the_default(net, tmp_path):
    config = tmp_path / "conf"
    config.write_text("".join(f"port 0 address add 10.0.{id}.1/24 vlan {id}\n"
                              for id in range(1, 7)))
    reflector = Reflector(net.host("far"), eal=NULL_PORT, options=["--config", config])
    assert (": ready: 1 port(s), 1 worker(s); the host's firewall does not apply to test packets; "
            "addresses: 10.0.1.1 vlan 1, 10.0.2.1 vlan 2, 10.0.3.1 vlan 3, 10.0.4.1 vlan 4 "
            "and 2 more; listeners: 862 stamp\n") in reflector.process.output
    reflector.do("listen add 863 stamp")
    assert "listen add 862 stamp" in reflector.cli("show", "config").stdout
    assert "not answered" not in reflector.process.output
    config.write_text("listen add 863 stamp\n")
    reflector.do("reload")
    reflector.process.wait_for_output("UDP port 862 is not answered")


@pytest.mark.parametrize("first, warned", [
    ("listen add 864 stamp", True), ("listen add 862 twamp-light", False),
    ("listen del 862", False)])
def test_a_check_warns_only_if_the_default_ends_unasked(first, warned):
    done = subprocess.run([program("dpdk-stamp"), "--check", "-e", first, "-e",
                           "listen add 863 stamp"], capture_output=True, text=True, check=True)
    assert ("UDP port 862 is not answered" in done.stderr) == warned
