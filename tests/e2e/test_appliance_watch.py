"""Capture, and the live view."""

import json
import os
import pty
import resource
import select
import subprocess
import termios
import threading
import time

import pytest

from harness.packets import Frame, read_pcap, stamp, write_pcap
from harness.process import PATIENCE, program, wait_for
from harness.reflector import Reflector
from harness.wire import OWNED_ADDRESSES, Wire


def tshark(path, *options):
    return subprocess.run(["tshark", "-n", "-r", path, *options], check=True, capture_output=True,
                          text=True, timeout=4 * PATIENCE).stdout


def test_a_capture_holds_both_directions_as_they_were_on_the_wire(net, tmp_path):
    wire = Wire(net)
    wire.ask()
    wire.reflector.cli("capture", "start", "0", "my file", cwd=tmp_path)
    begun, on_the_wire = time.time(), []
    for length in range(5):
        request = bytes(Frame(stamp(length, bytes(length))))
        wire.send(request)
        while Frame.parse(reply := wire.receive_bytes()) is None:
            pass
        on_the_wire += [request, reply]
    shown, ended = wire.reflector.do("capture stop"), time.time()
    wire.ask()
    path = tmp_path / "my file"
    assert (shown["state"], shown["missed"], shown["bytes"]) == ("stopped", 0, path.stat().st_size)
    rows = [line.split() for line in tshark(
        path, "-Yudp", "-Tfields", "-eframe.packet_flags_direction", "-eframe.interface_name",
        "-eframe.time_epoch").splitlines()]
    assert [(int(way, 0), name) for way, name, _ in rows] == [(1, "eth0"), (2, "eth0")] * 5
    assert all(begun - 0.01 < float(row[2]) < ended + 0.01 for row in rows)
    tshark(path, "-Yudp", "-Fpcap", "-w", tmp_path / "plain")
    assert read_pcap(tmp_path / "plain") == on_the_wire


def test_a_capture_takes_all_of_a_long_burst(net, tmp_path):
    write_pcap(tmp_path / "in", [Frame(stamp(), src_port=1 + n) for n in range(5000)])
    reflector = Reflector(net.host("far"), OWNED_ADDRESSES[0],
                          eal=["--vdev", f"net_pcap0,rx_pcap={tmp_path}/in,infinite_rx=1"])
    reflector.wait_for_stat("sessions", 5000)
    reflector.do(f"capture start 0 {tmp_path}/out count 64")
    wait_for(lambda: reflector.do("show capture")["state"] != "running", "the end")
    ways = tshark(tmp_path / "out", "-Tfields", "-eframe.packet_flags_direction").split()
    assert ways == ways[:1] * 64


def test_a_capture_ends_at_its_limits_and_overwrites_nothing(net, tmp_path):
    wire = Wire(net)
    reflector = wire.reflector

    def capture(name, limits):
        reflector.do(f"capture start 0 {tmp_path / name} {limits}")
        wire.send(*[Frame(stamp())] * 50)
        wait_for(lambda: reflector.do("show capture")["state"] != "running", "the end")
        return reflector.do("show capture")
    assert capture("few", "count 3 snaplen 20")["state"] == "reached its count"
    assert tshark(tmp_path / "few", "-Tfields", "-eframe.cap_len") == "20\n" * 3
    assert capture("small", "size 1kB")["state"] == "reached its size"
    assert 800 < (tmp_path / "small").stat().st_size <= 1000
    kept = (tmp_path / "few").read_bytes()
    assert "File exists" in reflector.refuses(f"capture start 0 {tmp_path}/few")
    assert "no port 1" in reflector.refuses(f"capture start 1 {tmp_path}/other")
    assert (tmp_path / "few").read_bytes() == kept and not (tmp_path / "other").exists()
    reflector.do(f"capture start 0 {tmp_path}/last")  # and the program ends cleanly meanwhile
    assert "already" in reflector.refuses(f"capture start 0 {tmp_path}/other")


def test_a_capture_that_cannot_write_says_so(net, tmp_path):
    wire = Wire(net)
    resource.prlimit(wire.reflector.process.child.pid, resource.RLIMIT_FSIZE, (2000, 2000))
    wire.reflector.do(f"capture start 0 {tmp_path}/file")
    wire.send(*[Frame(stamp())] * 50)
    wire.reflector.process.wait_for_output("cannot write: File too large")
    assert wire.reflector.stats()["reflected"] > 0


@pytest.fixture
def busy(net):
    """Port 3 sends four times what port 2 does. Port 1 sent the most, but has stopped."""
    wire, done = Wire(net, "peer set 192.0.2.9/32 access deny"), threading.Event()
    wire.send(*(Frame(stamp(n), src_port=1) for n in range(2000)))

    def send():
        frames = [Frame(stamp(), src_port=3)] * 4 + [Frame(stamp(), src_port=2),
                                                     Frame(stamp(), src="192.0.2.9")]
        while not done.wait(0.02):
            wire.send(*frames)
    thread = threading.Thread(target=send)
    thread.start()
    net.cleanup.callback(thread.join)
    net.cleanup.callback(done.set)
    wire.reflector.wait_for_stat("sessions", 3)
    return wire.reflector


def test_top_ranks_sessions_by_their_present_rate(busy):
    def steady_view():
        view = json.loads(busy.cli("--json", "top").stdout)
        rates = [session["pps"] for session in view["busiest"]] + [1, 1]
        return abs(rates[0] / rates[1] - 4) < 1 and abs(view["received_pps"] / rates[1] - 6) < 1 \
            and view
    view = wait_for(steady_view, "rates in the ratio sent")
    assert [session["sender_port"] for session in view["busiest"]] == [3, 2]
    assert 0 < view["reflected_pps"] < view["received_pps"] <= 6 * 51
    assert [row["dropped"] for row in view["drops"]] == ["denied"]
    assert len(busy.do("top limit 1")["busiest"]) == 1
    assert "1 to 100" in busy.cli("top", "limit", "101", check=False).stderr


@pytest.mark.parametrize("key", [b"q", b"\x03"])
def test_top_redraws_a_terminal_until_a_key(busy, net, key):
    master, slave = pty.openpty()
    for descriptor in (master, slave):
        net.cleanup.callback(os.close, descriptor)
    before = termios.tcgetattr(slave)
    child = subprocess.Popen([program("dpdk-stamp-cli"), "-f", busy.file_prefix, "top"],
                             stdin=slave, stdout=slave)
    net.cleanup.callback(child.kill)
    screen = b""
    while screen.count(b"denied") < 2:
        assert select.select([master], [], [], PATIENCE)[0], screen
        screen += os.read(master, 4096)
    os.write(master, key)
    assert child.wait(PATIENCE) == 0 and termios.tcgetattr(slave) == before
