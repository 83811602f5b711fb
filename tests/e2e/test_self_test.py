"""dpdk-stamp-self-test, on virtual ports."""

import json
import os
import pathlib
import re
import signal

import pytest

from harness.process import PATIENCE, program

SELF_TEST = program("dpdk-stamp-self-test")
# Every lcore may run on any CPU, and idle workers sleep: tests share a small machine.
CPUS = ",".join(str(cpu) for cpu in sorted(os.sched_getaffinity(0)))
EAL = ["--lcores", f"0@({CPUS}),1@({CPUS})"]
QUICK = ["-e", "set idle-sleep 100us", "--duration", "100ms", "--max-rate", "1000pps"]
PAIR = ["--vdev", "net_af_packet0,iface=left", "--vdev", "net_af_packet1,iface=right", "--"]


@pytest.fixture
def host(net):
    host = net.host("tester")
    net.cable(host, "left", host, "right")
    return host


def self_test(host, *arguments, status=0):
    done = host.run(SELF_TEST, *EAL, *arguments, *QUICK, check=False)
    assert done.returncode == status, done.stdout + done.stderr
    return done


def test_two_ports_get_corrections_that_add_up_to_the_least_delay(host):
    report = json.loads(self_test(host, *PAIR, "--json", "--cable", "100ns", "--size", 200).stdout)
    assert report["version"] == host.run(program("dpdk-stamp"), "--version").stdout.strip()
    assert report["host"]["kernel"] == os.uname().release and report["error"] is None
    ports = report["ports"]
    assert [(port["driver"], port["profile"], port["firmware"]) for port in ports] == [
        ("net_af_packet", "af_packet", None)] * 2
    assert [(way["from"], way["to"]) for way in report["directions"]] == [(0, 1), (1, 0)]
    for way in report["directions"]:
        assert way["sent"] == way["received"] > 0
        beyond_cable = way["delay_ns"]["min"] - 100
        found = ports[way["from"]]["egress_latency_ns"], ports[way["to"]]["ingress_latency_ns"]
        # On a very busy machine the delay may be more than the commands can correct.
        assert sum(found) == beyond_cable if beyond_cable <= 2_000_000 else found == (None, None)
    trial, = report["rate"]["trials"]
    assert (trial["asked_pps"], trial["lost"], report["rate"]["size"]) == (1000, 0, 200)
    assert report["rate"]["without_loss_pps"] == (min(trial["reflected_pps"], 1000) or None)


def test_a_loop_gets_a_configuration_that_loads(host, tmp_path):
    text = self_test(host, "--vdev", "net_pcap0,rx_iface_in=right,tx_iface=left", "--",
                     "-e", f"key add k hex {'ab' * 16}").stdout
    assert re.search(r"receive +\w+, rx_stamped [1-9]", text)
    assert re.search(r"firmware +unknown", text) and "from port 0 to port 0" in text
    assert "abab" not in text
    lines = re.search(r"Configuration to use.*?\n(.*?)\n\n", text, re.S)[1]
    assert "port 0 ingress-latency" in lines and "port 0 egress-latency" in lines
    (tmp_path / "found.conf").write_text(lines)
    host.run(program("dpdk-stamp"), "--check", "--config", tmp_path / "found.conf")


def test_kernel_interfaces_are_tested_at_their_own_addresses(host):
    host.ip("addr add 198.18.7.1/24 dev left", "addr add 198.18.7.2/24 dev right")
    report = json.loads(self_test(host, "--", "--iface", "left", "--iface", "right",
                                  "--json").stdout)
    assert [(port["name"], port["kernel_driver"]) for port in report["ports"]] == [
        ("left", "veth"), ("right", "veth")]
    assert all(way["received"] > 0 for way in report["directions"])


def test_without_a_cable_it_says_so_and_measures_nothing(net, host):
    net.cable(host, "other", host, "unused")
    done = self_test(host, *PAIR[:3], "net_af_packet1,iface=other", "--", "--wait", "50ms",
                     status=1)
    assert "are they cabled together?" in done.stderr and "did not finish" in done.stdout
    assert re.search(r"driver +net_af_packet", done.stdout)
    assert re.search(r"without loss +unknown", done.stdout)
    assert "port 1 egress-latency is unknown" in done.stdout and "trials" not in done.stdout


@pytest.mark.parametrize("arguments, status, cause", [
    ([], 2, "name the ports to test"),
    (["-l", "0,1", "--"], 2, "name the ports to test"),
    (["eth0"], 2, "unexpected 'eth0'"),
    (["--iface", "left", "--duration", "soon"], 2, "--duration: "),
    (["--file-prefix", "mine", *PAIR], 2, "leave out --file-prefix"),
    (["--iface", "absent"], 1, "absent"),
    ([*EAL, *PAIR, "-e", "nonsense"], 1, "nonsense"),
])
def test_bad_input_is_refused_with_its_cause(host, arguments, status, cause):
    done = host.run(SELF_TEST, *arguments, check=False)
    assert done.returncode == status and cause in done.stderr


def test_an_interruption_ends_the_sender_and_still_reports(host):
    process = host.start(SELF_TEST, *EAL, *PAIR, *QUICK, "--duration", "1min")
    process.wait_for_output("timing packets")
    pid = process.child.pid
    child, = pathlib.Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    process.child.send_signal(signal.SIGINT)
    assert process.child.wait(PATIENCE) == 1
    assert "did not finish: interrupted" in process.output
    assert not os.path.exists(f"/proc/{child}")
    assert not os.path.exists(f"/var/run/dpdk/self-test-{pid}")
