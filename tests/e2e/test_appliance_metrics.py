"""/metrics, as HTTP clients, promtool and Prometheus see it."""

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


def test_the_alert_rules_and_the_manual_name_real_metrics(bad_path):
    page = fetch(bad_path[0].host)[1]
    for path in (ALERTS, SOURCE / "docs/monitoring.md"):
        named = set(re.findall(r"\bstamp_[a-z_]+\b", path.read_text()))
        assert len(named) > 5 and named <= set(re.findall(r"\bstamp_\w+", page))


@needs_prometheus
def test_promtool_accepts_the_page_and_the_rules(bad_path):
    subprocess.run(["promtool", "check", "metrics"], input=fetch(bad_path[0].host)[1], text=True,
                   check=True)
    subprocess.run(["promtool", "test", "rules", SOURCE / "tests/unit/appliance/alerts.yml"],
                   check=True)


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
    (tmp_path / "prometheus.yml").write_text(json.dumps({
        "global": {"scrape_interval": "2s"}, "rule_files": [str(ALERTS)],
        "scrape_configs": [{"job_name": "stamp", "static_configs": [
            {"targets": ["127.0.0.1:9862", "127.0.0.1:9863"]}]}]}))
    fleet.start("prometheus", f"--config.file={tmp_path}/prometheus.yml",
                f"--storage.tsdb.path={tmp_path}/data",
                "--web.listen-address=127.0.0.1:9090").wait_for_output("ready to receive")

    def query(expression):
        answer = fetch(fleet, f"/api/v1/query?query={urllib.parse.quote(expression)}", 9090)[1]
        return sorted(row["value"][1] for row in json.loads(answer)["data"]["result"])
    wait_for(lambda: query("sum(stamp_reflected_total)") == ["21"], "both to be scraped")
    assert query("stamp_reflected_total") == ["10", "11"]
