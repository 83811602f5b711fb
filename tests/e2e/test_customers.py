"""Many customers on one reflector: rules by port and VLAN, their counts, and fair shares."""

import contextlib
import socket
import struct

import pytest

from harness.packets import (KEY_A, REFLECTOR, REFLECTOR_MAC, RETURN_PATH, SENDER_MAC, U, Frame,
                             checksum, control, packed, stamp, tlv, vlan)
from harness.process import PATIENCE, program, wait_for
from harness.raw import COOKIE_ACK, sctp_cookie_echo, sctp_init, too_big
from harness.reflector import Reflector
from harness.site import ports
from harness.twamp import OPEN, Controller
from harness.wire import Wire
from test_appliance_metrics import samples

TAGGED = [f"port 0 address add 192.0.2.2/24 vlan {number}" for number in (5, 6)]


def counts(reflector):
    return {(row["rule"], row["port"], row["vlan"]): (row["sessions"], row["packets"],
                                                      row["dropped"])
            for row in reflector.do("show peers")["peers"]}


@ports
def test_one_address_has_a_rule_and_counts_of_its_own_in_each_vlan(net, owned):
    wire = Wire(net, *TAGGED * owned, "metrics listen 127.0.0.1:9862",
                "peer set 192.0.2.0/24 vlan 5 reply-dscp af11",
                "peer set 192.0.2.0/24 port 0 vlan 6 access deny",
                "peer set 192.0.2.1 port 0 reply-dscp ef", "session add 192.0.2.9 vlan 5 ssid 3",
                owned=owned, **({} if owned else {"options": ["--iface", "eth0:af_packet"]}))
    assert [wire.ask(tags=tags).tos >> 2 for tags in (vlan(5), vlan(5), b"")] == [10, 10, 46]
    assert wire.dropped(Frame(stamp(), tags=vlan(6))) == "denied"
    assert wire.exchange(Frame(stamp(ssid=3), src="192.0.2.9", tags=vlan(5))).tos >> 2 == 10
    assert counts(wire.reflector) == {
        ("192.0.2.0/24", None, "5"): (2, 2, 0), ("192.0.2.0/24", 0, "6"): (0, 1, 1),
        ("192.0.2.1/32", 0, ""): (1, 1, 0), ("192.0.2.9 ssid 3", None, "5"): (1, 1, 0),
        ("default", None, ""): (0, 0, 0)}
    assert wire.reflector.telemetry("/stamp/peers,2")["peers"]["0"]["dropped"] == 1
    series = 'stamp_peer_packets_total{kind="peer",rule="192.0.2.0/24",port="",vlan="5"}'
    assert samples(wire.far)[series] == 2
    wire.reflector.do("clear stats")
    assert counts(wire.reflector)["192.0.2.0/24", None, "5"] == (2, 0, 0)
    assert "no peer 192.0.2.0/24 vlan 6" in wire.reflector.refuses("peer del 192.0.2.0/24 vlan 6")
    assert "no port 1" in wire.reflector.refuses("peer set ::/0 port 1 burst 1")
    assert "needs a setting" in wire.reflector.refuses("peer set ::/0 vlan 1")
    wire.reflector.do("peer del 192.0.2.0/24 vlan 6 port 0")
    assert wire.ask(tags=vlan(6)).tos >> 2 == 46


def test_the_metrics_name_a_bounded_number_of_rules(net, tmp_path):
    (tmp_path / "conf").write_text("".join(
        f"peer set 10.0.0.0/8 vlan {1 + n % 4094}.{1 + n // 4094} burst 1\n" for n in range(5100)))
    wire = Wire(net, "metrics listen 127.0.0.1:9862",
                options=["--iface", "eth0", "--config", tmp_path / "conf"])
    found = samples(wire.far)
    assert sum(name.startswith("stamp_peer_sessions{") for name in found) == 5001
    assert found["stamp_peer_rules_unlisted"] == 100
    page = wire.reflector.do("show peers from 4500 limit 600")
    assert (len(page["peers"]), page["next"]) == (600, 5100)


def greeting_modes(wire, tags):
    """Opens TWAMP-Control by hand, since this kernel may have no VLAN devices."""
    def segment(sequence, acknowledged, flags):
        ends = packed("10.9.9.9") + packed(REFLECTOR[4])
        tcp = struct.pack("!HHIIBBH", 40000, 862, sequence, acknowledged, 0x50, flags, 9000)
        tcp += checksum(ends + b"\0\6\0\x14" + tcp).to_bytes(2, "big") + bytes(2)
        head = struct.pack("!HHIH", 0x4500, 40, 0, 0x4006)
        wire.send(REFLECTOR_MAC + SENDER_MAC + tags + b"\x08\0" + head
                  + checksum(head + ends).to_bytes(2, "big") + ends + tcp)
        while (frame := wire.receive_bytes())[12:18] != tags + b"\x08\0" or frame[27] != 6:
            pass
        return frame[38:]
    greeting = segment(2, int.from_bytes(segment(1, 0, 2)[4:8], "big") + 1, 16)
    return int.from_bytes(greeting[32:36], "big")


def test_twamp_control_and_sctp_follow_the_vlan(net):
    wire = Wire(net, *TAGGED, "listen add 862 twamp-control", "listen add 9 sctp-ecn",
                "peer set 10.0.0.0/8 vlan 6 access deny", owned=True)
    assert greeting_modes(wire, vlan(5)) & OPEN and greeting_modes(wire, vlan(6)) == 0
    wire.send(sctp_init(src="10.9.9.9", tags=vlan(6)))
    assert wire.exchange(sctp_init(src="10.9.9.9", tags=vlan(5))).tags == vlan(5)
    assert wire.reflector.do("show sctp")["dropped"]["denied"] == 1


@pytest.mark.parametrize("path", ["arrival", "route"])
def test_twamp_control_follows_the_port(net, path):
    far, clients = net.host("reflector"), [net.host("customer") for _ in range(2)]
    subnets = [net.link(client, "eth0", far, f"eth{port}") for port, client in enumerate(clients)]
    Reflector(far, f"set reply-path {path}", "listen add 862 twamp-control",
              "peer set 0.0.0.0/0 port 1 access deny", "peer set ::/0 port 0 access deny",
              options=["--iface", "eth0", "--iface", "eth1"])
    offered = [Controller(client, address, mode=None).modes != 0
               for client, subnet in zip(clients, subnets)
               for address in (f"198.18.{subnet}.2", f"2001:db8:{subnet}::2")]
    assert offered == [True, False, False, True]


def test_total_rate_and_the_replay_guard_span_the_workers(net):
    wire = Wire(net, f"key add k hex {KEY_A.hex()}", "peer set 10.0.0.0/8 total-rate 1pps burst 20",
                "peer set 192.0.2.10 auth k asymmetric on", workers=2,
                options=["--iface", "eth0:af_packet"])
    captured = stamp(5, control(200, 3, 1_000_000), ssid=7, key=KEY_A, tlv_key=KEY_A)
    assert wire.exchange(Frame(captured, src="192.0.2.10")).reply(True).tlvs[0][0] == 0
    wire.send(*(Frame(captured, src="192.0.2.10", src_port=5000 + n) for n in range(50)))
    wire.send(*(Frame(stamp(), src="10.0.0.1", src_port=5000 + n) for n in range(200)))
    wire.reflector.wait_for_stat("received", 251)
    stats = wire.reflector.stats()
    assert (stats["trains"], stats["trains_replayed"]) == (1, 50)
    assert 180 - PATIENCE <= stats["dropped"]["rate_limited"] <= 180
    assert all(worker["received"] > 0 for worker in wire.reflector.do("show workers")["workers"])


def test_a_file_is_warned_of_once_and_as_a_whole(net, tmp_path):
    (tmp_path / "conf").write_text(
        "peer set 10.1.0.0/16 rate 1pps\npeer set 0.0.0.0/0 access deny\n"
        "peer set 10.2.0.0/16 rate 1pps\npeer set 10.2.0.0/16 access allow\n")
    wire = Wire(net, options=["--iface", "eth0", "--config", tmp_path / "conf"])
    checked = wire.far.run(program("dpdk-stamp"), "--check", "--config", tmp_path / "conf").stderr
    for said in (checked, wire.reflector.process.output):
        assert said.count("10.1.0.0/16 is let in") == said.count("every IPv6 sender") == 1
        assert "10.2.0.0" not in said
    wire.reflector.do("reload")
    wait_for(lambda: wire.reflector.process.output.count("10.1.0.0/16 is let in") == 2, "the log")


@ports
def test_a_negotiated_session_finds_room_in_a_table_of_forged_sources(net, owned):
    wire = Wire(net, "set sessions 256", "listen add 862 stamp", "listen add 862 twamp-control",
                owned=owned)
    for n in range(400):
        wire.exchange(Frame(stamp(), src=f"10.0.{n >> 8}.{n & 255}"))
    assert wire.reflector.stats()["sessions"] == 256
    session = Controller(wire.near, REFLECTOR[4]).session()
    assert [session.exchange().sequence for _ in range(3)] == [0, 1, 2]


def test_idle_connections_lock_nobody_out_of_twamp(net):
    wire = Wire(net, "listen add 862 twamp-control", "twamp set connections 32 peer-connections 16")
    wire.near.ip(*(f"addr add 192.0.2.{n}/24 dev eth0" for n in (11, 12)),
                 *(f"addr add 2001:db8::a{n}/64 dev eth0 nodad" for n in range(20)))
    early = Controller(wire.near, REFLECTOR[4]).session()
    assert sum(Controller(wire.near, REFLECTOR[6], None, f"2001:db8::a{n}").modes != 0
               for n in range(20)) == 16
    for n in range(40):
        Controller(wire.near, REFLECTOR[4], None, f"192.0.2.{11 + n % 2}")
    assert wire.reflector.do("show twamp")["connections"] == 32
    late = Controller(wire.near, REFLECTOR[4]).session()
    assert [session.exchange().sequence for session in (early, late, early)] == [0, 0, 1]


def test_a_flood_of_inits_costs_another_source_nothing(net):
    wire = Wire(net, "listen add 9 sctp-ecn")
    flood = [bytes(sctp_init(src="10.0.0.1"))] * 500

    def answer_to(frame):
        wire.send(*flood, frame)
        while (answer := wire.receive()).dst != frame.src:
            pass
        return answer
    for port in range(5):
        init_ack = answer_to(sctp_init(src="10.0.0.2", sctp_port=1 + port))
        assert answer_to(sctp_cookie_echo(init_ack)).payload[12] == COOKIE_ACK
    assert wire.reflector.do("show sctp")["dropped"]["init_limited"] > 0


@ports
def test_a_flood_of_path_mtus_displaces_only_itself(net, owned):
    wire = Wire(net, owned=owned)

    def is_fragmented(peer):
        wire.send(Frame(stamp(tlvs=tlv(1, bytes(1000))), src=peer))
        while (frame := wire.receive_bytes())[12:14] != b"\x08\0" or frame[23] != 17:
            pass
        more = frame[20] & 0x20 != 0
        while frame[20] & 0x20 or frame[23] != 17:
            frame = wire.receive_bytes()
        return more

    def teach(router, peers):
        wait_for(lambda: wire.send(*(too_big(router, peer, 600) for peer in peers
                                     if not is_fragmented(peer)))
                 or all(map(is_fragmented, peers)), "the path MTUs")
    teach("192.0.2.1", ["10.9.0.1"])
    for batch in range(14):
        teach("192.0.2.66", [f"10.1.{batch}.{n}" for n in range(1, 101)])
    assert is_fragmented("10.9.0.1") and not is_fragmented("10.1.0.1")


def test_searches_for_absent_next_hops_do_not_hold_up_another_source(net):
    wire = Wire(net, "peer set 10.0.0.0/8 return-address 2001:db8::/64",
                "peer set 2001:db8:7::/48 return-address 2001:db8::/64")

    def redirected(source, address):
        return Frame(stamp(tlvs=tlv(RETURN_PATH, tlv(2, packed(address)))), 6, src=source)
    wire.near.ip("addr add 2001:db8::77/64 dev eth0 nodad")
    wire.send(*(redirected("2001:db8:7:1::1", f"2001:db8::1:{n:x}") for n in range(1000)))
    wire.reflector.wait_for_stat("next_hops_limited", 1)
    wire.send(redirected("2001:db8:7:2::1", "2001:db8::77"))
    while (reply := wire.receive()).dst == "2001:db8:7:1::1":
        pass
    assert reply.dst == "2001:db8::77" and not reply.reply().tlvs[0][0] & U


def test_a_name_stays_text_in_show_config_save_and_the_log(net, tmp_path):
    wire = Wire(net, "listen add 862 twamp-control")
    name = "bob\npeer set ::/0 access deny #\x1b[2J\x85"
    wire.reflector.cli("user", "add", name, "passphrase", "sesame")
    wire.reflector.do(f"save {tmp_path}/conf")
    shown = wire.reflector.do("show config")
    assert shown in (tmp_path / "conf").read_text() and shown.replace("\n", "").isprintable()
    with wire.near.entered(), socket.create_connection((REFLECTOR[4], 862), PATIENCE) as client:
        client.sendall(struct.pack("!I80s80x", 2, name.encode()))
        with contextlib.suppress(ConnectionResetError):
            while client.recv(1024):
                pass
    wire.reflector.process.wait_for_output("wrong passphrase for user 'bob?peer set")
    assert wire.reflector.process.output.replace("\n", "").isprintable()
    wire.reflector.stop()
    again = Reflector(wire.far, options=["--iface", "eth0", "--config", tmp_path / "conf"])
    assert again.do("show config") == shown
    again.cli("user", "del", name)
