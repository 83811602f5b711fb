"""Monitoring, from a sheet to the report, through a router to sites behind it."""

import datetime
import json
import signal
import socket
import sqlite3
import time

import pytest

from harness.process import program, wait_for
from harness.reflector import Reflector
from test_senders import owned

FAST = "interval 50ms timeout 500ms"
SECONDS = "set history-interval 1s"


class Sites:
    """One far host answers for every site, as 10.9.0.1 and up."""

    def __init__(self, net, folder, *far_commands):
        self.near, self.router, self.far = net.path(routers=1)
        self.sheet, self.history = folder / "sites.csv", folder / "history.db"
        self.far.ip(*(f"addr add 10.9.0.{n}/32 dev lo" for n in range(1, 9)))
        self.near.ip(f"route add default via {self.router.v4}")
        self.router.ip(f"route add 10.9.0.0/16 via {self.far.v4}")
        self.far_commands = far_commands
        self.start_far_end()

    def start_far_end(self):
        self.far_end = Reflector(self.far, *self.far_commands)

    def write(self, *rows, header="name,target"):
        self.sheet.write_text("\n".join((header, *rows)) + "\n")
        return self.sheet

    def appliance(self, *commands, **options):
        return Reflector(self.near, *commands, f"history file {self.history}", SECONDS, **options)

    def report(self):
        found = json.loads(self.near.run(program("stamp-report"), "--json", self.history).stdout)
        return {sender["name"]: sender for sender in found["senders"]}


def events(appliance, name):
    return appliance.do(f"show events sender '{name}'")["events"]


def wait_for_event(appliance, name, kind):
    return wait_for(lambda: [each for each in events(appliance, name) if each["event"] == kind],
                    f"{name}: {kind}")[-1]


def wait_for_replies(appliance, name, more=5):
    least = appliance.do(f"show sender '{name}'")["received"] + more
    return wait_for(lambda: (sender := appliance.do(f"show sender '{name}'"))["received"] >= least
                    and sender, f"replies to {name}")


def seconds(text):
    return datetime.datetime.fromisoformat(text).timestamp()


def test_a_dark_site_and_a_bleaching_one_reach_the_report(net, tmp_path):
    sites = Sites(net, tmp_path)
    sites.sheet.write_bytes("Our sites;;\r\n\r\nName;TARGET;Location;ECN\r\n"
                            "Zürich;10.9.0.1;Süd;\r\n;;;\r\nSão Paulo;10.9.0.2;;\r\n"
                            "Leeds;10.9.0.3;North;ect0\r\n".encode("cp1252"))
    appliance = sites.appliance(f"sender import {sites.sheet} {FAST} ecn ect1 sla gold",
                                "sla set gold loss 50% availability 99.9 marks preserved")
    # The reflector's count must be past what an outage could be mistaken for.
    assert wait_for_replies(appliance, "Zürich", 10)["labels"] == {"Location": "Süd"}
    assert wait_for_replies(appliance, "Leeds")["forward"]["sent"]["ecn"] == 2
    wait_for(lambda: appliance.do("show history 'São Paulo'")["intervals"], "an interval")
    before = time.time()
    sites.router.forward_rules("ip daddr 10.9.0.1 counter drop",
                               "ip daddr 10.9.0.2 ip ecn set not-ect")
    after = time.time()
    down = seconds(wait_for_event(appliance, "Zürich", "down")["time"])
    assert appliance.do("show sender Zürich")["up"] is False
    assert wait_for(lambda: sites.report()["Zürich"]["outages"], "the outage")[0]["to"] is None
    mending = time.time()
    sites.router.forward_rules("ip daddr 10.9.0.2 ip ecn set not-ect")
    up = seconds(wait_for_event(appliance, "Zürich", "up")["time"])
    marks = wait_for_event(appliance, "São Paulo", "marks_changed")
    wait_for_event(appliance, "Zürich", "sla_met")
    appliance.stop()

    report = sites.report()
    assert before - 0.1 < down < after + 1 and mending - 0.1 < up
    assert before - 0.1 < seconds(marks["time"]) < after + 1
    assert marks["detail"] == "forward ECN: preserved to bleached"
    assert "sender Zürich: down at" in appliance.process.output
    assert [(seconds(each["from"]), seconds(each["to"]))
            for each in report["Zürich"]["outages"]] == [(down, up)]
    lost = report["Zürich"]["sent"] - report["Zürich"]["received"]
    assert report["Zürich"]["loss"] == {"forward": lost, "reverse": 0, "unknown": 0} and lost >= 3
    assert {name: (each["sla"], each["availability"] < 1) for name, each in report.items()} == {
        "Zürich": ("broken", True), "São Paulo": ("broken", False), "Leeds": ("met", False)}


def test_importing_again_and_reloading_keep_unchanged_senders(net, tmp_path):
    sites = Sites(net, tmp_path)
    header = "name,target,dscp,owner"
    sites.write("b,10.9.0.1,,Ann", "c,10.9.0.2,,", "d,10.9.0.3,,", header=header)
    (tmp_path / "conf").write_text(f"sender import sites.csv {FAST}\n")
    appliance = Reflector(sites.near, options=["--iface", "eth0", "--config", tmp_path / "conf"])
    kept = wait_for_replies(appliance, "b", 20)["received"]
    sites.write("a,10.9.0.4,,", "b,10.9.0.1,,Bob", "c,10.9.0.2,ef,", header=header)
    assert appliance.do(f"sender import {sites.sheet} {FAST}") == {
        "added": 1, "changed": 1, "unchanged": 1, "removed": 1}
    assert wait_for_replies(appliance, "c")["forward"]["sent"]["dscp"] == 46
    appliance.do("reload")
    assert [row["name"] for row in appliance.do("show senders")["senders"]] == ["a", "b", "c"]
    sender = appliance.do("show sender b")
    assert sender["received"] > kept and sender["labels"] == {"owner": "Bob"}
    assert len([each for each in sites.far_end.sessions() if "10.9.0.1" in each.values()]) == 1

    # What is saved needs no sheet.
    configuration = appliance.do("show config")
    appliance.do("save")
    sites.sheet.unlink()
    appliance.do("reload")
    assert appliance.do("show config") == configuration
    assert appliance.do("show sender b")["received"] >= sender["received"]


def test_a_bad_row_is_named_and_changes_nothing(net, tmp_path):
    sites = Sites(net, tmp_path)
    appliance = Reflector(sites.near, f"sender import {sites.write('kept,10.9.0.1')} {FAST}")
    configuration = appliance.do("show config")
    for row, complaint in {
        "b,10.9.0.300": "10.9.0.300", "b,": "the target is missing", ",10.9.0.2": "name is missing",
        "a,10.9.0.2": "line 2 has the name 'a' too", "b,224.0.0.1": "not one host's",
        "b,10.9.0.2,purple": "dscp: ", "b,10.9.0.2,,perhaps": "neither yes nor no",
        "b,10.9.0.2,,,tin": "needs the SLA 'tin'", "b,10.9.0.2,,,,9000": "too large",
        '"b\nc",10.9.0.2': "line breaks",
    }.items():
        sites.write("a,10.9.0.1", "", row, header="name,target,dscp,light,sla,size")
        error = appliance.refuses(f"sender import {sites.sheet}")
        assert "sites.csv:4: " in error and complaint in error
    assert "no rows" in appliance.refuses(f"sender import {sites.write()}")
    assert appliance.do("show config") == configuration
    wait_for_replies(appliance, "kept")


@pytest.mark.parametrize("kind", ["iface", "owned"])
def test_more_senders_than_source_ports_each_get_their_own_replies(net, tmp_path, kind):
    """Over a thousand have one target, and most are lean."""
    sites = Sites(net, tmp_path, "set sessions 8192")
    sites.write(*(f"s{n},10.9.0.{max(n % 8 - 4, 1)},{n % 64}" for n in range(2000)),
                header="name,target,dscp")
    appliance = (Reflector(sites.near, workers=2) if kind == "iface"
                 else owned(sites.near, f"port 0 gateway add {sites.router.v4}"))
    appliance.do(f"sender import {sites.sheet} count 2 timeout 20s")

    def all_done():
        rows = [row for start in (0, 1000)
                for row in appliance.do(f"show senders from {start} limit 1000")["senders"]]
        return all(row["state"] == "done" for row in rows) and rows

    assert {(row["sent"], row["received"], row["forward_dscp"])
            for row in wait_for(all_done, "the senders")} == {(2, 2, "preserved")}
    assert sites.far_end.stats()["sessions"] == 2000
    lean = appliance.do("show sender s999")
    assert lean["rtt_ns"]["min"] > 0 and lean["rtt_ns"]["p50"] is None
    assert sum(each["received"] for each in appliance.do("show history s999")["intervals"]) >= 1


def test_our_own_absence_is_no_outage_and_a_kill_keeps_closed_intervals(net, tmp_path):
    sites = Sites(net, tmp_path)
    command = f"sender import {sites.write('a,10.9.0.1')} interval 50ms timeout 10s"
    appliance = sites.appliance(command)
    wait_for_replies(appliance, "a")
    appliance.process.child.send_signal(signal.SIGSTOP)
    time.sleep(3)  # the absence itself
    appliance.process.child.send_signal(signal.SIGCONT)
    wait_for_replies(appliance, "a", 25)
    closed = sum(each["sent"] for each in appliance.do("show history a")["intervals"])
    wait_for(lambda: sites.report()["a"]["sent"] >= closed, "the closed intervals to be stored")
    appliance.process.child.kill()
    appliance.process.child.wait()
    site = sites.report()["a"]
    assert site["sent"] >= closed and (site["outages"], site["availability"]) == ([], 1)
    with sqlite3.connect(sites.history) as history:
        measured, span = history.execute(
            "SELECT sum(measured), max(start + length) - min(start) FROM intervals").fetchone()
    assert measured < span - 2.9e9
    assert sites.appliance(command).do("show history a")["intervals"][0]["received"] > 0


def test_a_neighbour_that_never_answers_is_down(net, tmp_path):
    sites = Sites(net, tmp_path)
    sites.near.sysctl("ipv4/neigh/eth0/retrans_time_ms", 50)
    absent = sites.near.v4.rpartition(".")[0] + ".77"
    appliance = sites.appliance(f"sender import {sites.write(f'a,{absent}')} {FAST}")
    wait_for_event(appliance, "a", "down")
    appliance.stop()
    site = sites.report()["a"]
    assert (site["sent"], site["availability"], site["outages"][0]["to"]) == (0, 0, None)


def test_a_full_disk_is_reported_and_stops_no_probe(net, tmp_path):
    sites = Sites(net, tmp_path)
    script = f'mount -t tmpfs -o size=1m none {tmp_path} && exec "$@"'
    appliance = sites.appliance(f"sender add a 10.9.0.1 {FAST}", "sender start a",
                                prefix=("unshare", "-m", "sh", "-c", script, "-"))
    filler = f"/proc/{appliance.process.child.pid}/root{tmp_path}/filler"
    sites.near.run("dd", "if=/dev/zero", f"of={filler}", "bs=4k", "count=512", check=False)
    appliance.process.wait_for_output("the history is not being written")
    assert "full" in appliance.do("show history")["fault"]
    wait_for_replies(appliance, "a")
    sites.near.run("rm", filler)
    appliance.process.wait_for_output("the history is being written again")
    assert appliance.do("show history")["lost"] == 0


def test_a_host_name_is_followed(net, tmp_path):
    sites = Sites(net, tmp_path)
    hosts, resolver = tmp_path / "hosts", tmp_path / "resolv.conf"
    hosts.write_text("10.9.0.1 site.test\n")
    resolver.write_text("nameserver 127.0.0.1\n")
    script = (f"mount --bind {hosts} /etc/hosts && mount --bind {resolver} /etc/resolv.conf && "
              'exec "$@"')
    appliance = Reflector(
        sites.near, f"sender import {sites.write('a,Site.test:862', 'b,nowhere.test')} {FAST}",
        prefix=("unshare", "-m", "sh", "-c", script, "-"))
    assert wait_for_replies(appliance, "a")["address"] == "10.9.0.1"
    hosts.write_text("10.9.0.2 site.test\n")
    wait_for(lambda: appliance.do("show sender a")["address"] == "10.9.0.2", "the new address")
    assert sum(wait_for_replies(appliance, "a")["loss"].values()) == 0
    assert any("10.9.0.2" in each.values() for each in sites.far_end.sessions())
    unresolved = appliance.do("show sender b")
    assert (unresolved["state"], unresolved["sent"], unresolved["up"]) == ("resolving", 0, None)


@pytest.mark.parametrize("kind", ["iface", "owned"])
def test_twamp_senders_come_back_after_their_server(net, tmp_path, kind):
    (tmp_path / "passphrase").write_text("a passphrase\n")
    user = f"user add ann file {tmp_path}/passphrase"
    sites = Sites(net, tmp_path, "listen add 862 twamp-control", "listen add 863 twamp-light", user)
    sites.write(f"open,{sites.far.v4},yes", f"six,{sites.far.v6},x",
                f"sealed,{sites.far.v4},TRUE,encrypted,ann", "light,10.9.0.1:863,no,,,yes",
                header="name,target,TWAMP,TWAMP Mode,user,light")
    gateways = [f"port 0 gateway add {each}" for each in (sites.router.v4, sites.router.v6)]
    appliance = Reflector(sites.near) if kind == "iface" else owned(sites.near, *gateways)
    appliance.do(user)
    appliance.do(f"sender import {sites.sheet} {FAST} dscp af41")
    for name in ("open", "six", "sealed"):
        assert wait_for_replies(appliance, name)["forward"]["dscp"] == "preserved"
    wait_for_replies(appliance, "light")
    sites.far_end.stop()
    wait_for(lambda: appliance.do("show sender sealed")["problem"], "the session to end")
    sites.start_far_end()
    for name in ("open", "six", "sealed"):
        assert wait_for_replies(appliance, name)["problem"] is None
    appliance.do("sender del open")
    wait_for(lambda: sites.far_end.do("show twamp")["connections"] == 2, "the connection to close")


def test_a_twamp_sender_dials_again_when_only_its_probes_go_unanswered(net, tmp_path):
    sites = Sites(net, tmp_path, "listen add 862 twamp-control")
    appliance = Reflector(sites.near, SECONDS, f"sender add a {sites.far.v4} twamp {FAST}",
                          "sender start a")
    wait_for_replies(appliance, "a")
    # A firewall has forgotten this flow. A new session has another port at the reflector.
    (session,) = sites.far_end.sessions()
    sites.router.forward_rules(f"udp dport {session['reflector_port']} drop")
    wait_for_event(appliance, "a", "down")
    wait_for_replies(appliance, "a")


def test_loss_is_not_judged_while_our_own_port_drops_frames(net, tmp_path):
    sites = Sites(net, tmp_path)
    appliance = Reflector(sites.near, SECONDS, "sla set gold loss 1%",
                          f"sender add a 10.9.0.1 {FAST} sla gold", "sender start a")

    def lossy(sla):
        return [each for each in appliance.do("show history a")["intervals"]
                if each["received"] < each["sent"] and each["sla"] == sla]

    wait_for_replies(appliance, "a")
    sites.router.forward_rules("ip saddr 10.9.0.1 numgen inc mod 3 0 drop")
    wait_for(lambda: lossy("broken"), "a broken SLA")
    assert not lossy("none")
    flood = sites.router.socket(socket.AF_INET, socket.SOCK_DGRAM)
    appliance.process.child.send_signal(signal.SIGSTOP)
    for _ in range(10000):
        flood.sendto(bytes(44), (sites.near.v4, 862))
    appliance.process.child.send_signal(signal.SIGCONT)
    assert wait_for(lambda: lossy("none"), "no verdict")[0]["loss"]["reverse"] == 0
