"""Kernel interfaces, owned ports and their host interfaces, and several workers."""

import select
import signal
import socket

import pytest

from harness.packets import (REFLECTOR, REFLECTOR_MAC, SENDER, SENDER_MAC, Frame, checksum, cos,
                             packed, read_pcap, stamp, tlv, vlan, write_pcap)
from harness.process import wait_for
from harness.reflector import Reflector
from harness.wire import OWNED_ADDRESSES, OWNED_PORT, Tap, Wire, give_addresses

drivers = pytest.mark.parametrize("driver", ["af_xdp", "af_packet"])
families = pytest.mark.parametrize("version", [4, 6])


def connect(host, version, kind, address, port):
    made = host.socket(socket.AF_INET if version == 4 else socket.AF_INET6, kind)
    made.connect((address, port))
    return made


@families
@drivers
def test_iface_causes_no_icmp_and_leaves_other_traffic_alone(net, version, driver):
    near, far = net.path()
    reflector = Reflector(far, options=["--iface", f"eth0:{driver}"])
    assert reflector.do("show ports")["ports"][0]["driver"] == f"net_{driver}"
    probe = connect(near, version, socket.SOCK_DGRAM, far.address(version), 862)
    for sequence in range(20):  # an ICMP error would fail the next call
        probe.send(stamp(sequence))
        assert probe.recv(100)[24:28] == sequence.to_bytes(4, "big")
    server = far.socket(socket.AF_INET6, socket.SOCK_DGRAM)
    server.bind(("::", 5353))
    for message in (b"hello", b"in fragments" * 400):
        connect(near, version, socket.SOCK_DGRAM, far.address(version), 5353).send(message)
        assert server.recv(9000) == message
    assert "DUP" not in near.run("ping", "-c3", "-i0.01", far.address(version)).stdout
    reflector.do("listen del 862")
    probe.send(stamp())
    with pytest.raises(ConnectionRefusedError):
        probe.recv(100)


@drivers
def test_iface_follows_addresses_and_the_link(net, driver):
    wire = Wire(net, options=["--iface", f"eth0:{driver}"])

    def port():
        return wire.reflector.do("show ports")["ports"][0]
    wire.far.ip("addr add 198.51.100.2/24 dev eth0")
    wait_for(lambda: "198.51.100.2/24" in port()["addresses"], "the address")
    assert wire.ask(dst="198.51.100.2").src == "198.51.100.2"
    wire.far.ip("addr del 198.51.100.2/24 dev eth0")
    wait_for(lambda: "198.51.100.2/24" not in port()["addresses"], "its removal")
    wire.send(Frame(stamp(), dst="198.51.100.2"))
    assert wire.ask().src == REFLECTOR[4]
    for state in ("down", "up"):
        wire.near.ip(f"link set eth0 {state}")
        wait_for(lambda: port()["link"] == state, f"link {state}")
    wire.near.run("ping", "-c1", "-i0.1", "-w30", REFLECTOR[4])
    tap = Tap(wire.near, "eth0")
    tap.send(Frame(stamp()))
    assert tap.receive().src == REFLECTOR[4]
    assert "follows the kernel" in wire.reflector.refuses(
        f"port 0 address del {REFLECTOR[4]}/24")


def test_iface_keeps_a_promiscuous_flag_as_it_found_it(net):
    for host, state in zip(net.path(), ("on", "off")):
        host.ip(f"link set eth0 promisc {state}")
        Reflector(host).stop()
        assert ("PROMISC" in host.ip("link show eth0")) == (state == "on")


def test_the_xdp_program_goes_even_with_sigkill(net):
    _, far = net.path()
    for how in (signal.SIGKILL, signal.SIGTERM):
        reflector = Reflector(far)
        assert "xdp" in far.ip("link show eth0")
        reflector.process.stop(how)
        wait_for(lambda: "xdp" not in far.ip("link show eth0"), "the program to go")


def test_iface_falls_back_to_af_packet_and_says_why(net):
    near, far = net.path(mtu=9000)
    near.ip("link add bridge up type bridge")
    for host, name, reason in ((far, "eth0", "MTU"), (near, "bridge", "cannot run XDP")):
        output = Reflector(host, options=["--iface", name]).process.output
        assert f"{name} uses af_packet" in output and reason in output
    far = net.path()[1]
    reflector = Reflector(far, prefix=["setpriv", "--bounding-set", "-bpf,-sys_admin"])
    assert "CAP_BPF" in reflector.process.output


def test_xdp_needs_no_more_than_its_capabilities(net):
    wire = Wire(net, options=["--iface", "eth0:af_xdp"], prefix=[
        "setpriv", "--bounding-set",
        "-all,+bpf,+perfmon,+net_admin,+net_raw,+net_bind_service,+ipc_lock"])
    assert wire.ask().src == REFLECTOR[4]


def test_a_port_that_another_program_has_is_refused(net):
    wire = Wire(net)
    wire.far.socket(socket.AF_INET, socket.SOCK_DGRAM).bind(("", 5000))
    assert "another program" in wire.reflector.refuses("listen add 5000 stamp")
    assert "5000" not in wire.reflector.do("show config")


@families
def test_an_owned_port_answers_ping_from_afar_and_exposes_nothing_else(net, version):
    near, router, far = net.path(routers=1)
    far.ip("addr flush dev eth0", "addr add 203.0.113.1/32 dev lo")
    far.sysctl("ipv6/conf/eth0/disable_ipv6", 1)
    router.ip("neigh flush all")
    service = far.socket(socket.AF_INET6, socket.SOCK_STREAM)
    service.bind(("::", 2222))
    service.listen()
    reflector = Reflector(far, f"port 0 address add {far.v4}/24", f"port 0 address add {far.v6}/64",
                          eal=OWNED_PORT)
    near.run("ping", "-c1", "-i0.1", "-w30", far.address(version))
    probe = connect(near, version, socket.SOCK_DGRAM, far.address(version), 862)
    probe.send(stamp())
    assert len(probe.recv(100)) == 44
    before = reflector.stats()
    knock = near.socket(probe.family, socket.SOCK_STREAM)
    knock.setblocking(False)
    knock.connect_ex((far.address(version), 2222))
    reflector.wait_for_stat("ignored", before["ignored"] + 1)
    service.setblocking(False)
    with pytest.raises(BlockingIOError):
        service.accept()
    assert "stamp0" not in far.ip("link show")


@pytest.mark.parametrize("ids, tags", [("7", vlan(7)), ("7.8", vlan(7) + vlan(8))])
def test_arp_nd_and_ping_on_a_vlan(net, ids, tags):
    wire = Wire(net, f"port 0 address add 198.51.100.2/24 vlan {ids}",
                f"port 0 address add 2001:db8:7::2/64 vlan {ids}", owned=True)

    def answer(kind, body, wanted):
        head = SENDER_MAC + REFLECTOR_MAC + tags + kind

        def ask():  # again and again, as a host does: the kernel readies an address in its own time
            wire.send(REFLECTOR_MAC + SENDER_MAC + tags + kind + body)
            while select.select([wire.socket], [], [], 0.1)[0]:
                if (data := wire.receive_bytes()).startswith(head) and wanted(data[len(head):]):
                    return data[len(head):]
        return wait_for(ask, "an answer")
    ours, theirs = packed("198.51.100.1"), packed("198.51.100.2")
    arp = answer(b"\x08\x06", bytes.fromhex("0001080006040001") + SENDER_MAC + ours + bytes(6)
                 + theirs, lambda body: body[7] == 2)
    assert arp[8:18] == REFLECTOR_MAC + theirs
    header = bytes.fromhex("4500001c000000004001")
    ping = (header + checksum(header + ours + theirs).to_bytes(2, "big") + ours + theirs
            + bytes.fromhex("0800f7fd00010001"))
    assert answer(b"\x08\0", ping, lambda body: body[9] == 1)[20:28].hex() == "0000fffd00010001"
    ends = packed("2001:db8:7::1") + packed("2001:db8:7::2")
    target = bytes(4) + packed("2001:db8:7::2") + b"\1\1" + SENDER_MAC
    field = checksum(ends + bytes([0, 32, 0, 58, 135, 0]) + target).to_bytes(2, "big")
    solicit = bytes.fromhex("6000000000203aff") + ends + b"\x87\0" + field + target
    assert answer(b"\x86\xdd", solicit, lambda body: body[40] == 136)[48:64] == ends[16:]


def test_without_a_tap_it_warns_and_reflects(net):
    wire = Wire(net, owned=True, prefix=["setpriv", "--bounding-set", "-sys_admin"])
    assert "no host interface" in wire.reflector.process.output
    assert wire.ask().src == REFLECTOR[4]


@families
def test_checksum_offloads_on_the_tap_driver(net, version):
    host = net.host("both")
    reflector = Reflector(host, *OWNED_ADDRESSES, eal=["--vdev", "net_tap0,iface=far"])
    give_addresses(host, "far", SENDER)
    tap = Tap(host, "far")
    for sequence in range(3):
        tap.send(Frame(stamp(sequence, cos(46) + tlv(1, b"odd" * 99)), version))
        assert tap.receive().reply().tlvs[1] == (0, 1, b"odd" * 99)
    assert reflector.stats()["fast_path"] == 2


def test_jumbo_and_802_1ad_on_an_owned_port(net, tmp_path):
    tags = vlan(7, 3, 0x88a8) + vlan(8)
    write_pcap(tmp_path / "in",
               [Frame(stamp(0, bytes(extra)), tags=tags) for extra in (8928, 8929)])
    reflector = Reflector(net.host("far"), "port 0 mtu 9000",
                          "port 0 address add 192.0.2.2/24 vlan 7.8",
                          eal=["--vdev", f"net_pcap0,rx_pcap={tmp_path}/in,tx_pcap={tmp_path}/out"])
    reflector.wait_for_stat("received", 2)
    assert reflector.drops() == {"too_long": 1}
    reflector.stop()
    frame, = map(Frame.parse, read_pcap(tmp_path / "out"))
    assert (frame.tags, len(frame.payload)) == (tags, 8972)


def test_two_workers_keep_each_flow_in_sequence(net):
    near, far = net.host("sender"), net.host("reflector")
    near.ip(f"link add eth0 up numtxqueues 2 numrxqueues 2 type veth peer name eth0 numtxqueues 2 "
            f"numrxqueues 2 address {REFLECTOR_MAC.hex(':')} netns {far.name}")
    far.ip("link set eth0 up")
    give_addresses(near, "eth0", SENDER)
    give_addresses(far, "eth0", REFLECTOR)
    reflector = Reflector(far, workers=2)
    assert "separate receive queues" in reflector.process.output
    probes = [connect(near, 4, socket.SOCK_DGRAM, REFLECTOR[4], 862) for _ in range(64)]
    for number in range(5):
        for probe in probes:
            probe.send(stamp(100))
        assert {probe.recv(100)[:4] for probe in probes} == {number.to_bytes(4, "big")}
    rows = reflector.do("show workers")["workers"]
    assert sorted(queue for row in rows for queue in row["queues"]) == ["0/0", "0/1"]
    assert len(rows) == 2 and all(row["sessions"] > 0 for row in rows)
    assert len(reflector.sessions()) == 64


def test_two_ports_have_their_own_addresses(net):
    far, nears = net.host("reflector"), [net.host("sender"), net.host("sender")]
    subnets = [net.link(near, "eth0", far, f"eth{n}") for n, near in enumerate(nears)]
    reflector = Reflector(far, options=["--iface", "eth0", "--iface", "eth1"])
    for near, subnet in zip(nears, subnets):
        probe = connect(near, 4, socket.SOCK_DGRAM, f"198.18.{subnet}.2", 862)
        probe.send(stamp())
        assert len(probe.recv(100)) == 44
    assert [session["port"] for session in reflector.sessions()] == [0, 1]


def test_two_reflectors_set_on_each_other_fall_silent(net):
    near, far = net.path()
    both = [Reflector(near), Reflector(far)]
    forger = near.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_RAW)
    forged = Frame(stamp(timestamp=1), src=near.v4, dst=far.v4, src_port=862)
    forger.sendto(bytes(forged)[14:], (far.v4, 0))
    wait_for(lambda: both[1].drops() == {"loop": 1}, "the loop to be broken")
    assert [reflector.stats()["reflected"] for reflector in both] == [1, 1]
