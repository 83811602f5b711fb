"""stamp-report, on history files that the tests make themselves."""

import csv
import html.parser
import io
import os
import shutil
import time
import unicodedata

import pytest

from harness.made_history import MS, S, START, History
from harness.report import run, senders

ZURICH = "CET-1CEST,M3.5.0,M10.5.0/3"


@pytest.fixture
def history(tmp_path):
    return History(tmp_path / "a.db")


@pytest.fixture
def other(tmp_path):
    return History(tmp_path / "b.db")


def outages(site):
    return [(outage["from"][11:19], outage["to"] and outage["to"][11:19], outage["end"])
            for outage in site["outages"]]


class Page(html.parser.HTMLParser):
    def __init__(self, *arguments):
        super().__init__()
        self.tags, self.links, self.ids, self.text = set(), set(), set(), ""
        self.source = run("--html", "-", *arguments).stdout
        self.feed(self.source)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links |= {value for name, value in attributes if name in ("href", "src")}
        self.ids |= {value for name, value in attributes if name == "id"}

    def handle_data(self, data):
        self.text += data


def test_figures_are_merged_exactly(history):
    site = history.sender("Zürich", sla="gold loss 1%", labels={"region": "north"})
    history.interval(site, 0, sla=1, forward_ecn=1, reverse_ecn=1)
    history.interval(site, 60, lost=40, rtt=50 * MS, forward_lost=30, reverse_lost=4, sla=2,
                     broken_limits=12, forward_ecn=2, forward_ecn_altered=20)
    history.interval(site, 600, sla=1, forward_ecn=1, measured=30 * S)
    history.outage(site, 64, 94)
    history.event(site, 61.5, "marks_changed", "forward ECN: preserved to bleached")
    [found] = senders(history)
    expected = dict(
        name="Zürich", target="192.0.2.7", labels={"region": "north"}, sla="broken",
        broken=["loss", "availability"], intervals_judged=3, intervals_broken=1, availability=0.8,
        sent=180, received=140, loss=dict(forward=30, reverse=4, unknown=6),
        rtt_ns=dict(min=9 * MS, mean=round(2200 * MS / 140), max=52 * MS, worst_p99=51 * MS,
                    worst_pdv=2 * MS, samples=140),
        clock=dict(synchronised=True, error_ns=MS),
        outages=[{"from": "2026-12-19T00:01:04+00:00", "to": "2026-12-19T00:01:34+00:00",
                  "duration_ns": 30 * S, "began_earlier": False, "end": "up"}],
        events=[dict(at="2026-12-19T00:01:01.500+00:00", kind="marks_changed",
                     detail="forward ECN: preserved to bleached")])
    assert {key: found[key] for key in expected} == expected
    assert [found[way]["ecn"] for way in ("forward", "reverse")] == ["bleached", "preserved"]


def test_what_was_not_measured_is_null(history):
    history.sender("idle")
    history.outage(history.site("dark", [0], lost=60, measured=50 * S), 0, 60, ended=False)
    dark, idle = senders(history)
    assert (dark["availability"], dark["rtt_ns"]["mean"], dark["clock"]) == (0, None, None)
    assert (idle["availability"], idle["sla"], idle["from"]) == (None, "none", None)
    assert "Nothing was measured" in run("--from", "2027-01-01", history).stdout
    assert "Nothing was measured" in Page("--from", "2027-01-01", history).text


def test_worst_come_first(history):
    history.site("fast", [0], sla=1)
    history.site("slow", [0], sla=1, rtt=90 * MS)
    history.site("lossy", [0], sent=1000, lost=1)
    history.site("bleached", [0], forward_ecn=2)
    history.outage(history.site("dark", [0]), 0, 30)
    history.site("broken", [0], sla=2)
    history.outage(history.site("both", [0], sla=2), 0, 5)
    order = "both broken dark bleached lossy slow fast".split()
    assert [site["name"] for site in senders(history)] == order
    assert [line.split()[0] for line in run(history).stdout.splitlines()[4:11]] == order
    assert sorted(order, key=lambda name, page=Page(history).source: page.index(
        f"<span>{name}</span>")) == order


def test_outages_are_clipped_to_the_intervals_included(history):
    history.outage(history.site("a", [0, 1, 2, 4, 5]), 30, 270)
    assert senders(history)[0]["availability"] == 0.4
    [site] = senders("--from", "2026-12-19T00:00:40", "--to", "2026-12-19T00:03", history)
    assert (site["availability"], site["sent"]) == (0, 120)
    assert outages(site) == [("00:01:00", "00:03:00", "clipped")]
    assert site["outages"][0]["began_earlier"]
    [site] = senders("--from", "2026-12-19T00:05", history)
    assert (site["availability"], site["outages"]) == (1, [])


def test_only_the_last_thing_measured_still_lasts(history):
    site = history.site("a", [0], lost=50)
    history.outage(site, 10, 59, ended=False)
    assert outages(senders(history)[0]) == [("00:00:10", None, "lasts")]
    assert "Still down" in run(history).stdout
    history.interval(site, 600)
    for period in [], ["--to", "2026-12-19T00:05"]:
        assert outages(senders(*period, history)[0]) == [("00:00:10", "00:00:59", "unknown")]
    assert "its end is not known" in Page(history).text


def test_a_later_outage_or_file_ends_an_open_one(history, other):
    site = history.site("a", [0, 5], lost=60)
    history.outage(site, 0, 59, ended=False)
    history.outage(site, 300, 359, ended=False)
    assert [end for *_, end in outages(senders(history)[0])] == ["unknown", "lasts"]
    other.site("a", [10])
    for period in [], ["--to", "2026-12-19T00:08"]:
        assert [end for *_, end in outages(senders(*period, history, other)[0])] == ["unknown"] * 2


def test_a_file_counts_once(history, tmp_path):
    history.site("a", [0, 1])
    history.db.close()
    (tmp_path / "link.db").symlink_to(history)
    shutil.copy(history, tmp_path / "copy.db")
    found = senders(history, history, tmp_path / "link.db", tmp_path / "copy.db")
    assert [site["sent"] for site in found] == [120]


def test_one_name_is_one_path_only_if_one_file_continues_the_other(history, other):
    for name, here, there, target in [
        ("takes turns", [0, 4], [1, 2], "192.0.2.7"),
        ("at once", [0, 1], [1, 2], "192.0.2.7"),
        ("elsewhere", [0], [1], "192.0.2.8"),
    ]:
        history.site(name, here)
        other.site(name, there, target, rtt=20 * MS)
    history.interval(history.site("handed over", [0]), 60, sent=20, measured=20 * S)
    site = other.site("handed over", [2])
    other.interval(site, 60, sent=30, measured=30 * S)
    assert sorted((site["name"], site["sent"], len(site["files"]))
                  for site in senders(history, other)) == [
        *[("at once", 120, 1)] * 2, *[("elsewhere", 60, 1)] * 2, ("handed over", 170, 2),
        ("takes turns", 240, 2)]
    table = run("a.db", "b.db", cwd=history.path.parent).stdout
    assert "at once (b.db)" in table and "elsewhere (192.0.2.8)" in table


def test_reads_while_another_writes(history):
    site = history.site("a", [0])
    history.db.execute("BEGIN IMMEDIATE")
    history.interval(site, 60)
    assert senders(history)[0]["sent"] == 60
    history.db.execute("COMMIT")
    assert senders(history)[0]["sent"] == 120


@pytest.mark.parametrize("text, hours_left", [
    ("2026-12-19", 6), ("2026-12-19T02:00", 4), ("2026-12-19 02:00:00", 4), ("2026-12-19T02", 4),
    ("2026-12-19T02:00Z", 3), ("20261219T020000Z", 3), ("2026-12-19T02:00:00.001+00:00", 2),
    ("2026-12-18T20:30-05:30", 3), ("2026-12-19T04:00+0200", 3), ("2026-12-18T24:00Z", 5),
    ("0001-01-01", 7),
])
def test_times(history, text, hours_left):
    history.site("a", range(-120, 300, 60), sent=1)
    assert senders("--from", text, history, zone=ZURICH)[0]["sent"] == hours_left


def test_times_ago(history):
    site = history.sender("a")
    for hours in 0.5, 12, 100, 200:
        history.interval(site, int(time.time() - hours * 3600) - START, sent=1)
    assert [senders("--from", ago, "--to", "now", history)[0]["sent"]
            for ago in ("5min", "1.5h", "24h", "7d", "2w", "99999999d")] == [0, 1, 2, 3, 4, 4]


def test_a_rolled_up_hour_that_is_cut_is_mentioned(history):
    history.interval(history.sender("a"), 0, length=3600)
    assert "is left out" in run("--from", "2026-12-19T00:10", history).stderr
    assert run("--from", "2026-12-19T01:00", history).stderr == ""


def test_sites_can_be_chosen(history):
    for name, region in ("Bern 1", "west"), ("Bern [2]", "north"), ("Chur", "north"):
        history.site(name, [0], labels={"Region": region})
    for options, names in [
        (["--site", "bern*"], ["Bern 1", "Bern [2]"]),
        (["--site", "Bern [2]", "--site", "Chur"], ["Bern [2]", "Chur"]),
        (["--label", "region=north", "--site", "B*"], ["Bern [2]"]),
    ]:
        assert [site["name"] for site in senders(*options, history)] == names


@pytest.mark.parametrize("arguments, cause", [
    ("", "name a history file"),
    ("absent.db", "absent.db: No such file"),
    (".", "not a regular file"),
    ("a.db sheet.csv", "sheet.csv is not a history file"),
    ("--jsn a.db", "option --jsn"),
    ("a.db --from", "--from needs a value"),
    ("--from monday a.db", "--from: 'monday' is not a time"),
    ("--from 24 a.db", "'24' is not a time"),
    ("--from 1M a.db", "'1M' is not a time"),
    ("--to 2026-02-30 a.db", "--to: '2026-02-30' is not in the calendar"),
    ("--to 2026-03-29T02:30 a.db", "skip '2026-03-29T02:30'"),
    ("--from 1h --to 2h a.db", "--from must be earlier"),
    ("--label north a.db", "not KEY=PATTERN"),
    ("--site b a.db", "no site matches"),
    ("--json --csv - a.db", "only one of"),
    ("--csv --json a.db", "--csv needs a file's name"),
    ("--csv out --html ./out a.db", "the same file"),
    ("--html a.db a.db", "will not write over a.db"),
    ("--csv a.db-wal a.db", "will not write over a.db-wal"),
    ("--csv absent/out a.db", "cannot write absent/out: No such file"),
    ("--csv /dev/full a.db", "cannot write /dev/full: No space"),
    ("--html /dev/full a.db", "cannot write /dev/full: No space"),
])
def test_a_failure_names_its_cause(history, tmp_path, arguments, cause):
    history.site("a", [0])
    (tmp_path / "sheet.csv").write_text("name,target\n" * 100)
    done = run(*arguments.split(), status=2, cwd=tmp_path, zone=ZURICH)
    assert cause in done.stderr and done.stdout == ""


def test_a_full_standard_output_fails(history):
    with open("/dev/full", "w") as full:
        assert "No space" in run(history, status=2, stdout=full).stderr


def test_a_damaged_or_newer_file_leaves_the_old_report(history, other, tmp_path):
    history.site("a", range(500))
    history.db.close()
    with open(history, "r+b") as file:
        file.seek(-3 * 4096, os.SEEK_END)
        file.write(b"\xff" * 4096)
    other.db.execute("PRAGMA user_version = 99")
    (page := tmp_path / "old.html").write_text("old")
    assert "a.db: database disk image is malformed" in run("--html", page, history, status=2).stderr
    assert "version 99" in run("--html", page, other, status=2).stderr
    assert page.read_text() == "old"


def test_impossible_values_give_possible_figures(history):
    site = history.site("a", [0, 1], received=2**62, forward_lost=-5, forward_ecn=77, sla=9,
                        rtt_p99=-2**63, reverse_mean=2**63 - 1, measured=2**63 - 1)
    history.db.execute("UPDATE senders SET labels = '[1', name = CAST(x'61ff' AS TEXT)")
    history.outage(site, 50, 10)
    history.event(site, 5, "newer kind")
    [found] = senders(history)
    assert (found["name"], found["received"], found["loss"]["forward"]) == ("a?", 120, 0)
    assert "a?" in Page(history).text


def test_table_is_aligned_and_fits(history):
    for name in "Zürich", "Zu\u0308rich", "東京 本社", "x" * 21, "y" * 200, "a\x1b[2J\nb":
        history.site(name, [0], sla=1, lost=59, rtt=999 * MS - 2 * MS, forward_dscp=1)

    def width(text):
        return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) == "W")
                   for c in text)

    lines = run(history).stdout.splitlines()
    assert max(map(width, lines)) == 80
    assert [width(line.split(" met ")[0]) for line in lines if " met " in line] == [20] * 6
    assert "x" * 21 in lines and any(line.startswith("a?[2J?b") for line in lines)


def test_only_all_is_100_percent(history):
    history.outage(history.site("nearly up", [0], length=86400, sent=10**7, lost=1), 5, 5.001)
    history.outage(history.site("nearly lost", [0], length=1000, sent=10**7, lost=10**7 - 1), 0, 1)
    lost, up = (line.split()[3:8] for line in run(history).stdout.splitlines()[4:6])
    assert (lost, up) == ("99.900 % 1 99.999 %".split(), "99.999 % 1 0.001 %".split())


def test_csv_keeps_text_as_text(history, tmp_path):
    names = ["=1+1", "+41", "-x", "@home", " =2", 'a,"b";\nc']
    for name in names:
        history.site(name, [0], labels={"=note": name}, forward_mean=-5, synchronised=0)
    (sheet := tmp_path / "out.csv").write_text("older and longer\n" * 1000)
    assert "SITE" in run("--csv", sheet, history).stdout
    assert sheet.read_text() == run("--csv", "-", history).stdout
    rows = list(csv.DictReader(io.StringIO(sheet.read_text())))
    assert {row["name"] for row in rows} == {"'" + name for name in names[:-1]} | {names[-1]}
    for row in rows:
        assert row["label_=note"] == row["name"]
        assert (row["forward_mean_ns"], row["synchronised"], row["sent"]) == ("-5", "0", "60")


def test_page_is_self_contained_and_keeps_text_as_text(history):
    markup = '<script>"&amp;</title><img src=x>'
    site = history.site("n" + markup, [0, 1], "t" + markup, {"k" + markup: "v" + markup}, lost=1)
    history.event(site, 61, "marks_changed", "d" + markup)
    page = Page(history)
    assert all(start + markup in page.text for start in "ntkvd")
    assert "2026-12-19 00:01:01 Marks changed" in page.text
    assert not page.tags & {"script", "img"} and "svg" in page.tags
    assert page.links == {"data:,", "#site-1"} and "site-1" in page.ids


def test_page_marks_one_way_delay_without_synchronised_clocks(history):
    site = history.site("a", [0])
    assert "2.500 ms†" not in Page(history).text
    history.interval(site, 60, synchronised=0)
    text = Page(history).text
    assert "2.500 ms†" in text and "10.000 ms†" not in text


def test_page_is_bounded(history):
    history.db.execute("BEGIN")
    restless = history.site("restless " + "é" * 5000, range(100), sla=2)
    for second in range(0, 5000, 5):
        history.outage(restless, second, second + (4 if second == 2500 else 1))
        history.event(restless, second, "sla_broken")
    history.event(restless, 5900, "marks_changed", "the last of many")
    for i in range(10500):
        history.site(f"site {i}", [0])
    history.db.execute("COMMIT")
    page = Page(history)
    assert len(page.source) < 3_000_000 and len(page.ids) == 100
    for text in "00:41:40 Down for 4 s", "And 980 more", "the last of many", "The best 501 are":
        assert text in page.text
