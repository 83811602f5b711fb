"""Starting, configuring and watching the reflector."""

import json
import os
import pty
import select
import signal
import socket
import stat
import subprocess
import threading

import pytest

from harness.packets import KEY_A, Frame, stamp
from harness.process import PATIENCE, program, wait_for
from harness.reflector import Reflector
from harness.wire import Wire

NULL_PORT = ["--vdev", "net_null0,no-rx=1"]
CONFIG = """\
set session-timeout 90s
port 0 micro-session-id 7
port 0 address add 192.0.2.2/24
port 0 join ff0e::1
port 0 address add 2001:db8::2/64 vlan 5.6
port 0 gateway add 192.0.2.1
listen add 862 stamp
listen add 5000 twamp-light dscp-ecn
key add k file "{folder}/my key"
peer set 192.0.2.0/24 dscp cs0,7,ef ecn not-ect,ect1 rate 1500kbit max-delay 1500ns auth k
peer set 2001:db8::/32 asymmetric on return-address 2001:db8:1::/48,192.0.2.0/25 location ports,mac
session add 192.0.2.1 sender-port 9 ssid 4 sequence stateless
"""


def check(*options):
    return subprocess.run([program("dpdk-stamp"), "--check", *options], capture_output=True,
                          text=True, timeout=PATIENCE)


def test_show_config_rebuilds_the_state(net, tmp_path):
    (tmp_path / "my key").write_text(KEY_A.hex())
    expected = CONFIG.format(folder=tmp_path)
    typed = expected.replace(f"{tmp_path}/", "").replace("1500kbit", "1.5 Mbit")
    typed = typed.replace("peer set", "  PEER\tSet").replace("cs0,7,ef", "EF, 7, 0")
    (tmp_path / "conf").write_text("# a comment\n\n" + typed, encoding="utf-16", newline="\r\n")
    reflector = Reflector(net.host("far"), eal=NULL_PORT, busy=True,
                          options=["--config", tmp_path / "conf"])
    assert reflector.cli("show", "config").stdout == expected


@pytest.mark.parametrize("line, cause", [
    ("shwo stats", "did you mean 'show stats'"),
    ("listen add 862 stmap", "did you mean 'listen add PORT stamp'"),
    ("listen add 70000 stamp", "from 1 to 65535"),
    ("peer set 10.0.0.0/8 brust 3", "did you mean 'burst'"),
    ("peer set 10.0.0.0/8 dscp ef,64", "0 to 63"),
    ("peer set 10.0.0.0/8 rate 10", "1pps to"),
    ("peer set 10.0.0.0/8 max-delay", "needs a value"),
    ("peer set 10.0.0.1/8 access deny", "did you mean 10.0.0.0/8"),
    ("peer set 10.0.0.0/33 access deny", "from 0 to 32"),
    ("peer set 10.0.0.0/8 auth nokey", "no key 'nokey'"),
    ("port 0 address add 192.0.2.2/24 vlan 4095", "from 1 to 4094"),
    ("key add k file missing", "No such file"),
    ("frobnicate", "'help' lists"),
    ("peer set " + "x" * 4096, "limit of 4096"),
])
def test_a_bad_line_is_named_with_its_cause(tmp_path, line, cause):
    (tmp_path / "conf").write_text(f"listen add 900 stamp\n\n{line}\n")
    done = check("--config", tmp_path / "conf")
    assert done.returncode == 1 and done.stderr.count("\n") == 1
    assert f"{tmp_path}/conf:3: " in done.stderr and cause in done.stderr


def test_keys_reach_no_output(net):
    secret = "5ec2e7" * 6
    reflector = Reflector(net.host("far"), f"key add k hex {secret}", eal=NULL_PORT)
    lines = [f"key add k hex {secret}", f"key add j hex {secret}x", f"kye add j hex {secret}",
             f"key add j {secret}", f"key add {secret}", f"key add j hex 00 {secret}", secret,
             f"key add j hxe {secret}", f"peer set ::/0 auth {secret[:32]}", "show config"]
    seen = "".join(json.dumps(reflector.ask(line)) for line in lines) + reflector.process.output
    assert "5ec2e7" not in seen and "key add k" in seen


def test_reload_is_whole_or_not_at_all(net, tmp_path):
    path = tmp_path / "conf"
    path.write_text("peer set 192.0.2.0/24 reply-dscp cs1\n")
    wire = Wire(net, options=["--iface", "eth0", "--config", path])
    reflector, before = wire.reflector, wire.reflector.do("show config")
    wire.exchange(Frame(stamp()))
    path.write_text("peer set 192.0.2.0/24 reply-dscp ef\nlisten add 900 stamp\noops\n")
    reflector.process.child.send_signal(signal.SIGHUP)
    reflector.process.wait_for_output(f"{path}:3: ")
    assert reflector.do("show config") == before
    wire.far.socket(socket.AF_INET, socket.SOCK_DGRAM).bind(("", 900))
    path.write_text("set sessions 5\n")
    assert "restart" in reflector.refuses("reload")
    path.write_text("peer set 192.0.2.0/24 reply-dscp ef\n")
    reflector.process.child.send_signal(signal.SIGHUP)
    reflector.process.wait_for_output("reloaded")
    frame = wire.exchange(Frame(stamp()))
    assert (frame.tos, frame.reply().sequence) == (46 << 2, 1)


def test_10000_changes_under_traffic_lose_nothing(net):
    wire = Wire(net, busy=True)
    changes = ["peer set 192.0.2.0/24 reply-dscp {0}", "peer set 10.{0}.0.0/16 access deny",
               "listen add 70{0:02} stamp", "peer del 10.{0}.0.0/16", "listen del 70{0:02}"]
    done = []

    def churn():
        with wire.reflector.connect() as connection, connection.makefile("rw") as stream:
            for number in range(10000):
                print(json.dumps({"command": changes[number % 5].format(number // 5 % 64)}),
                      file=stream, flush=True)
                done.append(json.loads(stream.readline()))
    thread = threading.Thread(target=churn)
    thread.start()
    sent, marks = 0, set()
    while thread.is_alive() and sent < 2_000_000:
        wire.send(*(Frame(stamp(sent + n)) for n in range(8)))
        for _ in range(8):
            frame = wire.receive()
            assert (frame.reply().sequence, frame.reply().sender_sequence) == (sent, sent)
            marks.add(frame.tos)
            sent += 1
    thread.join()
    assert done == [{"output": ""}] * 10000
    assert len(marks) > 8 and wire.reflector.stats()["reflected"] == sent


def test_cli(net):
    reflector = Reflector(net.host("far"), eal=NULL_PORT)
    assert stat.S_IMODE(os.stat(f"{reflector.runtime}/stamp.sock").st_mode) == 0o600
    assert json.loads(reflector.cli("--json", "show", "stats").stdout)["received"] == 0
    for command in ("show ports", "show port stats all", "show clock", "show sessions", "help"):
        assert reflector.cli(command).stdout.strip()
    failed = reflector.cli("port", "3", "join", "ff02::9", check=False)
    assert failed.returncode == 1 and "no port 3" in failed.stderr
    piped = reflector.cli(input="nonsense\nlisten add 9 stamp\nquit\nlisten del 9\n", check=False)
    assert piped.returncode == 1 and "listen add 9 stamp" in reflector.do("show config")
    reflector.cli("quit")
    assert reflector.process.child.wait(PATIENCE) == 0
    assert "no dpdk-stamp is running" in reflector.cli("help", check=False).stderr


def test_stalled_and_garbled_clients_lock_nobody_out(net):
    reflector = Reflector(net.host("far"), eal=NULL_PORT)
    stalled = [net.cleanup.enter_context(reflector.connect()) for _ in range(100)]
    stalled[-1].sendall(b'{"command": "help"}\n' * 2000)
    stalled[-2].sendall(b"x" * 65536)
    stalled[-3].sendall(b"[1, 2\n")
    for connection in stalled[-3:-1]:
        assert "error" in json.loads(connection.makefile().readline())
    assert reflector.stats()["received"] == 0


def test_the_shell_completes_and_remembers_all_but_keys(net, tmp_path):
    master, slave = pty.openpty()
    prefix = f"stamp-test-shell-{os.getpid()}"
    with net.host("far").entered():
        child = subprocess.Popen(
            [program("dpdk-stamp"), "--file-prefix", prefix, *NULL_PORT, "--", "-i"], stdin=slave,
            stdout=slave, stderr=slave, env=os.environ | {"HOME": str(tmp_path), "TERM": "vt100"})
    net.cleanup.callback(subprocess.run, ["rm", "-rf", f"/var/run/dpdk/{prefix}"])
    net.cleanup.callback(child.kill)

    def type_until(keys, *expected):
        os.write(master, keys.encode())
        screen = ""
        for text in expected:
            while text not in screen:
                assert select.select([master], [], [], PATIENCE)[0], screen
                screen += os.read(master, 4096).decode()
            screen = screen.split(text, 1)[1]
    type_until("", "stamp> ")
    type_until("sho\tconf\t\n", "listen add 862 stamp", "stamp> ")
    type_until(f"key add k hex {KEY_A.hex()}\n", "\n", "stamp> ")
    type_until("\x1b[A\n", "# key add k", "stamp> ")
    os.write(master, b"quit\n")
    assert child.wait(PATIENCE) == 0
    history = (tmp_path / ".dpdk-stamp_history").read_text()
    assert "config" in history and "key" not in history


def test_stock_telemetry_client(net):
    wire = Wire(net)
    wire.send(*(Frame(stamp(), src_port=port, tos=0xbb) for port in range(1, 602)))
    wire.reflector.wait_for_stat("reflected", 601)

    def query(request):
        done = wire.far.run("dpdk-telemetry.py", "-f", wire.reflector.file_prefix, input=request)
        return json.loads(done.stdout.splitlines()[-1])[request.split(",")[0]]
    stats = query("/stamp/stats")
    assert (stats["received"], stats["reflected"], stats["sessions"]) == (601, 601, 601)
    assert stats["dropped"] == wire.reflector.stats()["dropped"]
    first = query("/stamp/sessions")
    last = query(f"/stamp/sessions,{first['next']}")
    assert len(set(first["sessions"] + last["sessions"])) == 601 and "next" not in last
    session = query(f"/stamp/session,{last['sessions'][-1]}")
    assert (session["sender_port"], session["dscp_seen"], session["ce_marks"]) == (601, [46], 1)
    assert query("/stamp/session,9999") is None and query("/stamp/clock")["frequency_hz"] > 0
    assert query("/ethdev/stats,0")["opackets"] == 601


@pytest.mark.parametrize("prefix, options, advice", [
    ([], ["--iface", "nope"], "no interface 'nope'"),
    ([], ["--iface", "lo"], "not an Ethernet"),
    (["setpriv", "--bounding-set", "-net_raw"], ["--iface", "eth0"], "CAP_NET_RAW"),
    (["taskset", "-c", str(min(os.sched_getaffinity(0)))], ["--iface", "eth0"], "two cores"),
    ([], ["--huge-dir", "/proc", "--no-pci", "--"], "hugepages"),
    ([], ["--no-pci", "--"], "no port"),
    ([], ["-m", "64", "--vdev", "net_null0", "--", "-e", "set backlog 16384"], "packet buffers"),
    ([], ["--bogus", "--no-pci", "--"], "EAL option is unknown"),
    ([], ["--iface", "eth0", "-e", "port 1 join ff02::9"], "-e:1: there is no port 1"),
    ([], ["--iface", "eth0", "-e", "sender add s 198.18.1.1 size 1473", "-e", "sender start s"],
     "-e:2: sender s: probes of that size"),
    ([], ["--iface", "eth0", "-e", "sender add s 198.18.1.1 worker 1"], "-e:1: sender s: there is"),
])
def test_a_failure_to_start_is_one_line(net, prefix, options, advice):
    _, far = net.path()
    name = f"stamp-test-fail-{os.getpid()}"
    net.cleanup.callback(subprocess.run, ["rm", "-rf", f"/var/run/dpdk/{name}"])
    done = far.run(*prefix, program("dpdk-stamp"), "--file-prefix", name,
                   *([] if "--" in options else ["--"]), *options, check=False)
    assert done.returncode == 1 and done.stdout == ""
    assert done.stderr.count("\n") == 1 and advice in done.stderr


def test_one_option_is_a_whole_reflector_and_a_second_finds_its_own_name(net, tmp_path_factory):
    environment = os.environ | {"RUNTIME_DIRECTORY": str(tmp_path_factory.mktemp("run"))}
    hosts = net.path()
    processes = []
    for host in hosts:
        processes.append(host.start(program("dpdk-stamp"), "--iface", "eth0", env=environment))
        processes[-1].wait_for_output("ready")
    assert processes[0].output.count("\n") == 1 and "-f stamp1" in processes[1].output
    probe = hosts[0].socket(socket.AF_INET, socket.SOCK_DGRAM)
    probe.sendto(stamp(), (hosts[1].v4, 862))
    assert len(probe.recv(100)) == 44
    wait_for(lambda: "listen add 862" in hosts[0].run(
        program("dpdk-stamp-cli"), "show config", env=environment).stdout, "the default name")
    assert [processes[0].stop(signal.SIGINT), processes[1].stop()] == [0, 0]


def test_a_pipe_is_refused_where_it_would_be_read_twice_or_could_block(net, tmp_path):
    _, far = net.path()
    done = far.run(program("dpdk-stamp"), "--iface", "eth0", "--config", "/dev/stdin", check=False,
                   input="peer set 0.0.0.0/0 access deny\n",
                   env=os.environ | {"RUNTIME_DIRECTORY": str(tmp_path)})
    assert done.returncode == 1 and "regular file" in done.stderr
    os.mkfifo(tmp_path / "fifo")
    assert "regular file" in Reflector(far).refuses(f"key add k file {tmp_path}/fifo")
