"""/metrics, as HTTP clients, promtool and Prometheus see it."""

import csv
import http.client
import json
import re
import shutil
import socket
import subprocess
import urllib.parse

import pytest

from harness.packets import Frame, stamp
from harness.process import PATIENCE, SOURCE, wait_for
from harness.reflector import Reflector
from harness.wire import Wire

LISTEN = "metrics listen 127.0.0.1:9862"
ALERTS = SOURCE / "app/package/monitoring/alerts.yml"
DASHBOARD = SOURCE / "app/package/monitoring/dashboard.json"
NULL_PORT = ["--vdev", "net_null0,no-rx=1"]
needs_prometheus = pytest.mark.skipif(
    not (shutil.which("prometheus") and shutil.which("promtool")),
    reason="Prometheus is not in PATH; scripts/test-prometheus runs these")


def fetch(host, target="/metrics", port=9862, address="127.0.0.1", method="GET"):
    """Returns the status and the body."""
    connection = http.client.HTTPConnection(address, port, timeout=PATIENCE)
    try:
        with host.entered():
            connection.request(method, target)
        response = connection.getresponse()
        return response.status, response.read().decode()
    finally:
        connection.close()


def samples(host):
    pairs = [line.rsplit(" ", 1) for line in fetch(host)[1].splitlines() if line[0] != "#"]
    assert len(dict(pairs)) == len(pairs)
    return {name: float(value) for name, value in pairs}


def samples_once(host, name, value):
    return wait_for(lambda: (page := samples(host))[name] == value and page, f"{name} {value}")


def test_counters_are_the_shells_and_traffic_adds_no_series(net):
    wire = Wire(net, LISTEN, "peer set 192.0.2.9/32 access deny")
    before = samples(wire.far)
    wire.send(*(Frame(stamp(), src_port=port, tos=3) for port in range(1, 201)),
              *[Frame(stamp(), src="192.0.2.9")] * 7)
    page = samples_once(wire.far, "stamp_received_total", 207)
    assert page.keys() == before.keys()
    assert [page[f"stamp_{name}"] for name in (
        "reflected_total", "sessions_active", 'ecn_received_total{ecn="ce"}',
        'port_tx_packets_total{port="0"}', 'dropped_total{reason="denied"}')] == [200] * 4 + [7]
    for reason, count in wire.reflector.stats()["dropped"].items():
        assert page[f'stamp_dropped_total{{reason="{reason}"}}'] == count
    clock = wire.reflector.do("show clock")
    assert page["stamp_clock_synchronised"] == clock["synchronised"]
    assert page["stamp_clock_frequency_hertz"] == pytest.approx(clock["frequency_hz"], rel=0.01)
    assert page["stamp_clock_error_seconds"] > 0
    assert 'stamp_sctp_events_total{event="opened"}' in page


def test_twamp_connections_are_counted(net):
    near, far = net.path()
    Reflector(far, LISTEN, "listen add 862 twamp-control")
    near.socket().connect((far.v4, 862))
    page = samples_once(far, "stamp_twamp_connections", 1)
    assert page['stamp_twamp_events_total{event="connections_opened"}'] == 1


@pytest.fixture
def bad_path(net):
    """A sender whose forward path bleaches ECN and loses its probes 3 and 13, of 20."""
    near, router, far = net.path(routers=1)
    router.forward_rules('iifname "near" udp dport 862 numgen inc mod 10 == 3 drop',
                         'iifname "near" ip ecn set not-ect')
    Reflector(far, LISTEN)
    sender = Reflector(near, LISTEN, f"sender add east {far.v4} count 20 interval 5ms ecn ect1")
    sender.do("sender start east")
    wait_for(lambda: sender.do("show sender east")["state"] == "done", "the sender to finish")
    return sender, far


def test_a_senders_delay_loss_and_verdicts(bad_path):
    sender, _ = bad_path
    page, shown = samples(sender.host), sender.do("show sender east")

    def of(name, labels=""):
        return page[f'stamp_sender_{name}{{sender="east"{labels}}}']
    assert [of("sent_total"), of("received_total"), of("lost", ',direction="forward"'),
            of("timeouts_total") - of("late_total")] == [20, 18, 2, 2]
    assert of("state", ',state="done"') == 1
    assert of("verdicts_total", ',direction="forward",field="ecn",verdict="bleached"') == 18
    assert of("verdicts_total", ',direction="reverse",field="ecn",verdict="preserved"') == 18
    assert of("rtt_seconds_count") == 18
    assert of("rtt_seconds_sum") / 18 == pytest.approx(shown["rtt_ns"]["mean"] / 1e9, abs=1e-9)
    assert of("rtt_seconds_bucket", ',le="+Inf"') == 18


def test_http(net):
    host = net.host("far")
    Reflector(host, LISTEN, eal=NULL_PORT)
    assert fetch(host, "/metrics?x=1")[0] == 200 and fetch(host, method="HEAD") == (200, "")
    assert [fetch(host, "/")[0], fetch(host, "/metricsx")[0], fetch(host, method="PUT")[0]] == [
        404, 404, 405]

    def status(request):
        client = host.socket()
        client.connect(("127.0.0.1", 9862))
        client.sendall(request)
        return client.recv(12)[9:]
    head = b"GET /metrics HTTP/1.1\r\nX: "
    assert status(head.ljust(8188, b"x") + b"\r\n\r\n") == b"200"
    assert status(head.ljust(8189, b"x") + b"\r\n\r") == b"431"
    assert status(b"\0\xff\n\n") == b"400"
    silent = [host.socket() for _ in range(33)]
    for client in silent:
        client.connect(("127.0.0.1", 9862))
    assert silent[0].recv(1) == b""
    silent[1].sendall(b"GET /metrics HTTP/1.0\n\n")
    assert silent[1].recv(12) == b"HTTP/1.1 200"


def test_the_listener_moves_or_stays(net):
    host = net.host("far")
    reflector = Reflector(host, LISTEN, eal=NULL_PORT)
    host.socket().bind(("127.0.0.1", 9000))
    assert "in use" in reflector.refuses("metrics listen 127.0.0.1:9000")
    for bad in ("9862", ":9862", "::1:9862", "[::1]", "127.0.0.1:0", "nowhere:1", "192.0.2.1:9862"):
        reflector.refuses(f"metrics listen {bad}")
    assert fetch(host)[0] == 200 and LISTEN in reflector.do("show config")
    reflector.do("metrics listen [::]:9862")
    assert fetch(host, address="::1")[0] == 200 and "[::]:9862" in reflector.do("show config")
    with pytest.raises(OSError):
        host.socket(socket.AF_INET6).bind(("::", 9862))
    reflector.do("metrics off")
    with pytest.raises(ConnectionRefusedError):
        fetch(host)


def test_a_name_stays_inside_its_label(net):
    near, far = net.path()
    far.run("ip", "link", "add", 'a"b\\c', "type", "veth")
    Reflector(far, LISTEN, options=["--iface", 'a"b\\c'])
    assert 'name="a\\"b\\\\c"' in fetch(far)[1]


GOOD, DARK, BLEACHED = 'Zürich "Nord"', "L'Aquila", "São Paulo (2)"
HOSTILE = 'x"} 1\nstamp_forged{a="\\ <b>é</b> .*'


class Monitor:
    """A sender with a sheet of three sites: one is well, one dark, and one bleaches ECN."""

    def __init__(self, net, folder):
        self.host, router, far = net.path(routers=1)
        good, dark, bleached = (f"{far.v4}{n}" for n in range(3))
        far.ip(*(f"addr add {address}/24 dev eth0" for address in (good, dark, bleached)))
        router.forward_rules(f"ip daddr {dark} drop", f"ip daddr {bleached} ip ecn set not-ect")
        with open(folder / "sites.csv", "w", encoding="utf-8", newline="") as sheet:
            csv.writer(sheet).writerows([
                ["Name", "Target", "Sales Region", "sales-region", "Job", "2nd line", "Propriété"],
                [GOOD, good, HOSTILE, "twin", "shop", "yes", "louée"],
                [DARK, dark, "south"], [BLEACHED, bleached, "south"]])
        Reflector(far)
        Reflector(self.host, LISTEN, "sla set gold loss 50% marks preserved",
                  f"history file {folder}/history.db", "set history-interval 1s",
                  f"sender import {folder}/sites.csv sla gold interval 100ms timeout 1s ecn ect1")

    def settled_page(self):
        def settled():
            page = samples(self.host)
            return [page.get(f"stamp_{name}") for name in (
                'sites{state="up"}', 'sites{state="down"}', 'sites_by_sla{sla="met"}',
                'sites_by_sla{sla="broken"}')] == [2, 1, 1, 2]
        wait_for(settled, "each site to be judged")
        return fetch(self.host)[1]


def test_the_alert_rules_and_the_manual_name_real_metrics(net, tmp_path):
    page = Monitor(net, tmp_path).settled_page()
    for path in (ALERTS, DASHBOARD, SOURCE / "docs/monitoring.md"):
        named = set(re.findall(r"\bstamp_[a-z_]+\b", path.read_text()))
        assert len(named) > 5 and named <= set(re.findall(r"\bstamp_\w+", page))


@needs_prometheus
def test_promtool_accepts_the_page_and_the_rules(bad_path):
    subprocess.run(["promtool", "check", "metrics"], input=fetch(bad_path[0].host)[1], text=True,
                   check=True)
    subprocess.run(["promtool", "test", "rules", SOURCE / "tests/unit/appliance/alerts.yml"],
                   check=True)


class Prometheus:
    """A real one, which scrapes these ports of its host."""

    def __init__(self, host, folder, *ports):
        self.host = host
        (folder / "prometheus.yml").write_text(json.dumps({
            "global": {"scrape_interval": "1s"}, "rule_files": [str(ALERTS)],
            "scrape_configs": [{"job_name": "stamp", "static_configs": [
                {"targets": [f"127.0.0.1:{port}" for port in ports]}]}]}))
        host.start("prometheus", f"--config.file={folder}/prometheus.yml",
                   f"--storage.tsdb.path={folder}/data",
                   "--web.listen-address=127.0.0.1:9090").wait_for_output("ready to receive")

    def ask(self, path, parameters):
        status, body = fetch(self.host, f"/api/v1/{path}?{urllib.parse.urlencode(parameters)}",
                             9090)
        assert status == 200, (parameters, body)
        return json.loads(body)["data"]

    def query(self, expression):
        return self.ask("query", {"query": expression})["result"]


@needs_prometheus
def test_prometheus_sums_two_instances(net, tmp_path):
    fleet, senders = net.host("fleet"), [net.host("sender"), net.host("sender")]
    for n, sender in enumerate(senders):
        subnet = net.link(sender, "eth0", fleet, f"eth{n}")
        Reflector(fleet, f"metrics listen 127.0.0.1:{9862 + n}", options=["--iface", f"eth{n}"])
        probe = sender.socket(socket.AF_INET, socket.SOCK_DGRAM)
        for _ in range(10 + n):
            probe.sendto(stamp(), (f"198.18.{subnet}.2", 862))
            probe.recv(100)
    prometheus = Prometheus(fleet, tmp_path, 9862, 9863)

    def query(expression):
        return sorted(row["value"][1] for row in prometheus.query(expression))
    wait_for(lambda: query("sum(stamp_reflected_total)") == ["21"], "both to be scraped")
    assert query("stamp_reflected_total") == ["10", "11"]


def as_grafana_asks(expression, label="sender", value=None):
    """Fills in the dashboard's variables. No value is "All"."""
    pattern = ".*" if value is None else re.sub(r"[\\^$*+?.()|[\]{}/]", r"\\\g<0>", value)
    variables = {"${instance:regex}": ".*", "${label}": label, "${value:regex}": pattern,
                 "$__range": "1h", "$__rate_interval": "1m"}
    return re.sub(r"\$\{.*?\}|\$\w+", lambda name: variables[name[0]], expression)


@needs_prometheus
def test_the_dashboard_shows_an_imported_sheet(net, tmp_path):
    monitor = Monitor(net, tmp_path)
    prometheus = Prometheus(monitor.host, tmp_path, 9862)
    subprocess.run(["promtool", "check", "metrics"], input=monitor.settled_page(), text=True,
                   check=True)
    dashboard = json.loads(DASHBOARD.read_text())
    panels = {panel["title"]: target["expr"]
              for panel in dashboard["panels"] for target in panel["targets"]}
    assert len(panels) == sum(len(panel["targets"]) for panel in dashboard["panels"])

    def rows(title, *chosen):
        return prometheus.query(as_grafana_asks(panels[title], *chosen))

    def senders(title, *chosen):
        return {row["metric"]["sender"] for row in rows(title, *chosen)}
    totals = {"Up": "2", "Down": "1", "Not measured": "0", "SLA broken": "2",
              "Not shown below": "0", "Histories failing": "0"}
    wait_for(lambda: all(map(rows, panels)) and all(
        rows(title)[0]["value"][1] == total for title, total in totals.items()),
        "data in every panel, and the right totals")
    assert {row["metric"]["sender"]: row["value"][1] for row in rows("Sites in trouble")} == {
        DARK: "2", BLEACHED: "1"}
    assert senders("Marks altered now") == {BLEACHED}

    assert senders("Least available", "sales_region", "south") == {DARK, BLEACHED}
    assert senders("Least available", "sales_region", HOSTILE) == {GOOD}
    for name in (GOOD, DARK, BLEACHED):
        assert senders("Least available", "sender", name) == {name}
    for title, expression in panels.items():
        assert "stamp_site_" not in expression or not rows(title, "sales_region", "nowhere")

    labels = rows("Least available", "sender", GOOD)[0]["metric"]
    assert labels == {
        "job": "stamp", "instance": "127.0.0.1:9862", "sender": GOOD, "target": "198.18.2.20",
        "sales_region": HOSTILE, "sales_region_2": "twin", "label_job": "shop",
        "label_2nd_line": "yes", "propri_t": "louée"}
    assert prometheus.query("stamp_forged") == []

    menus = {}
    for variable in dashboard["templating"]["list"]:
        if variable["type"] == "query":
            call = as_grafana_asks(variable["query"], "sales_region")
            metric, label = re.fullmatch(r"label_\w+\((\w+)(?:, (\w+))?\)", call).groups()
            offered = prometheus.ask(f"label/{label}/values" if label else "labels",
                                     {"match[]": metric})
            menus[variable["name"]] = {text for text in offered
                                       if re.match(variable.get("regex", "").strip("/"), text)}
    assert menus == {"instance": {"127.0.0.1:9862"}, "label": labels.keys() - {"job", "instance"},
                     "value": {HOSTILE, "south"}}
