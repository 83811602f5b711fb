"""The stamp> shell and dpdk-stamp-cli, as a person at a terminal and as a script use them."""

import json
import os
import signal
import struct
import subprocess
import termios

import pytest

from harness.process import PATIENCE, SOURCE, program, wait_for
from harness.reflector import Reflector
from harness.terminal import PROMPT, Terminal

NULL_PORT = ["--vdev", "net_null0,no-rx=1"]
SECRET = "5ec2e7" * 6
SETUP = ("port 0 address add 192.0.2.2/24", f"key add alpha hex {SECRET}", "sla set gold rtt 1s",
         "sender add 'New York' 192.0.2.9", "sender add 'Zürich $HOME' 192.0.2.10")
QUESTION = "Leaving stops the reflector. Stop it? [y/N] "


@pytest.fixture
def reflector(net):
    return Reflector(net.host("far"), *SETUP, eal=NULL_PORT)


@pytest.fixture
def standalone(net):
    """The command line of a reflector that the harness does not watch."""
    prefix = f"stamp-test-shell-{os.getpid()}"
    net.cleanup.callback(subprocess.run, ["rm", "-rf", f"/var/run/dpdk/{prefix}"])
    return [program("dpdk-stamp"), "--file-prefix", prefix, *NULL_PORT, "--",
            "-e", "set idle-sleep 1ms"]


def cli(reflector, *words):
    return [program("dpdk-stamp-cli"), "-f", reflector.file_prefix, *words]


def test_what_a_testpmd_user_asks_for(net):
    reflector = Reflector(net.host("far"), *SETUP, "listen add 900 twamp-control",
                          eal=[*NULL_PORT, "--vdev", "net_null1,no-rx=1"])

    def show(what):
        return json.loads(reflector.cli("--json", f"show {what}").stdout)
    assert show("keys") == {"keys": [{"name": "alpha"}]}
    assert show("listeners") == {
        "listeners": [{"port": 900, "protocol": "tcp", "service": "twamp-control"}]}
    reflector.do("listen add 901 sctp-ecn")
    assert [row["protocol"] for row in show("listeners")["listeners"]] == ["tcp", "sctp", "udp"]
    version = show("version")
    assert (reflector.host.run(program("dpdk-stamp"), "--version").stdout
            == f"dpdk-stamp {version['version']} (DPDK {version['dpdk']})\n")
    assert show("port info all")["ports"][1] == show("port info 1")
    assert [row["name"] for row in show("port summary 1")["ports"]] == ["net_null1"]
    assert "there is no port 2" in reflector.refuses("show port xstats 2")


def test_clearing_a_port_leaves_the_others(net, tmp_path):
    capture = tmp_path / "one.pcap"
    capture.write_bytes(struct.pack("IHH8I60x", 0xa1b2c3d4, 2, 4, 0, 0, 65535, 1, 0, 0, 60, 60))
    reflector = Reflector(net.host("far"), eal=[
        word for port in "01"
        for word in ("--vdev", f"net_pcap{port},rx_pcap={capture},tx_pcap={tmp_path}/{port}.pcap")])

    def received():
        return [row["xstats"]["rx_good_packets"]
                for row in reflector.do("show port xstats all")["ports"]]
    wait_for(lambda: received() == [1, 1], "each port to read its frame")
    reflector.do("clear port stats 1")
    assert received() == [1, 0]
    reflector.do("clear port xstats all")
    assert received() == [0, 0]


def test_typing_in_the_shell(net, reflector, tmp_path):
    shell = Terminal(net, tmp_path, *cli(reflector))
    shell.type("", PROMPT)
    shell.type("show port ?", "xstats", PROMPT + "show port ")
    shell.type("\x03", "^C", PROMPT)
    shell.type("sender del Zü\t", "$HOME")
    shell.run("")
    shell.type("peer set ::/0 auth \t", "none", "alpha", PROMPT)
    shell.type("a\t", "lpha")
    shell.run("")
    shell.run("pe\ts\t10.0.0.0/8\tacc\tdeny")
    shell.run("\x1b[200~sla set g\t\x1b[201~rtt 2s")
    shell.type("u a bob p wha", "wha")
    shell.type("?", "?")
    assert "error" not in shell.run("t")
    assert "FILE" in shell.run("save ?")
    for command in ("sh send", "sh po", "help", "show counters", "show run"):
        assert max(map(len, shell.run(command).splitlines())) in range(40, 81), command
    shell.type("q\n")
    assert shell.child.wait(PATIENCE) == 0
    config = reflector.do("show config")
    assert "Zürich" not in config
    for line in ("peer set ::/0 auth alpha", "peer set 10.0.0.0/8 access deny", "sla set g rtt 2s",
                 "user add bob"):
        assert line in config
    history = (tmp_path / ".dpdk-stamp_history").read_text()
    assert "senders" in history and "bob" not in history


def test_scripts_get_whole_words_and_whole_rows(net, reflector, tmp_path):
    assert len(reflector.cli("show senders").stdout.splitlines()) == 3
    assert "xstats" in reflector.cli("show", "port", "?").stdout
    for done in (reflector.cli("sh", "ver", check=False),
                 reflector.cli(input="sh ver\n", check=False)):
        assert done.returncode == 1 and "did you mean 'show version'" in done.stderr
    Terminal(net, tmp_path, *cli(reflector, "sh", "ver")).type("", "uptime_s")
    Terminal(net, tmp_path, *cli(reflector, "sla", "d", "gold")).type("", "did you mean")
    Terminal(net, tmp_path, *cli(reflector, "q")).type("", "unknown command")
    done = reflector.cli("exit", check=False)
    assert "still running" in done.stderr and "quit" not in done.stderr
    assert "stopping" in reflector.cli("quit").stdout
    assert reflector.process.child.wait(PATIENCE) == 0
    assert "stopping: it got the command 'quit'" in reflector.process.output


def test_bash_completes_names(net, reflector, tmp_path):
    bash = Terminal(net, tmp_path, "bash", "--norc")
    call = " ".join(map(str, cli(reflector)))
    bash.type("source /usr/share/bash-completion/bash_completion; "
              f"source {SOURCE}/app/package/completion/dpdk-stamp-cli\n"
              f"{call} show sender New\\ \t\n", "--- New York:")
    for start in ("Z", '"Z', "'Zürich "):
        bash.type(f"{call} show sender {start}\t\n", "--- Zürich $HOME:")
    bash.type(f"{call} peer set ::/0 rate \t\n", "rate needs a value")


def test_no_stray_key_stops_the_reflector(net, standalone, tmp_path):
    with net.host("far").entered():
        shell = Terminal(net, tmp_path, *standalone, "-i")
    shell.type("", "'quit' stops the reflector", PROMPT)
    shell.type("quit\x1a\x1c\x03", "^C", PROMPT)
    for keys in ("\x04", "exit\n", "q\n"):
        shell.type(keys, QUESTION)
        assert "keeps running" in shell.run("")
    shell.type("exit\nshow ports\n", QUESTION, "not run", PROMPT)
    shell.type("show version\n\x03", "uptime_s", "^C", PROMPT)
    shell.type("\x04", QUESTION)
    shell.type("y\n", "stopping: its shell was closed")
    assert shell.child.wait(PATIENCE) == 0
    assert termios.tcgetattr(shell.master)[3] & termios.ISIG


def test_a_signal_and_the_end_of_input_are_logged(net, reflector, standalone):
    assert reflector.process.stop(signal.SIGINT) == 0
    assert "stopping: it got SIGINT" in reflector.process.output
    done = reflector.host.run(*standalone, "-i", input="")
    assert "stopping: the shell's input has ended" in done.stderr


def test_a_failed_write_fails_the_command(net, reflector, standalone):
    def fails(argv, output, cause, text=""):
        with reflector.host.entered():
            done = subprocess.run(argv, stdout=output, stderr=subprocess.PIPE, text=True,
                                  input=text, timeout=PATIENCE)
        assert done.returncode == 1 and f"standard output: {cause}" in done.stderr, argv
    full = net.cleanup.enter_context(open("/dev/full", "w"))
    reader, closed = os.pipe()
    os.close(reader)
    net.cleanup.callback(os.close, closed)
    for output, cause in ((full, "No space left on device"), (closed, "Broken pipe")):
        for words in (["show config"], ["help sender"], ["--json", "show stats"], ["--help"],
                      ["--version"], ["--complete", "sh"], []):
            fails(cli(reflector, *words), output, cause, "show keys\nsla del gold\n")
        for flag in ("--help", "--version", "--check"):
            fails([program("dpdk-stamp"), flag], output, cause)
    fails([*standalone, "-e", "show config", "-e", "quit"], full, "No space")
    fails([*standalone, "-i"], full, "No space", "show config\n")
