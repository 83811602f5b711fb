"""Values that invite a misreading, and writes that fail, through the real programs."""

import os
import resource
import subprocess

import pytest

from harness.made_history import History
from harness.ping import ping_text
from harness.process import PATIENCE, program
from harness.report import run

ZURICH = "CET-1CEST,M3.5.0,M10.5.0/3"


def call(name, *arguments, **options):
    options.setdefault("stdout", subprocess.PIPE)
    return subprocess.run([program(name), *arguments], stderr=subprocess.PIPE, text=True,
                          timeout=PATIENCE, **options)


@pytest.fixture
def history(tmp_path):
    history = History(tmp_path / "a.db")
    history.site("a", [0])
    return history


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "reports").mkdir()
    return folder


@pytest.fixture
def closed_pipe():
    reading, writing = os.pipe()
    os.close(reading)
    yield writing
    os.close(writing)


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


@pytest.mark.parametrize("command, advice", [
    ("peer set ::/0 rate 1.000pps", "write 1000pps or 1pps"),
    ("peer set ::/0 total-rate 100 mb/s", "100MB/s for bytes, or 100Mbit for bits"),
    ("set asymmetric-volume 50 Mb", "write 50MB for bytes"),
    ("peer set 0.0.0.0 access deny", "write 0.0.0.0/0"),
    ("sla set gold availability 0.999", "write 99.9%"),
    ("sender add a 192.0.2.010:862", "write 192.0.2.10"),
    ("sender add a 3232235777", "four decimal numbers"),
    ("sender add a 192.0.2.1 return-labels 16,001", "separates labels, not thousands"),
    ("sender import sites.csv", "sites.csv:3: target: '10.1' is not"),
])
def test_a_command_is_refused_with_the_spelling_to_use(tmp_path, command, advice):
    (tmp_path / "sites.csv").write_text("name;target;interval\na;192.0.2.1;0,5\nb;10.1;1\n")
    done = call("dpdk-stamp", "--check", "-e", command, cwd=tmp_path)
    assert done.returncode == 1 and advice in done.stderr, done.stderr


def test_stamp_ping_takes_no_octal_or_short_address(net):
    host = net.host("alone")
    for arguments, advice in [("127.0.0.010", "write 127.0.0.10"),
                              ("--twamp 127.0.0.010:862", "write 127.0.0.10"),
                              ("--sctp 2130706433", "four decimal numbers"),
                              ("-S 127.1 127.0.0.1", "four decimal numbers")]:
        assert advice in ping_text(host, "-c1", *arguments.split(), status=2).stderr


@pytest.mark.parametrize("name, arguments", [
    ("stamp-report", "a.db --csv -h"),
    ("stamp-report", "a.db --site --json"),
    ("dpdk-stamp-self-test", "--iface --json"),
    ("dpdk-stamp-cli", "-f --json"),
    ("dpdk-stamp", "--check --iface --verbose"),
])
def test_an_option_is_not_a_value(folder, name, arguments):
    *_, option, value = arguments.split()
    done = call(name, *arguments.split(), cwd=folder)
    assert done.returncode == 2 and contents(folder) == {}
    assert f"{option} needs a value, but '{value}' looks like an option" in done.stderr


def test_a_value_may_still_start_with_a_dash(history):
    history.site("-x", [0])
    assert "-x" in run("--site=-x", "--from", "-9999d", "--csv", "-", history).stdout


def test_a_time_with_two_readings_is_refused(history):
    assert "twice" in run("--to", "2026-10-25T02:30", history, zone=ZURICH, status=2).stderr
    assert "not a time" in run("--to", "2026-12-19-02:10", history, status=2).stderr
    for time in "2026-10-25T01:59", "2026-10-25T03:00", "2026-10-25T02:30+01:00":
        run("--from", time, history, zone=ZURICH)


def test_a_failed_write_changes_no_file(history, folder):
    def fill_up():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    for before in {}, {"a.csv": "last week", "a.html": "last week"}:
        for name, text in before.items():
            (folder / name).write_text(text)
        done = run("--csv", "a.csv", "--html", "a.html", history, status=2, cwd=folder,
                   preexec_fn=fill_up)
        assert "cannot write a.html: File too large" in done.stderr
        run("--csv", "a.csv", "--html", "/dev/full", history, status=2, cwd=folder)
        assert contents(folder) == before


def test_a_replaced_report_keeps_its_mode_and_links(history, folder):
    for name in "page", "sheet":
        (folder / name).write_text("last week\n" * 10000)
    (folder / "page").chmod(0o604)
    (folder / "symbolic").symlink_to("page")
    os.link(folder / "sheet", folder / "hard")
    run("--html", "symbolic", "--csv", "hard", history, cwd=folder)
    after = contents(folder)
    assert set(after) == {"page", "sheet", "symbolic", "hard"}
    assert "</html>" in after["page"] and after["sheet"] == run("--csv", "-", history).stdout
    assert (folder / "page").stat().st_mode & 0o777 == 0o604


def test_a_closed_pipe_is_named_and_the_files_are_made(history, folder, closed_pipe):
    done = run("--csv", "-", "--html", folder / "a.html", history, status=2, stdout=closed_pipe)
    assert "Broken pipe" in done.stderr and "</html>" in contents(folder)["a.html"]


def test_the_self_test_names_a_failed_write(net, closed_pipe):
    done = call("dpdk-stamp-self-test", "--help", stdout=closed_pipe)
    assert done.returncode == 1 and "cannot write the output: Broken pipe" in done.stderr
    done = net.host("alone").run("sh", "-c", '"$0" --iface absent >/dev/full',
                                 program("dpdk-stamp-self-test"), check=False)
    assert done.returncode == 1 and "cannot write the report: No space" in done.stderr
