"""The manual's commands work, and print what it shows. CONTRIBUTING.md has the conventions."""

import os

import pytest

from harness.manual import output
from harness.manual.lab import Lab
from harness.manual.links import broken_links, links
from harness.manual.page import Untrue
from harness.manual.parsers import Parsers
from harness.process import SOURCE

DOCS = SOURCE / "docs"
PAGES = [SOURCE / "README.md", *sorted(DOCS.rglob("*.md"))]
FOLLOWED = [PAGES[0], DOCS / "tutorial.md", DOCS / "how-to.md", DOCS / "troubleshooting.md"]


def fenced(text, before="", language=""):
    return f"{before}\n```{language}\n{text}\n```\n"


@pytest.fixture
def page_of(tmp_path):
    def write(text):
        (tmp_path / "page.md").write_text(text)
        return tmp_path / "page.md"
    return write


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="the manual's reflector needs 2 cores")
@pytest.mark.parametrize("page", FOLLOWED, ids=lambda page: page.name)
def test_a_reader_who_follows_the_page_sees_what_it_shows(net, tmp_path, page):
    Lab(net, tmp_path).follow(page)


def test_the_parsers_accept_every_other_example(net, tmp_path):
    parsers, faults = Parsers(net, tmp_path), []
    for page in PAGES:
        faults += parsers.unknown_options(page)
        if page not in FOLLOWED:
            faults += parsers.refused(page)
    if faults:
        pytest.fail("\n".join(["Mend these, or mark a block <!-- not run: REASON -->:", *faults]),
                    pytrace=False)


def test_every_link_leads_somewhere():
    assert [link for page in [*PAGES, SOURCE / "CONTRIBUTING.md"]
            for link in broken_links(page)] == []


def test_the_index_lists_every_page():
    index = DOCS / "README.md"
    assert set(PAGES[1:]) - {index} - {path for path, _ in links(index)} == set()


def test_an_untrue_transcript_fails(net, tmp_path, page_of):
    lab = Lab(net, tmp_path, patience=0)
    silence = "sender# stamp-ping -c 1 -W 10ms 198.51.100.2"
    lab.follow(page_of(fenced(f"{silence}\n...\n1 sent, 0 received, ...\n...",
                              "<!-- status: 1 -->")))
    for text, cause in (
            (fenced("sender# stamp-ping --cuont 1 198.51.100.2\n..."), "ended with 2, not 0"),
            (fenced(f"{silence}\n...\n1 sent, 1 received, ...\n...", "<!-- status: 1 -->"),
             "but printed"),
            (fenced(f"{silence}\n...\nsender# echo $?\n3"), "but printed:\n1"),
            (fenced("sender# stamp-ping --version"), "but printed"),
            (fenced("sender# false | cat\nsender# true"), "ended with 1, not 0"),
            (fenced("sender# echo soon\nnever", "<!-- wait -->"), "but printed"),
            (fenced("sender# true", "<!-- given: router# false -->"), "ended with 1"),
            (fenced("reflector# dpdk-stamp --iface eth7\n..."), "ended with 1"),
            (fenced("stamp-ping 198.51.100.2"), "a host's prompt"),
            (fenced("anything", "<!-- not run -->"), "needs a reason"),
            ("```\nsender# false\n", "cannot read the block"),
            ("Type:\n\n    sender# false\n", "cannot read the block")):
        with pytest.raises(Untrue, match=cause):
            lab.follow(page_of(text))


def test_a_wrong_example_fails(net, tmp_path, page_of):
    parsers = Parsers(net, tmp_path)
    # Each example is right as it stands, and wrong with the second word in place of the first.
    for example, right, wrong in (
            ("$ stamp-ping --dscp ef far.example | jq .\noutput", "ef", "fe"),
            ("sudo stamp-ping --survey \\\n  --key-file /etc/a.key 192.0.2.1", "survey", "serve"),
            ("stamp-ping 192.0.2.1 >log 2>&1 || echo down", "stamp-ping", "stamp-pong"),
            ("$ stamp-report --from 7d history.db", "7d", "7q"),
            ("dpdk-stamp --config /etc/a.conf -e 'listen add 9 stamp'", "add", "plus"),
            ("sudo new/usr/bin/dpdk-stamp --verbose", "verbose", "wordy"),
            ("dpdk-stamp-cli -f two --json show sender core", "show", "view"),
            ("dpdk-stamp-cli --json 'show stats'", "json", "xml"),
            ("# dpdk-stamp-self-test -a 0000:01:00.0 -- --cable 10ns", "10ns", "10m2"),
            ("# dpdk-stamp-prepare-host --dry-run eth9", "dry-run", "wet-run"),
            ("# dpdk-stamp-check-host --cpus 1 eth9", "cpus", "cores"),
            ("# A comment.\npeer set 10.0.0.0/8 auth acme rate 5pps", "5pps", "5xyz"),
            ("stamp> sender start core", "start", "begin"),
            ("stamp> peer del 10.0.0.0/33\nerror: ...", "error", "done"),
            ("# /etc/dpdk-stamp/drivers/tap.conf\nclock-read-error 5ns", "clock", "watch"),
            ("scripts/package out", "package", "parcel"),
            ("meson setup 'build'", "'build'", "'build")):
        assert list(parsers.refused(page_of(fenced(example)))) == []
        assert list(parsers.refused(page_of(fenced(example.replace(right, wrong))))), example
    assert list(parsers.refused(page_of(fenced("SELECT nothing_ FROM senders", language="sql"))))
    assert list(parsers.refused(page_of(fenced("a diagram", language="text"))))
    assert list(parsers.refused(page_of(fenced("iommu=pt"))))
    assert not list(parsers.refused(page_of(fenced("a diagram", "<!-- not run: a diagram -->"))))
    assert list(parsers.unknown_options(page_of("Try `stamp-ping\n--serve`.")))
    assert broken_links(page_of("# Here\n[a](#here) [b](#there) [c](gone.md)")) == [
        "page.md: page.md#there", "page.md: gone.md#"]


@pytest.mark.parametrize("shown, printed, same", [
    ("rtt=84.1 us fwd=EF", "rtt=1.149 ms   fwd=EF", True),
    ("3 sent, 3 received", "14 scheduled, 2 skipped, 12 sent, 12 received", True),
    ("2026-12-19T02:10:04+00:00 Bern up", "2027-01-01T00:00:00.125+00:00 Bern up", True),
    ("first\n...\nla ... st", "first\n\nmore\nla and st", True),
    ("3 received, 0 lost", "3 received, 1 lost", False),
    ("loss 0 %", "loss 0.5 %", False),
    ("fwd=EF/ECT(1)", "fwd=EF/ECT(0)", False),
    ("sending AF41", "sending AF42", False),
    ("from 192.0.2.1", "from 192.0.2.2", False),
    ("port 862", "port 863", False),
    ("after hop 1", "after hop 2", False),
    ("3", "4", False),
    ("ECT(1) ........", "ECT(1) ....b...", False),
    ("first", "first\nsecond", False),
])
def test_only_times_and_counts_may_differ(shown, printed, same):
    assert output.matches(shown.splitlines(), printed) == same


def test_the_lab_is_not_removed_under_a_running_program(net, tmp_path):
    lab = Lab(net, tmp_path)
    assert "already up" in lab.script("up").stdout
    refusal = lab.script("router", "sh", "-c", f"'{SOURCE}/scripts/lab' down; true")
    assert "still runs on router" in refusal.stdout
    assert lab.script("sender", "ip", "address").stdout.count("192.0.2.2/24") == 1
