"""The control loop goes on while a disk or a log does not. test_soak_full.py times it."""

import fcntl
import json
import os
import signal

from harness.packets import REFLECTOR
from harness.process import BUILD, PATIENCE, wait_for
from harness.twamp import Controller
from harness.wire import Wire
from test_appliance_metrics import samples

FAULTS = ["env", f"LD_PRELOAD={BUILD}/tests/unit/appliance/faults.so"]
SERVICES = ("listen add 862 stamp", "listen add 862 twamp-control", "metrics listen 127.0.0.1:9862")


def assert_serves(wire):
    """On an owned port, ARP, ping and TWAMP-Control all go through the loop."""
    wire.near.ip("neigh flush dev eth0")
    wire.near.run("ping", "-c1", "-i0.1", f"-w{PATIENCE}", REFLECTOR[4])
    assert Controller(wire.near, REFLECTOR[4]).session().exchange().sequence == 0
    assert wire.reflector.stats()["reflected"] > 0
    assert samples(wire.far)["stamp_control_longest_stall_seconds"] > 0


def start(reflector, command):
    """Sends a command, and returns a function that waits for its answer."""
    connection = reflector.host.network.cleanup.enter_context(reflector.connect())
    connection.sendall(json.dumps({"command": command}).encode() + b"\n")
    return lambda: json.loads(connection.makefile().readline())


def test_a_stalled_disk_holds_up_only_those_who_write(net, tmp_path):
    wire = Wire(net, *SERVICES, owned=True, prefix=FAULTS)
    reflector = wire.reflector
    reflector.do(f"capture start 0 {tmp_path}/capture.pcapng")
    reflector.telemetry("/fault,disk")
    saved = start(reflector, f"save {tmp_path}/conf")
    wait_for(lambda: reflector.telemetry("/disk") == "2", "both writers to block")
    changed = start(reflector, "peer set 10.0.0.0/8 burst 7")
    wait_for(lambda: reflector.do("show control")["jobs"] == 3, "the change to wait its turn")
    assert_serves(wire)
    assert reflector.do("show capture")["state"] == "running" and not (tmp_path / "conf").exists()
    reflector.telemetry("/fault,none")
    assert "Saved" in saved()["output"] and "error" not in changed()
    assert reflector.do("capture stop")["packets"] > 0
    assert "burst 7" in reflector.do("show config")


def test_clients_and_signals_that_pile_up_leave_tasks_for_the_rest(net, tmp_path):
    (tmp_path / "conf").write_text("")
    reflector = Wire(net, options=["--iface", "eth0", "--config", tmp_path / "conf"],
                     prefix=FAULTS).reflector
    reflector.telemetry("/fault,disk")
    start(reflector, f"save {tmp_path}/saved")
    wait_for(lambda: reflector.telemetry("/disk") == "1", "the writer to block")
    for _ in range(300):
        reflector.do("show control")
        start(reflector, "set session-timeout 77s")
        reflector.process.child.send_signal(signal.SIGHUP)
    assert reflector.do("show control")["jobs"] <= 128 + 2
    (tmp_path / "conf").write_text("peer set 10.0.0.0/8 burst 7\n")
    reflector.process.child.send_signal(signal.SIGHUP)
    reflector.telemetry("/fault,none")
    wait_for(lambda: "burst 7" in reflector.do("show config"), "the reload")


def test_a_stalled_disk_does_not_keep_the_program_from_ending(net, tmp_path):
    reflector = Wire(net, prefix=FAULTS).reflector
    reflector.telemetry("/fault,disk")
    start(reflector, f"save {tmp_path}/conf")
    wait_for(lambda: reflector.telemetry("/disk") == "1", "the writer to block")
    assert reflector.process.stop() == 0 and not (tmp_path / "conf").exists()


def test_a_log_that_nobody_reads_costs_only_lines(net, tmp_path):
    (tmp_path / "conf").write_text("peer set 10.0.0.0/8 access deny\n" + "".join(
        f"peer set 10.0.0.{n} burst 1\n" for n in range(20)))
    os.mkfifo(tmp_path / "log")
    log = net.cleanup.enter_context(open(tmp_path / "log", "r+b", buffering=0))
    fcntl.fcntl(log, fcntl.F_SETPIPE_SZ, 4096)
    wire = Wire(net, *SERVICES, owned=True, options=["--config", tmp_path / "conf"],
                prefix=["sh", "-c", f'echo : ready:; exec "$@" 2>{tmp_path}/log', "-"])
    while b"ready:" not in log.readline():
        pass
    wait_for(lambda: wire.reflector.do("reload")
             or wire.reflector.do("show control")["log_lines_lost"], "lines to be lost")
    assert_serves(wire)
    while b"lost while the log was not being read" not in log.readline():
        pass
