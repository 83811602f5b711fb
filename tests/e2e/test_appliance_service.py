"""What a service manager sees, what the process keeps, and what is installed."""

import json
import contextlib
import os
import pathlib
import re
import socket
import subprocess
import tempfile

import pytest

from harness.packets import Frame, stamp
from harness.process import BUILD, PATIENCE, SOURCE, program
from harness.reflector import Reflector
from harness.wire import Wire

NULL_PORT = ["--vdev", "net_null0,no-rx=1"]
SHIPPED = SOURCE / "app/package/service/dpdk-stamp.conf"
DAC_OVERRIDE, BIND, NET_ADMIN, NET_RAW, IPC_LOCK, SYS_ADMIN, BPF = (
    1 << bit for bit in (1, 10, 12, 13, 14, 21, 39))


def status_of(path):
    return dict(line.split(":\t") for line in pathlib.Path(path).read_text().splitlines()
                if ":\t" in line)


@pytest.mark.parametrize("owned, more", [(False, BPF), (True, SYS_ADMIN | IPC_LOCK)])
def test_every_thread_keeps_only_the_capabilities_needed(net, owned, more):
    wire = Wire(net, "listen add 862 stamp", "listen add 862 twamp-control", owned=owned)
    ours = int(status_of("/proc/self/status")["CapPrm"], 16)
    expected = (DAC_OVERRIDE | BIND | NET_ADMIN | NET_RAW | more) & ours
    statuses = []
    for thread in pathlib.Path(f"/proc/{wire.reflector.process.child.pid}/task").iterdir():
        with contextlib.suppress(FileNotFoundError, ProcessLookupError):  # a command's has ended
            statuses.append(status_of(thread / "status"))
    assert len(statuses) >= 5
    for status in statuses:
        assert [int(status[name], 16) for name in ("CapPrm", "CapEff", "CapBnd", "CapInh")] == [
            expected, expected, expected, 0]
        assert status["NoNewPrivs"] == "1"
    wire.reflector.do("listen add 7 stamp")
    assert wire.ask(dst_port=7).src_port == 7


@pytest.mark.parametrize("abstract", [False, True])
def test_readiness_watchdog_and_stopping(net, tmp_path_factory, abstract):
    host = net.host("far")
    manager = host.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    name = str(tmp_path_factory.mktemp("run") / "notify")
    manager.bind("\0" * abstract + name)
    reflector = Reflector(host, eal=NULL_PORT, prefix=[
        "env", f"NOTIFY_SOCKET={'@' * abstract}{name}", "WATCHDOG_USEC=600000"])
    assert [manager.recv(100) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
    reflector.stop()
    while (state := manager.recv(100)) == b"WATCHDOG=1":
        pass
    assert state == b"STOPPING=1"


def test_a_stuck_worker_starves_the_watchdog(net):
    host = net.host("far")
    manager = host.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    manager.bind("\0manager")
    reflector = Reflector(host, eal=NULL_PORT, prefix=[
        "env", "NOTIFY_SOCKET=@manager", "WATCHDOG_USEC=150000",
        f"LD_PRELOAD={BUILD}/tests/unit/appliance/faults.so"])
    host.run("dpdk-telemetry.py", "-f", reflector.file_prefix, input="/fault,hang")
    manager.settimeout(1)
    with pytest.raises(TimeoutError):
        for _ in range(1000):  # more than can have been queued
            manager.recv(100)
    host.run("dpdk-telemetry.py", "-f", reflector.file_prefix, input="/fault,none")
    manager.settimeout(PATIENCE)
    assert manager.recv(100) == b"WATCHDOG=1"


def test_a_failed_start_is_never_ready(net):
    host = net.host("far")
    manager = host.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    manager.bind("\0manager")
    with tempfile.TemporaryDirectory() as run:
        done = host.run(program("dpdk-stamp"), *NULL_PORT, "--", "-e", "show session 5",
                        check=False,
                        env=os.environ | {"NOTIFY_SOCKET": "@manager", "RUNTIME_DIRECTORY": run})
    assert done.returncode == 1 and manager.recv(100) == b"STOPPING=1"


def test_the_shipped_configuration_denies_everybody(net):
    wire = Wire(net, options=["--iface", "eth0", "--config", SHIPPED])
    assert [wire.dropped(Frame(stamp(), version)) for version in (4, 6)] == ["denied"] * 2


def test_its_examples_are_valid(tmp_path):
    text, examples = re.subn(r"(?m)^#(?=\w)", "", SHIPPED.read_text())
    (tmp_path / "conf").write_text(text)
    (tmp_path / "branch.key").write_text("ab" * 32)
    (tmp_path / "sites.csv").write_text("name,target\nBern,192.0.2.7\n")
    subprocess.run([program("dpdk-stamp"), "--check", "--config", tmp_path / "conf"], check=True)
    assert examples > 5


def test_a_legacy_code_page_is_refused_outside_comments(tmp_path):
    (tmp_path / "conf").write_text("# Zürich\nuser add jörg passphrase x\n", encoding="cp1252")
    done = subprocess.run([program("dpdk-stamp"), "--check", "--config", tmp_path / "conf"],
                          capture_output=True, text=True)
    assert done.returncode == 1 and "conf:2: word 3 is not UTF-8" in done.stderr


def test_an_empty_file_draws_a_warning(net, tmp_path):
    (tmp_path / "conf").touch()
    reflector = Reflector(net.host("far"), eal=NULL_PORT, options=["--config", tmp_path / "conf"])
    assert reflector.process.output.count("every sender is answered") == 1


def install(folder):
    subprocess.run(["meson", "install", "-C", BUILD, "--no-rebuild", "--destdir", folder],
                   check=True, capture_output=True)
    return next(folder.rglob("bin")).parent


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    return install(tmp_path_factory.mktemp("root"))


def test_installing_again_keeps_the_operators_files(tmp_path):
    install(tmp_path)
    edited = [next(tmp_path.rglob(name)) for name in
              ("etc/dpdk-stamp/dpdk-stamp.conf", "etc/default/dpdk-stamp")]
    for path in edited:
        path.write_text("mine")
    install(tmp_path)
    assert [path.read_text() for path in edited] == ["mine"] * 2


def test_the_installed_programs_work_together(net, installed):
    near, far = net.path()
    with tempfile.TemporaryDirectory() as run:
        environment = os.environ | {"RUNTIME_DIRECTORY": run}
        service = far.start(installed / "bin/dpdk-stamp", "--file-prefix", "dpdk-stamp", "--",
                            "--iface", "eth0", "-e", "set idle-sleep 100us", env=environment)
        service.wait_for_output("ready")
        near.run(installed / "bin/stamp-ping", "-c1", "-W30", far.v4)
        shown = far.run(installed / "bin/dpdk-stamp-cli", "--json", "show stats", env=environment)
        assert json.loads(shown.stdout)["reflected"] == 1 and service.stop() == 0


@pytest.mark.parametrize("page", ["stamp-ping.1", "dpdk-stamp-cli.1", "dpdk-stamp.8",
                                  "dpdk-stamp.conf.5", "dpdk-stamp-check-host.8",
                                  "dpdk-stamp-prepare-host.8", "dpdk-stamp-self-test.8"])
def test_manual_pages_render_and_list_every_option(installed, page):
    name, section = page.rsplit(".", 1)
    done = subprocess.run(["man", "--warnings", "--nh", "-l",
                           installed / f"share/man/man{section}/{page}"], check=True, text=True,
                          capture_output=True, env=os.environ | {"LC_ALL": "C.UTF-8"})
    assert done.stderr == "" and "@" not in done.stdout and "SEE ALSO" in done.stdout
    if section != "5":
        usage = subprocess.run([next(installed.glob(f"*bin/{name}")), "--help"], check=True,
                               capture_output=True, text=True).stdout
        assert set(re.findall(r"--\w[-\w]+", usage)) <= set(re.findall(r"--[-\w]+", done.stdout))


def test_bash_completion(net, installed):
    instance = f"-f {Reflector(net.host('far'), eal=NULL_PORT).file_prefix}"

    def offers(line):
        name = line.split()[0]
        script = f"""source /usr/share/bash-completion/bash_completion
            source {installed}/share/bash-completion/completions/{name}
            COMP_LINE=$1 COMP_POINT=${{#1}} COMP_WORDS=($1)
            [[ $1 != *' ' ]] || COMP_WORDS+=('')
            COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))
            _{name.replace('-', '_')}; echo "${{COMPREPLY[@]}}" """
        return subprocess.run(["bash", "-c", script, "-", line], capture_output=True, text=True,
                              env={"PATH": f"{installed}/bin:/usr/bin:/bin"},
                              timeout=PATIENCE).stdout.split()
    assert offers("stamp-ping --surv") == ["--survey"]
    assert offers("stamp-ping --ecn e") == ["ect0", "ect1"]
    assert offers("dpdk-stamp --if") == ["--iface"]
    assert offers("dpdk-stamp-cli --j") == ["--json"]
    assert offers(f"dpdk-stamp-cli {instance} show conf") == ["config"]
    assert offers(f"dpdk-stamp-cli {instance} capture ") == ["start", "stop"]
