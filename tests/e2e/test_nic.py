"""Timestamps, profiles and links on the real virtual drivers."""

import json
import pathlib
import shutil
import signal
import socket
import subprocess
import time

import pytest

from harness.packets import (FOLLOW_UP, KEY_A, PADDING, REFLECTOR, REFLECTOR_MAC, SENDER,
                             TIMESTAMP_INFO, Frame, ntp_now, stamp, tlv, write_pcap)
from harness.process import BUILD, PATIENCE, program, wait_for
from harness.reflector import Reflector
from harness.wire import OWNED_ADDRESSES, OWNED_PORT, Tap, Wire, give_addresses

NULL_PORT = ("--vdev", "net_null0,no-rx=1")
SOFTWARE = 2  # RFC 8972, table 9


def nanoseconds(ntp_difference):
    return ntp_difference * 10**9 >> 32


def port_clock(reflector):
    return reflector.do("show clock")["port_0"]


def cabled(net):
    near, far = net.host("sender"), net.host("reflector")
    net.cable(near, "eth0", far, "eth0")
    far.ip(f"link set eth0 address {REFLECTOR_MAC.hex(':')}")
    return near, far


def fails_to_start(net, *commands, eal=NULL_PORT):
    with pytest.raises(AssertionError, match="ended without") as failure:
        Reflector(net.host("far"), *commands, eal=eal)
    return str(failure.value)


def test_pcaps_stamps_give_t2_though_the_worker_is_held_up(net):
    near, far = cabled(net)
    reflector = Reflector(far, *OWNED_ADDRESSES, eal=["--vdev", "net_pcap0,iface=eth0,phy_mac=1"])
    tap = Tap(near, "eth0")

    def try_once():
        """False if the test was itself held up for so long that the stamp counts as stale."""
        stamped = port_clock(reflector)["rx_stamped"]
        reflector.process.child.send_signal(signal.SIGSTOP)
        wait_for(lambda: all(
            (task / "stat").read_text().rpartition(")")[2].split()[0] == "T" for task in
            pathlib.Path(f"/proc/{reflector.process.child.pid}/task").iterdir()), "it to stop")
        before = ntp_now()
        tap.send(Frame(stamp(tlvs=tlv(TIMESTAMP_INFO, bytes(4)))))
        time.sleep(0.05)
        resumed = ntp_now()
        reflector.process.child.send_signal(signal.SIGCONT)
        reply = tap.receive().reply()
        return reply.t2 < resumed and (before, reply, resumed, stamped)
    before, reply, resumed, stamped = wait_for(try_once, "a T2 from before the worker ran")
    assert nanoseconds(reply.t2 - before) > -3000 and reply.t3 > resumed - (1 << 32) // 1000
    assert reply.tlvs[0][2][1] == SOFTWARE, "the kernel's stamps are not hardware's"
    clock = port_clock(reflector)
    assert clock["rx_stamped"] > stamped
    assert (clock["source"], clock["frequency_hz"]) == ("utc", 10**6)


@pytest.mark.parametrize("arguments, counter, fault", [
    ("", "rx_stale", "older than"), (",infinite_rx=1", "rx_absent", "without a timestamp")])
def test_a_replayed_file_falls_back_with_one_line(net, tmp_path, arguments, counter, fault):
    write_pcap(tmp_path / "in", [Frame(stamp(n)) for n in range(50)])
    eal = ["--vdev", f"net_pcap0,rx_pcap={tmp_path}/in{arguments}"]
    reflector = Reflector(net.host("far"), *OWNED_ADDRESSES, "port 0 timestamps auto", eal=eal)
    reflector.process.wait_for_output(fault)
    wait_for(lambda: port_clock(reflector)[counter] >= 50, counter)
    clock = port_clock(reflector)
    assert (clock["receive"], clock["rx_stamped"], clock["fallbacks"]) == ("software", 0, 1)
    reflector.stop()
    assert reflector.process.output.count("falls back") == 1
    by_default = Reflector(net.host("far"), *OWNED_ADDRESSES, eal=eal)
    assert port_clock(by_default)["timestamps"] == "software"


def test_a_port_comes_back_after_a_reset_and_a_removed_one_ends_the_program(net):
    near, far = cabled(net)
    reflector = Reflector(far, *OWNED_ADDRESSES, eal=["--vdev", "net_pcap0,iface=eth0,phy_mac=1"],
                          prefix=["env", f"LD_PRELOAD={BUILD}/tests/unit/appliance/faults.so"])
    tap = Tap(near, "eth0")
    tap.send(Frame(stamp(0)))
    assert tap.receive().reply().sequence == 0
    far.run("dpdk-telemetry.py", "-f", reflector.file_prefix, input="/event,reset")
    reflector.process.wait_for_output("port 0 runs again after its reset")
    tap.send(Frame(stamp(7)))
    assert tap.receive().reply().sequence == 1, "the session has gone on"
    assert reflector.do("show port stats 0")["ports"][0]["resets"] == 1
    far.run("dpdk-telemetry.py", "-f", reflector.file_prefix, input="/event,remove", check=False)
    assert reflector.process.child.wait(PATIENCE) == 1
    assert "port 0 (net_pcap0): the device was removed" in reflector.process.output


def test_telemetry_has_each_ports_clock(net):
    reflector = Reflector(net.host("far"), "port 0 egress-latency 2us", eal=NULL_PORT)
    with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as telemetry:
        telemetry.settimeout(PATIENCE)
        telemetry.connect(f"{reflector.runtime}/dpdk_telemetry.v2")
        telemetry.recv(1024)
        telemetry.send(b"/stamp/clock")
        clock = json.loads(telemetry.recv(16384))["/stamp/clock"]
    assert clock["port_0"] == {"timestamps": "auto", "receive": "software", "transmit": "software",
                               "ingress_latency_ns": 0, "egress_latency_ns": 2000}


def test_corrections_apply_at_once_and_can_be_taken_back(net):
    wire = Wire(net, "port 0 ingress-latency 1ms", "port 0 egress-latency 500 us")

    def residence(tlvs=b""):
        reply = wire.exchange(Frame(stamp(tlvs=tlvs))).reply()
        return nanoseconds(reply.t3 - reply.t2)
    assert min(residence(tlvs) for tlvs in (b"", b"", tlv(FOLLOW_UP, bytes(16)))) >= 1499990
    assert "port 0 ingress-latency 1ms\nport 0 egress-latency 500us" in wire.reflector.do(
        "show config")
    assert "1ms" in wire.reflector.refuses("port 0 ingress-latency 1001us")
    wire.reflector.do("port 0 ingress-latency 0")
    wire.reflector.do("port 0 egress-latency 0")
    wait_for(lambda: residence() < 500000, "an uncorrected reply")
    for setting in ("timestamps software", "clock tai"):
        assert "fixed at start" in wire.reflector.refuses(f"port 0 {setting}")
    assert "follows the kernel" in wire.reflector.refuses("port 0 steering on")


def test_corrected_times_are_signed_on_the_fast_path(net):
    wire = Wire(net, f"key add a hex {KEY_A.hex()}", "peer set 0.0.0.0/0 auth a",
                "port 0 egress-latency 1ms")
    for first in (0, 40):
        wire.send(*(Frame(stamp(first + n, key=KEY_A)) for n in range(40)))
        for n in range(40):
            reply = wire.receive().reply(authenticated=True)
            assert reply.signed_with(KEY_A) and reply.sequence == first + n
            assert nanoseconds(reply.t3 - reply.t2) >= 999990


@pytest.mark.parametrize("command, cause", [
    ("port 0 timestamps hardware", "cannot have hardware timestamps: net_null gives none"),
    ("port 0 steering on", "cannot steer by flow rules")])
def test_what_is_demanded_and_impossible_fails_at_start(net, command, cause):
    assert cause in fails_to_start(net, command)


def test_steering_falls_back_and_reflects(net):
    wire = Wire(net, owned=True)
    wire.reflector.stop()
    wire.far.ip("addr add 203.0.113.1/24 dev eth0")
    reflector = Reflector(wire.far, *OWNED_ADDRESSES, "port 0 steering auto", eal=OWNED_PORT)
    assert "takes all of its NIC's traffic" in reflector.process.output
    assert wire.ask().src == REFLECTOR[4]
    reflector.stop()
    wire.far.ip("addr flush dev eth0")
    unused = Reflector(wire.far, *OWNED_ADDRESSES, "port 0 steering auto", eal=OWNED_PORT)
    assert "steer" not in unused.process.output


@pytest.mark.parametrize("arguments, has", [
    ("framecnt=64,qdisc_bypass=0", "iface=eth0,framecnt=4096,qdisc_bypass=0"),
    ("nonsense=1", "iface=eth0,framecnt=4096")])
def test_a_profile_gives_rings_and_the_arguments_that_a_device_takes(net, tmp_path, arguments, has):
    (tmp_path / "my port").write_text(f"arguments {arguments}\nrx-ring 256\n")
    wire = Wire(net, f"port 0 profile '{tmp_path}/my port'", owned=True)
    port = wire.reflector.do("show port info 0")
    assert (port["profile"], port["tested"], port["arguments"]) == ("af_packet", "run", has)
    assert (port["rx_ring"], port["tx_ring"]) == (256, 1024)
    assert ("refuses its profile's" in wire.reflector.process.output) == ("nonsense" in arguments)
    assert f'port 0 profile "{tmp_path}/my port"' in wire.reflector.do("show config")
    assert wire.ask().src == REFLECTOR[4]


def test_check_names_the_lines_of_a_bad_profile(tmp_path):
    (tmp_path / "stamp.conf").write_text("\nport 0 profile nic.conf\n")
    (tmp_path / "nic.conf").write_text("rx-ring 1024\n# fine\ntimestamp auto\n")
    done = subprocess.run([program("dpdk-stamp"), "--check", "--config", tmp_path / "stamp.conf"],
                          capture_output=True, text=True)
    assert done.returncode == 1
    assert (f"stamp.conf:2: {tmp_path}/nic.conf:3: 'timestamp' is ambiguous; "
            "it could be timestamp-prefix or timestamps") in done.stderr


def test_an_installed_program_finds_the_profiles_beside_it(net, tmp_path):
    subprocess.run(["meson", "install", "-C", BUILD, "--no-rebuild", "--quiet", "--destdir",
                    tmp_path], check=True)
    installed, = tmp_path.glob("**/bin/dpdk-stamp")
    drivers = installed.parents[1] / "share/dpdk-stamp/drivers"
    shutil.copy(drivers / "tap.conf", drivers / "null.conf")
    # The prefix runs the installed program in place of the one that follows it.
    reflector = Reflector(net.host("far"), eal=NULL_PORT,
                          prefix=["sh", "-c", 'shift; exec "$0" "$@"', installed])
    assert reflector.do("show port info 0")["profile"] == "null"
    script = installed.parents[1] / "sbin/dpdk-stamp-check-host"
    assert "usage" in subprocess.run([script, "--help"], capture_output=True, text=True).stdout


def test_af_packet_buffers_hold_the_frames_that_it_was_given(net):
    near, far = net.host("sender"), net.host("reflector")
    net.cable(near, "eth0", far, "eth0", mtu=8000)
    far.ip(f"link set eth0 address {REFLECTOR_MAC.hex(':')}")
    give_addresses(near, "eth0", SENDER)
    reflector = Reflector(far, *OWNED_ADDRESSES, "set backlog 64", eal=[
        "--vdev", "net_af_packet0,iface=eth0,framesz=8192,blocksz=8192"])
    tap = Tap(near, "eth0")
    tap.send(*[Frame(stamp(n, tlv(PADDING, b"\xff" * 7000))) for n in range(100)])
    reflector.wait_for_stat("received", 100)
    assert reflector.drops().keys() <= {"too_long", "tx_full"}, "no frame overwrote another"


def test_af_xdp_as_a_vdev_reflects(net):
    near, far = cabled(net)
    reflector = Reflector(far, *OWNED_ADDRESSES, "set backlog 64",
                          eal=["--vdev", "net_af_xdp0,iface=eth0"])
    assert "add force_copy=1" in reflector.process.output
    tap = Tap(near, "eth0")
    tap.send(Frame(stamp(7)))
    assert tap.receive().reply().sender_sequence == 7
    assert reflector.do("show port info 0")["profile"] == "af_xdp"


def test_memif_link_changes_are_followed(net):
    host = net.host("both")
    link = "net_memif0,socket=stamp,role="
    server = Reflector(host, *OWNED_ADDRESSES, eal=["--vdev", link + "server"])
    assert server.do("show ports")["ports"][0]["link"] == "down"
    client = Reflector(host, f"port 0 address add {SENDER[4]}/24", eal=["--vdev", link + "client"])
    server.process.wait_for_output("port 0: link up")
    client.do(f"sender add probe {REFLECTOR[4]} interval 10ms")
    client.do("sender start probe")
    server.wait_for_stat("reflected", 3)
    client.stop()
    server.process.wait_for_output("port 0: link down")
    assert server.do("show port info 0")["link_changes"] == 2
