"""What the HTML pages say first, and whether a reader can see all of it."""

import html
import os
import re
import signal
import subprocess

import pytest

from harness import report
from harness.browser import Browser
from harness.made_history import History
from harness.mock_reflector import MockReflector
from harness.network import Network
from harness.ping import ping, ping_text
from harness.process import PATIENCE, program, wait_for
from harness.site import Site
from harness.twamp import PASSPHRASE, SERVER, login

MARKED = ("--dscp", "ef", "--ecn", "ect1")
QUICK = ("-c", 3, "-i", "1ms", "-W", PATIENCE)
LOCAL = "127.0.0.1"


def text_of(markup):
    return html.unescape(re.sub("<[^>]*>", "", markup)).replace("\xa0", " ").strip()


class Page:
    def __init__(self, path):
        self.path, self.source = path, path.read_text()
        self.findings = [
            (level, text_of(item))
            for level, items in re.findall(r'<ul class="(\w+)">(.*?)</ul>', self.source)
            for item in re.findall("<li>(.*?)</li>", items)]
        self.facts = {name: text_of(value) for name, value in
                      re.findall("<dt>(.*?)</dt><dd[^>]*>(.*?)</dd>", self.source)}

    def said(self, level):
        return "\n".join(text for its, text in self.findings if its == level)

    def rows(self, table):
        body = re.search(f'<table id="{table}".*?<tbody>(.*?)</tbody>', self.source, re.S)[1]
        return [[text_of(cell) for cell in re.findall("<t[dh][^>]*>(.*?)</t[dh]>", row)]
                for row in body.splitlines() if row]


@pytest.fixture
def host(net):
    return net.host("alone")


def measure(host, folder, *arguments, status=0):
    (folder / "page.html").unlink(missing_ok=True)
    result = ping(host, "--report", folder / "page.html", *arguments, status=status)
    return Page(folder / "page.html"), result


def test_heavy_loss_comes_first_and_bars_count_whole_replies(host, tmp_path):
    def answer_one_in_nine(exchange):
        exchange.copies = int(exchange.request[3] % 9 == 0)
    MockReflector(host, quirk=answer_one_in_nine)
    page, result = measure(host, tmp_path, "-c", 90, "-i", "1ms", "-W", 0.2, *MARKED, LOCAL)
    lost = 90 - result["received"]
    assert page.findings[0][0] == "fault"
    assert page.findings[0][1].startswith(f"{lost / 0.9:.3g} % loss: {lost} of 90 probes")
    assert "too few to rule out" in page.said("caution")
    assert page.source.index("% loss") < page.source.index('class="tag preserved"')
    bars = [(float(height), int(count)) for height, count in
            re.findall(r'<rect [^>]*height="([\d.]+)"><title>(\d+) ', page.source)]
    assert sum(count for _, count in bars) == result["received"]
    assert all(height / count == pytest.approx(bars[0][0] / bars[0][1], rel=0.01)
               for height, count in bars)


def test_silence_and_unknown_verdicts_earn_no_green(host, tmp_path):
    page, _ = measure(host, tmp_path, "-c2", "-i1ms", "-W10ms", LOCAL, status=1)
    assert page.findings[0] == (
        "fault", "No reply came from the reflector: 2 of 2 probes lost (100 %).")
    assert not page.said("good") and "<table" not in page.source
    page, _ = measure(host, tmp_path, "--twamp", "-c1", LOCAL, status=1)
    assert page.said("fault").startswith("No probe was sent") and "refused" in page.said("fault")
    MockReflector(host)
    page, _ = measure(host, tmp_path, *QUICK, LOCAL)
    assert "bleaching was not tested" in page.said("figure")
    assert "preserved" not in page.said("good") and "tag preserved" not in page.source
    page, _ = measure(host, tmp_path, *QUICK, *MARKED, "--no-cos", LOCAL)
    assert "forward: ECN unknown" in page.said("caution")


@pytest.mark.parametrize("count, cut_short", [(("-c", 100000), True), ((), False)])
def test_an_interrupted_run_says_so(host, tmp_path, count, cut_short):
    mock = MockReflector(host)
    process = host.start(program("stamp-ping"), *count, "-i1ms", "--report", tmp_path / "p", LOCAL)
    wait_for(lambda: mock.exchanges, "a probe")
    process.wait_for_output("bytes from")
    assert process.stop(signal.SIGINT) == 0
    assert ("was interrupted" in Page(tmp_path / "p").said("caution")) == cut_short


def test_the_page_names_both_ends_the_time_and_a_command_to_paste(host, tmp_path):
    MockReflector(host)
    path = tmp_path / "it's <b> $(a) \"b\".html"
    csv = os.fsencode(tmp_path) + b"/line\nbreak\xff\\1"
    words = ["127.0.0.7", "-c1", "-W", "30", "--report", str(path), "--csv", os.fsdecode(csv),
             "--source-port=4000"]
    host.run(program("stamp-ping"), *words, "-S", "127.0.0.5", "-q", check=False,
             env=os.environ | {"TZ": "XST-5:30"})
    facts = Page(path).facts
    assert (facts["From"], facts["To"]) == ("127.0.0.5, UDP port 4000", "127.0.0.7, UDP port 862")
    assert re.fullmatch(r"[\d-]{10} [\d:]{8} UTC \([\d-]{10} [\d:]{8} \+0530\)", facts["Start"])
    assert facts["Version"] == ping_text(host, "--version").stdout.strip()
    pasted = subprocess.check_output(["bash", "-c", r"printf '%s\0' " + facts["Command"]])
    assert os.fsdecode(pasted).split("\0")[:-4] == ["stamp-ping", *words]


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    """A page of each kind, from a path that bleaches EF on the way out."""
    if os.geteuid() != 0:
        pytest.skip("making network namespaces needs root")
    folder, net, made = tmp_path_factory.mktemp("pages"), Network(), {}
    calls = {
        "plain": (*QUICK, *MARKED),
        "survey": ("--survey", "-i", "100us"),
        "locate": ("--locate", "-i", "1ms"),
        "compare": ("--compare-ecn", "-c", 90, "-i", "1ms", "--dscp", "ef"),
        "capacity": ("--capacity", "--max-rate", "2Mbit"),
        "paths": ("--paths", 3, "--source-port", 4000, "-c", 30, "-i", "2ms", *MARKED),
        "twamp": ("--twamp", *QUICK, *login(folder)),
        "sctp": ("--sctp", "-p", 5000, "--dscp", "ef"),
    }
    with net.cleanup:
        site = Site(net, "listen add 862 stamp", "listen add 5000 sctp-ecn", *SERVER,
                    "peer set 198.18.1.0/24 asymmetric on asymmetric-rate 10Mbit")
        site.router.forward_rules("udp sport { 4000, 4002 } accept",
                                  "iifname near ip dscp ef ip dscp set cs0")
        for name, call in calls.items():
            result = ping(site.near, *call, "--report", folder / f"{name}.html", site.far.v4)
            made[name] = Page(folder / f"{name}.html")
            made[name].result = result
    history = History(folder / "history.db")
    long = history.site("Zürich" + "-Oerlikon" * 12, range(90), "2001:db8:1234:5678:9abc:def0:1:2",
                        {"region": "north"}, lost=7, sla=2, forward_ecn=2, synchronised=0)
    history.outage(long, 600, 900)
    for number in range(11):
        history.site(f"Bern {number}", [0])
    report.run("--html", folder / "sla.html", history)
    return made | {"sla": Page(folder / "sla.html")}


def test_each_diagnosis_shows_its_own_result(pages):
    for name, page in pages.items():
        assert page.facts["Command"].startswith("stamp-") and "Version" in page.facts
        if name != "sla":
            assert page.facts["From"].startswith("198.18.1.1, ")
            assert page.facts["To"].startswith("198.18.2.2, ")
    assert pages["survey"].findings[0] == ("fault", "forward: EF arrives as CS0")
    assert "reverse: every DSCP value is preserved" in pages["survey"].said("good")
    assert pages["survey"].rows("faults") == [
        ["forward: DSCP bleached", "EF", "any ECN", "CS0", "all"]]
    assert [row[:3] for row in pages["locate"].rows("hops")] == [
        ["1. 198.18.1.2", "EF", "ECT(1)"], ["2. 198.18.2.2 (the reflector)", "CS0", "ECT(1)"]]
    assert "EF becomes CS0" in pages["locate"].findings[0][1]
    assert "% loss" not in pages["locate"].source
    assert [row[:2] for row in pages["compare"].rows("classes")] == [
        ["Not-ECT", "30"], ["ECT(0)", "30"], ["ECT(1)", "30"]]
    assert "forward: DSCP bleached" in pages["compare"].said("fault")
    assert [(row[1], row[3]) for row in pages["capacity"].rows("trains")] == [
        tuple(f"{train[key] / 1e6:.2f}" if train[key] else "-"
              for key in ("offered_bps", "delivered_bps"))
        for train in pages["capacity"].result["capacity"]["trains"]]
    assert [(row[0], row[7]) for row in pages["paths"].rows("flows")][1] == (
        "Port 4001 differs", "bleached")
    assert "source port 4001" in pages["paths"].said("fault")
    assert pages["twamp"].facts["Mode"] == pages["twamp"].result["twamp"]["mode"]
    assert PASSPHRASE not in pages["twamp"].source
    assert pages["sctp"].findings[0] == ("fault", "forward: DSCP bleached")
    assert pages["sctp"].rows("association")[0][2:4] == ["bleached", "preserved"]


@pytest.fixture
def browser(tmp_path):
    browser = Browser(tmp_path / "profile")
    yield browser
    browser.close()


def test_nothing_is_off_the_edge_of_a_screen_or_of_paper(pages, browser):
    for name, page in pages.items():
        browser.open(page.path)
        for view in (360,), (768,), (1000,), (700, "print"):
            browser.show(*view)
            assert browser.cut_off() == [], (name, view)
    paper = "getComputedStyle(document.body).backgroundColor"
    browser.show(700, "print", "dark")
    assert browser.evaluate(paper) == "rgb(255, 255, 255)"
    browser.show(360, "screen", "dark")
    assert browser.evaluate(paper) != "rgb(255, 255, 255)"
    assert "%" in browser.evaluate("document.querySelector('a.row').innerText")
    sites = "[...document.querySelectorAll('.site > div')].map(site => site.checkVisibility())"
    assert browser.evaluate(sites).count(False) == 2
    browser.show(700, "print")
    assert browser.evaluate(sites) == [True] * 12
    browser.evaluate("document.querySelector('table').style.minWidth = '800px'")
    assert browser.cut_off(), "the check must be able to fail"


def test_a_limit_is_a_finding_for_stamp_and_for_sctp(net, tmp_path):
    site = Site(net, "listen add 862 stamp", "listen add 862 sctp-ecn")
    site.router.forward_rules("udp dport 862 numgen inc mod 4 1 drop")
    limits = ("--max-rtt", "1ns", "--max-variation", "100s", site.far.v4)
    sctp = ("--sctp", "-c", 10, "-W", PATIENCE)
    for call in (sctp, ("-c", 8, "-i", "1ms", "-W", "500ms", "--max-loss", "0.5%")):
        page, _ = measure(site.near, tmp_path, *call, *limits, status=4)
        assert "The limit of 1ns on round-trip time at p99 was exceeded." in page.said("fault")
        assert "The limit of 100s on variation at p99 was met." in page.said("good")
    assert "The limit of 0.5% on loss was exceeded." in page.said("fault")

    piped = ping_text(site.near, *sctp, "--report", "-", site.far.v4)
    assert piped.stdout.startswith("<!DOCTYPE") and piped.stdout.endswith("</html>\n")
    full = ping_text(site.near, *sctp, "--report", "/dev/full", site.far.v4, status=2)
    assert "No space left on device" in full.stderr and "completed" in full.stdout
