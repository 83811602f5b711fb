"""stamp-ping's command line and output, and how it copes with odd reflectors."""

import csv
import html.parser
import os
import pty
import select
import shutil
import signal
import struct

import pytest

from harness.mock_reflector import MockReflector, tlvs
from harness.ping import ping, ping_text, verdicts
from harness.process import PATIENCE, program, wait_for

QUICK = ("-c", 3, "-i", "1ms", "-W", PATIENCE)
MARKED = ("--dscp", "ef", "--ecn", "ect1")
PRESERVED = ("preserved",) * 4
LOCAL = "127.0.0.1"


@pytest.fixture
def host(net):
    return net.host("alone")


@pytest.mark.parametrize("version, address", [(4, LOCAL), (6, "::1")])
def test_a_line_for_each_reply_and_a_summary(host, version, address):
    mock = MockReflector(host, version)
    lines = ping_text(host, *QUICK, *MARKED, "--reply-dscp", "AF41", "-s", 200, address).stdout
    assert lines.count(f"200 bytes from {address}: seq=") == 3
    assert "fwd=EF/ECT(1) rev=AF41/ECT(1)" in lines
    assert "3 sent, 3 received, 0 lost" in lines
    assert "reverse: DSCP preserved (AF41), ECN preserved (ECT(1))" in lines
    assert [(seen.request_tos, seen.request[:4]) for seen in mock.exchanges] == [
        (0xb9, struct.pack("!I", n)) for n in range(3)]


def test_runs_without_privilege(host):
    MockReflector(host)
    bare = ("setpriv", "--bounding-set=-all", "--inh-caps=-all", program("stamp-ping"))
    assert "3 received" in host.run(*bare, *QUICK, LOCAL).stdout
    assert "needs root or CAP_NET_RAW" in host.run(*bare, "--locate", LOCAL, check=False).stderr


def test_source_interface_and_link_local(net):
    sender, far = net.path()
    sender.ip("addr add fe80::1/64 dev eth0 nodad", "addr add 198.18.1.9/24 dev eth0")
    far.ip("addr add fe80::2/64 dev eth0 nodad")
    v4, _ = MockReflector(far, 4), MockReflector(far, 6)
    assert ping(sender, *QUICK, "fe80::2%eth0")["received"] == 3
    assert ping(sender, *QUICK, "-I", "eth0", "fe80::2")["received"] == 3
    ping(sender, *QUICK, "-S", "198.18.1.9", "--source-port", 4000, far.v4)
    assert {seen.peer for seen in v4.exchanges} == {("198.18.1.9", 4000)}


@pytest.mark.parametrize("arguments, cause", [
    ("", "name the reflector's host"),
    ("--bogus ::1", "option --bogus"),
    ("::1 -c", "-c needs a value"),
    ("-c 0 ::1", "--count: '0' is not a whole number from 1"),
    ("--dscp 64 ::1", "not a DSCP"),
    ("--ecn ect2 ::1", "not an ECN value"),
    ("-s 20 ::1", "must be from 52"),
    ("-s 54 ::1", "use size 52, or 56 or more"),
    ("-4 ::1", "has no IPv4 address"),
    ("bad..name", "unknown host 'bad..name'"),
    ("fe80::1", "link-local"),
    ("-I nope0 ::1", "interface 'nope0'"),
    ("198.18.0.1", "Network is unreachable"),
    ("--survey --locate ::1", "cannot be combined with --survey"),
    ("--survey -c 5 ::1", "--count cannot be combined"),
    ("--light --location ::1", "no TLVs"),
    ("--no-congestion-response ::1", "needs a time limit"),
    ("--no-reply --reply-count 2 ::1", "both for no reply"),
    ("--return-labels 1,2,3,4,5,6,7,8,9 ::1", "at most 8"),
    ("--key-file /nonexistent ::1", "/nonexistent"),
    ("--report /nonexistent/a.html ::1", "cannot write /nonexistent/a.html"),
])
def test_a_wrong_call_names_its_cause(host, arguments, cause):
    done = ping_text(host, *arguments.split(), status=2)
    assert cause in done.stderr and done.stdout == ""


def test_network_errors_name_their_cause(net):
    sender, router, far = net.path(routers=1)
    router.ip("link set far mtu 1300")
    brief = ("-c", 2, "-i", "10", "ms", "-W", "200ms")
    for address, fits in ((far.v4, 1272), (far.v6, 1252)):
        assert "port unreachable" in ping_text(sender, *brief, address, status=1).stderr
        assert "MTU of 1500" in ping_text(sender, "-s", 1600, address, status=2).stderr
        error = ping(sender, "-c1", "-W.5", "-s", 1400, address, status=1)["error"]
        assert f"MTU of 1300; use -s {fits} or less" in error
    assert "port unreachable" in ping(sender, "--survey", "-W", 99, far.v4, status=1)["error"]
    assert "TTL exceeded" in ping(sender, *brief, "-t", 1, far.v4, status=1)["error"]


def test_probes_that_never_left_are_not_called_sent(host):
    host.run("nft", "add table ip t; add chain ip t out { type filter hook output priority 0; };"
             "add rule ip t out udp dport 862 drop")
    result = ping(host, *QUICK, LOCAL, status=1)
    assert (result["sent"], result["skipped_by_cause"]["unsent"]) == (0, 3)
    assert sum(result["loss"].values()) == 0 and "cannot send" in result["error"]


def test_ctrl_c_prints_the_summary(host):
    MockReflector(host)
    process = host.start(program("stamp-ping"), "-i", "0.01", LOCAL)
    process.wait_for_output("seq=2")
    assert process.stop(signal.SIGINT) == 0
    assert "stamp-ping statistics" in process.output


def test_progress_is_shown_on_a_terminal(host):
    MockReflector(host)
    ours, theirs = pty.openpty()
    host.start("sh", "-c", 'exec "$@" 2>&0', "sh", program("stamp-ping"), "-qi.05", LOCAL,
               stdin=theirs)
    wait_for(lambda: select.select([ours], [], [], 0)[0], "progress")
    assert b" s: " in os.read(ours, 200)
    os.close(theirs)
    os.close(ours)


def test_csv_has_a_row_for_each_packet(host, tmp_path):
    def quirk(exchange):
        exchange.copies = {1: 0, 2: 2}.get(exchange.request[3], 1)
    MockReflector(host, quirk=quirk)
    (tmp_path / "a.csv").write_text("from an earlier run\n")
    ping(host, "-c", 4, "-i", "1ms", "-W", 1, *MARKED, "--csv", tmp_path / "a.csv", LOCAL)
    with open(tmp_path / "a.csv") as file:
        rows = list(csv.DictReader(file))
    assert [(row["sequence"], row["status"]) for row in rows] == [
        ("0", "ok"), ("2", "ok"), ("2", "duplicate"), ("3", "ok"), ("1", "lost")]
    first = {name: int(cell) for name, cell in rows[0].items() if cell.lstrip("-").isdigit()}
    assert first["rtt_ns"] == first["forward_ns"] + first["reverse_ns"] == (
        first["received_ns"] - first["sent_ns"] - first["residence_ns"])
    assert (first["forward_dscp"], first["reverse_ecn"], rows[-1]["reverse_ecn"]) == (46, 1, "")


def rfc8972(exchange):
    exchange.reply[50:52] = b"\0\0"
    exchange.tos &= 0xfc


def without_tlvs(exchange):
    exchange.reply[44:] = exchange.request[44:]
    exchange.tos = 0


def twamp_light(exchange):
    exchange.reply[14:16] = b"\0\0"
    exchange.reply[44:] = bytes(len(exchange.request) - 44)


def shifted_cos(exchange):
    exchange.reply[48:52] = bytes([exchange.request[48], exchange.request_tos, 0, 0])


def cut_to(length):
    def quirk(exchange):
        del exchange.reply[length:]
    return quirk


def no_clock(exchange):
    exchange.reply[4:12] = exchange.reply[16:24] = bytes(8)


UNKNOWN = ("unknown",) * 4


@pytest.mark.parametrize("quirk, note, expected", [
    (rfc8972, "no_reverse_ecn", ("preserved",) * 3 + ("unknown",)),
    (without_tlvs, "no_cos", UNKNOWN),
    (twamp_light, "zero_ssid", UNKNOWN),
    (shifted_cos, "cos_layout", UNKNOWN),
    (cut_to(38), "short_reply", UNKNOWN),
    (cut_to(14), "short_reply", UNKNOWN),
    (no_clock, "zero_timestamp", PRESERVED),
])
def test_an_odd_reflector_is_named_and_the_path_is_not_blamed(host, quirk, note, expected):
    MockReflector(host, quirk=quirk)
    result = ping(host, *QUICK, *MARKED, "--fail-on-change", LOCAL)
    assert (result["received"], verdicts(result)) == (3, expected)
    assert result["notes"][note]["replies"] == 3
    assert 0 <= result["rtt_ns"]["min"] <= result["rtt_ns"]["max"] < result["elapsed_ns"]
    status = 5 if expected == UNKNOWN else 0  # such a survey has measured nothing
    assert not ping(host, "--survey", "-i", "100us", LOCAL, status=status)["altered"]


def test_light_does_not_take_a_missing_field_for_bleaching(host):
    MockReflector(host)
    result = ping(host, *QUICK, *MARKED, "--light", LOCAL)
    assert verdicts(result) == UNKNOWN and "no_tos_field" in result["notes"]


def test_an_access_report_is_repeated_until_it_returns(host):
    def lose_two(exchange):
        exchange.copies = int(exchange.request[3] >= 2)
    mock = MockReflector(host, quirk=lose_two)
    ping(host, "-c1", "-W.3", "--access-report", "non-3gpp:unavailable", "--access-timer", "200ms",
         LOCAL)
    reports = [value for seen in mock.exchanges for _, kind, value in tlvs(seen.request)
               if kind == 6]
    assert 3 <= len(reports) <= 5 and set(reports) == {b"\x20\x02\0\0"}


class Page(html.parser.HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.elements = []
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.elements.append((tag, dict(attrs)))

    def all(self, wanted):
        return [attributes for tag, attributes in self.elements if tag == wanted]


def test_the_report_stands_alone_and_opens_in_a_browser(host, tmp_path):
    def drop_ect1(exchange):
        exchange.tos &= 0xfc if exchange.tos & 3 == 1 else 0xff
    MockReflector(host, quirk=drop_ect1)
    report = tmp_path / "report.html"
    ping(host, "--survey", "-i", "200us", "--report", report, LOCAL)
    page = Page(report.read_text())
    assert not [a for _, a in page.elements if "src" in a or a.get("href", "data:,") != "data:,"]
    if not shutil.which("chromium"):
        pytest.skip("chromium is not installed")
    shown = host.run("chromium", "--headless", "--no-sandbox", "--disable-gpu",
                     "--disable-background-networking", f"--user-data-dir={tmp_path}/profile",
                     "--dump-dom", report.as_uri()).stdout
    page = Page(shown)
    assert "<li>reverse: ECT(1) is bleached</li>" in shown
    cells = [cell["class"] for cell in page.all("td")]
    assert (cells.count("bleached"), cells.count("preserved")) == (64, 448)
    assert [svg["id"] for svg in page.all("svg")] == ["timeline", "distribution"]
    assert page.all("circle") and page.all("rect")


def test_a_host_name_stays_text_in_the_report(host, tmp_path):
    name, report = "<b>&\"x", tmp_path / "report.html"
    # A whole /etc, because a bare system has no /etc/hosts to mount over.
    (etc := tmp_path / "etc").mkdir()
    (etc / "hosts").write_text(f"{LOCAL} {name}\n")
    (etc / "nsswitch.conf").write_text("hosts: files\n")
    MockReflector(host)
    host.run("unshare", "--mount", "sh", "-c", 'mount --bind "$0" /etc && exec "$@"',
             etc, program("stamp-ping"), *QUICK, "--report", report, name)
    assert name in html.unescape(report.read_text()) and not Page(report.read_text()).all("b")
