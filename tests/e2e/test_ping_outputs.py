"""What stamp-ping has measured survives a signal, and an output that fails or is stuck."""

import fcntl
import json
import os
import pty
import resource
import signal
import socket
import subprocess
import termios

import pytest

from harness.mock_reflector import MockReflector
from harness.ping import ping_text
from harness.process import PATIENCE, program, wait_for

LOCAL = "127.0.0.1"
FILES = ("--csv", "a.csv", "--report", "a.html")
OLD = "from an earlier run\n"


@pytest.fixture
def host(net, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    host = net.host("alone")
    host.mock = MockReflector(host)
    return host


def start(host, *arguments, **options):
    options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, **options}
    with host.entered():
        child = subprocess.Popen([program("stamp-ping"), "-i1ms", f"-W{PATIENCE}", *arguments,
                                  LOCAL], text=True, **options)
    host.network.cleanup.enter_context(child)
    host.network.cleanup.callback(child.kill)
    return child


def finish(child, status):
    """Returns what it wrote to standard error."""
    assert child.wait(PATIENCE) == status
    return child.stderr.read() if child.stderr else ""


def read(name):
    with open(name) as file:
        return file.read()


def write(name, text):
    with open(name, "w") as file:
        file.write(text)


def whole_rows(text):
    head, *rows = text.splitlines()
    assert text.endswith("\n") and {row.count(",") for row in rows} == {head.count(",")}
    return len(rows)


def wait_for_rows(least):
    wait_for(lambda: os.path.exists("a.csv") and read("a.csv").count("\n") > least, "rows")


def report_is_whole():
    return os.path.exists("a.html") and read("a.html").rstrip().endswith("</html>")


def test_rows_can_be_followed_and_a_hang_up_keeps_everything(host):
    child = start(host, "-i1h", "--json", *FILES, stdout=subprocess.PIPE,
                  preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL))
    wait_for_rows(1)
    child.send_signal(signal.SIGQUIT)
    assert "1 sent, 1 received, 0 lost" in child.stderr.readline()
    assert child.stderr.readline().startswith("rtt min ")
    child.send_signal(signal.SIGHUP)
    assert "SIGHUP" in finish(child, 0) and report_is_whole()
    assert json.load(child.stdout)["received"] == whole_rows(read("a.csv")) == 1


def test_nohup_is_respected(host):
    child = start(host, *FILES, preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN))
    wait_for_rows(1)
    child.send_signal(signal.SIGHUP)
    wait_for_rows(len(host.mock.exchanges) + 20)
    child.terminate()
    assert finish(child, 0) == ""


@pytest.mark.parametrize("count", [(), ("-c50",)], ids=["endless", "counted"])
def test_a_closed_pipe_fails_the_command_and_spares_the_files(host, count):
    reader, writer = os.pipe()
    os.close(reader)
    child = start(host, *count, *FILES, stdout=writer)
    os.close(writer)
    assert "cannot write standard output: Broken pipe" in finish(child, 2)
    assert report_is_whole() and (not count or whole_rows(read("a.csv")) == 50)


def test_every_failed_write_fails_the_command(host):
    with open("/dev/full", "w") as full:
        for call in ("--help", "-c1", "-c1 --json", "-c1 --csv -"):
            error = finish(start(host, *call.split(), stdout=full), 2)
            assert "cannot write standard output: No space left on device" in error, call
    error = finish(start(host, "-c2", "--csv", "/dev/full", "--report", "a.html"), 2)
    assert "cannot write /dev/full: No space left on device" in error and report_is_whole()
    error = finish(start(host, "-c2", "--csv", "a.csv", preexec_fn=lambda: os.close(1)), 2)
    assert "Bad file descriptor" in error and whole_rows(read("a.csv")) == 2


def test_a_size_limit_leaves_whole_rows_and_the_old_report(host):
    write("a.html", OLD)
    with open("a.json", "w") as out:
        error = finish(start(
            host, "-c30", "--json", *FILES, stdout=out,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))), 2)
    missing = 30 - whole_rows(read("a.csv"))
    assert f"a.csv: File too large; {missing} of its rows are missing" in error
    assert "a.html: File too large" in error and "30 sent, 30 received" in error
    assert (read("a.html"), read("a.json")) == (OLD, "")


def test_rows_wait_out_a_full_disk(host):
    os.mkdir("small")
    # The mount belongs to this one process, and is reached through its root.
    process = host.start(
        "unshare", "--mount", "sh", "-c",
        'mount -t tmpfs -o size=16k small small && head -c 12k /dev/zero >small/other && exec "$@"',
        "sh", program("stamp-ping"), "-qi1ms", "--csv", "small/a.csv", LOCAL)
    process.wait_for_output("small/a.csv: No space left on device")
    folder = f"/proc/{process.child.pid}/cwd/small"
    with open(f"{folder}/a.csv") as rows:
        before = whole_rows(os.pread(rows.fileno(), 1 << 20, 0).decode())
        host.run("nsenter", "--mount", "--target", process.child.pid,
                 "mount", "-o", "remount,size=64m", f"{os.getcwd()}/small")
        assert process.stop() == 0
        after = whole_rows(rows.read())
    assert after > before and f" {after} received" in process.output


def test_stuck_outputs_stop_neither_the_others_nor_ctrl_c(host):
    os.mkfifo("unread")
    os.mkfifo("unopened")
    reader = os.open("unread", os.O_RDONLY | os.O_NONBLOCK)
    fcntl.fcntl(reader, fcntl.F_SETPIPE_SZ, 4096)
    with open("out", "w") as out:
        child = start(host, "--csv", "unread", "--report", "unopened", stdout=out)
    wait_for(lambda: "seq=150 " in read("out"), "the run to go on")
    child.send_signal(signal.SIGINT)
    error = finish(child, 2)
    assert "unread: nothing is reading it" in error and "unopened: nothing has opened it" in error
    assert "statistics" in read("out") and whole_rows(os.read(reader, 1 << 20).decode()) < 150
    os.close(reader)


def test_a_stopped_terminal_gets_everything_later(host):
    ours, theirs = pty.openpty()
    termios.tcflow(theirs, termios.TCOOFF)
    child = start(host, "-c20", *FILES, stdout=theirs, stderr=theirs)
    wait_for_rows(20)
    wait_for(report_is_whole, "the report")
    termios.tcflow(theirs, termios.TCOON)
    shown = b""
    while b"reverse: " not in shown:
        shown += os.read(ours, 4096)
    finish(child, 0)
    assert shown.count(b"bytes from") == 20
    os.close(theirs)
    os.close(ours)


def test_a_late_reader_of_a_fifo_gets_every_row(host):
    os.mkfifo("fifo")
    child = start(host, "-c5", "--csv", "fifo", "--report", "a.html")
    wait_for(report_is_whole, "the run to end")
    assert whole_rows(read("fifo")) == 5
    finish(child, 0)


def test_a_dash_is_standard_output(host):
    done = ping_text(host, "-c2", "-i1ms", "-W", PATIENCE, "--csv", "-", LOCAL)
    assert whole_rows(done.stdout) == 2 and "2 received" in done.stderr
    page = ping_text(host, "-c1", "-W", PATIENCE, "--report", "-", LOCAL).stdout
    assert page.lower().startswith("<!doctype") and os.listdir() == []


def test_a_run_that_sends_nothing_changes_no_file(host):
    write("a.csv", OLD)
    write("key", "00" * 16)
    os.link("a.csv", "link")
    for call, status, cause in (
            ("--csv a.csv --report none/a.html", 2, "cannot write none/a.html"),
            ("--csv new.csv --report none/a.html", 2, "cannot write none/a.html"),
            ("--csv new.csv --report ./new.csv", 2, "name the same file"),
            ("--csv a.csv --report link", 2, "name the same file"),
            ("--csv - --report -", 2, "cannot both write to standard output"),
            ("--csv /dev/stdout --json", 2, "cannot both write to standard output"),
            ("--key-file key --csv key", 2, "holds your secret"),
            ("--twamp --csv a.csv", 1, "a.csv is left as it was"),
            ("--twamp --report a.csv", 1, "a.csv is left as it was")):
        assert cause in ping_text(host, "-c1", *call.split(), LOCAL, status=status).stderr, call
        assert sorted(os.listdir()) == ["a.csv", "key", "link"] and read("a.csv") == OLD, call


def test_ctrl_c_ends_the_wait_for_a_twamp_server(host):
    server = host.socket(socket.AF_INET, socket.SOCK_STREAM)
    server.bind((LOCAL, 862))
    server.listen()
    child = start(host, "--twamp", "-W1h", "--json", stdout=subprocess.PIPE)
    with server.accept()[0]:
        wait_for(lambda: child.send_signal(signal.SIGINT) or child.poll() is not None, "the end")
    finish(child, 1)
    assert json.load(child.stdout)["error"] == "stopped while waiting for the TWAMP server"
