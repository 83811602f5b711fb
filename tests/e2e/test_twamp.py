"""The TWAMP Server, against a client that is written from the specifications."""

import concurrent.futures
import itertools
import random
import resource
import socket
import struct
import threading

import pytest

from harness.packets import cos, stamp
from harness.ping import ping
from harness.process import PATIENCE, program, wait_for
from harness.site import VERSIONS, Site, ports
from harness.twamp import (AUTHENTICATED, DSCP_ECN, ENCRYPTED, MIXED, OPEN, PASSPHRASE, SERVER,
                           USER, Controller, Session, login, probe)

EF = 46 << 24
QUICK = ("--twamp", "-c", 3, "-i", "1ms", "-W", PATIENCE)


def connect(site, version=4, **options):
    return Controller(site.near, site.far.address(version), **options)


def counters(site):
    return site.reflector.do("show twamp")


def wait_until_empty(site):
    wait_for(lambda: counters(site)["connections"] == 0, "the connections to close")
    wait_for(lambda: counters(site)["sessions"] == 0, "the sessions to end")
    wait_for(lambda: site.reflector.stats()["sessions"] == 0, "the workers to free them")


def assert_unanswered(site, session):
    """The witness's reply shows that the reflector has dealt with the packet before it."""
    witness = Controller(site.near, session.address).session()
    before = site.reflector.stats()["reflected"]
    session.send(probe())
    witness.exchange()
    site.reflector.wait_for_stat("reflected", before + 1)
    session.udp.setblocking(False)
    with pytest.raises(BlockingIOError):
        session.udp.recv(100)


@ports
def test_a_session_from_greeting_to_timeout(net, owned):
    site = Site(net, *SERVER, owned=owned)
    for version in VERSIONS:
        controller = connect(site, version, mode=OPEN | DSCP_ECN)
        assert controller.modes == 0x37f
        session = controller.session(type_p=EF, timeout=900)
        session.udp.setsockopt(*((socket.IPPROTO_IP, socket.IP_TOS) if version == 4 else
                                 (socket.IPPROTO_IPV6, socket.IPV6_TCLASS)), 0x29)
        assert 18760 <= session.port <= 19960
        # Any length is served, whatever padding was announced.
        for number, (sent, expected) in enumerate(((14, 44), (44, 44), (1000, 1000))):
            reply = session.exchange(probe(100 + number, sent))
            assert (reply.sequence, reply.sender_sequence, len(reply.payload)) == (
                number, 100 + number, expected)
            assert (reply.sender_ttl, reply.payload[41], session.tos) == (63, 0x29, 0xb8)
        controller.stop(count=65536)
        controller.tcp.close()
        wait_for(lambda: counters(site)["connections"] == 0, "the close")
        assert session.exchange().sequence == 3  # its Timeout is still running
    assert counters(site)["wrong_stop_count"] == 2
    site.reflector.do("twamp set refwait 1ms")
    wait_until_empty(site)


@ports
def test_through_a_nat(net, owned, tmp_path):
    site = Site(net, *SERVER, "listen add 862 stamp", owned=owned)
    site.translate()
    for version in VERSIONS:
        for options in ((), ("--zero-addresses",), ("--test-port", 862)):
            result = ping(site.near, *QUICK, *login(tmp_path), *options, site.far.address(version))
            assert result["received"] == 3 and result["port"] != 862
    assert f"Sender Address {site.near.v4} is taken to be behind a NAT" in (
        site.reflector.process.output)


def test_replies_cannot_be_aimed_at_a_third_party(net):
    site = Site(net, *SERVER)
    site.near.ip("addr add 198.18.1.9/24 dev eth0")
    other = site.near.socket(socket.AF_INET, socket.SOCK_DGRAM)
    other.bind(("198.18.1.9", 0))
    controller = connect(site, source=site.near.v4)
    session = controller.session(controller.udp(other.getsockname()[1]), sender="198.18.1.9")
    assert session.exchange().sequence == 0
    assert_unanswered(site, Session(other, site.far.v4, session.port))
    assert site.reflector.drops() == {"not_negotiated": 1}


@ports
def test_port_862_beside_stamp(net, owned, tmp_path):
    site = Site(net, *SERVER, "listen add 862 stamp", owned=owned)
    for version in VERSIONS:
        controller = connect(site, version)
        udp = controller.udp()
        plain = Session(udp, site.far.address(version), 862)
        for _ in range(3):  # enough for the fast path to know the flow
            assert plain.exchange(stamp()).payload[14:16] == bytes(2) and plain.tos == 0
        session = controller.session(udp, port=862, type_p=EF)
        assert (session.port, session.exchange(stamp()).sequence, session.tos) == (862, 0, 0xb8)
        beside = Session(controller.udp(), site.far.address(version), 862)
        assert beside.exchange(stamp(tlvs=cos(10), ssid=7)).ssid == 7 and beside.tos == 40
        result = ping(site.near, *QUICK, *login(tmp_path), "--test-port", 862, session.address)
        assert (result["received"], result["port"]) == (3, 862)


@ports
def test_the_port_range(net, owned):
    site = Site(net, *SERVER, "twamp set ports 5000-5002", owned=owned)
    controller = connect(site)
    first = controller.session(port=5001)
    others = [controller.session(port=port) for port in (5001, 9)]
    assert [first.port, *sorted(session.port for session in others)] == [5001, 5000, 5002]
    assert "TWAMP session has UDP port 5001" in site.reflector.refuses("listen add 5001 stamp")
    # With every port taken, sessions share one if their source ports tell them apart.
    site.reflector.do("twamp set ports 5001")
    shared = controller.session(type_p=EF)
    assert (shared.port, shared.exchange().sequence, shared.tos) == (5001, 0, 0xb8)
    for sender_port in (first.udp.getsockname()[1], shared.udp.getsockname()[1], 0):
        assert controller.request(sender_port, type_p=EF)[0] == 5
    assert (first.exchange().sequence, first.tos) == (0, 0)
    assert "no test port is free" in site.reflector.process.output


def test_every_worker_serves_and_forgets_sessions(net):
    site = Site(net, *SERVER, workers=2)
    controller = connect(site)
    sessions = [controller.session() for _ in range(32)]
    for number in range(3):
        assert {session.exchange().sequence for session in sessions} == {number}
    controller.tcp.close()
    wait_until_empty(site)


def test_a_port_of_another_program_is_passed_over(net):
    site = Site(net, *SERVER, "twamp set ports 5000-5001")
    site.far.socket(socket.AF_INET, socket.SOCK_DGRAM).bind(("", 5000))
    session = connect(site).session(port=5000)
    assert session.port == 5001
    session.udp.connect((session.address, session.port))
    assert [session.exchange().sequence for _ in range(5)] == list(range(5))  # and no ICMP


def test_policy_changes_under_live_connections(net):
    site = Site(net, *SERVER, "key add k hex " + "ab" * 16)
    controller = connect(site)
    assert controller.request(type_p=0xb8)[0] == controller.request(type_p=1 << 30)[0] == 3
    assert "has its value in the last octet" in site.reflector.process.output
    kept, ended = controller.session(), controller.session(type_p=EF)
    site.set_policy("dscp 0")
    assert (counters(site)["sessions"], kept.exchange().sequence) == (1, 0)
    assert_unanswered(site, ended)
    assert controller.request(type_p=EF)[0] == 3
    site.set_policy("auth k")
    controller.wait_for_close()
    assert connect(site, mode=None).modes & 15 == AUTHENTICATED | ENCRYPTED
    site.set_policy("auth none twamp-modes mixed")
    assert connect(site, mode=None).modes & 15 == MIXED
    assert connect(site, mode=None).set_up(OPEN) == 3
    for settings in ("auth k", "auth none access deny", "access provisioned"):
        site.set_policy(settings)
        assert connect(site, mode=None).modes == 0
    wait_until_empty(site)


def test_users_change_under_live_connections(net, tmp_path):
    site = Site(net, *SERVER)

    def run():
        process = site.near.start(program("stamp-ping"), "--twamp", "-i", "10ms", *login(tmp_path),
                                  site.far.v4)
        process.wait_for_output("seq=1 ")
        return process
    process = run()
    site.reflector.do("user add other passphrase unrelated")
    assert counters(site)["sessions"] == 1
    site.reflector.do(f"user del {USER}")
    wait_until_empty(site)
    assert process.stop() == 0 and "the server closed the connection" in process.output
    assert "refused user" in ping(site.near, *QUICK, *login(tmp_path), site.far.v4,
                                  status=1)["error"]
    site.reflector.do(f'user add {USER} passphrase "{PASSPHRASE}" modes mixed')
    for mode, status in (("encrypted", 1), ("mixed", 0)):
        ping(site.near, *QUICK, *login(tmp_path), "--twamp-mode", mode, site.far.v4, status=status)
    assert PASSPHRASE not in site.reflector.process.output + site.reflector.do("show config")


def test_sessions_that_a_command_ends_in_full_flow_leave_nothing(net):
    site = Site(net, *SERVER)
    sessions = [connect(site).session() for _ in range(100)]
    done = threading.Event()

    def flood():
        for _, session in zip(range(10**6), itertools.cycle(sessions)):
            if done.is_set():
                break
            session.send(probe())
    flooder = threading.Thread(target=flood)
    flooder.start()
    try:
        site.reflector.wait_for_stat("sessions", len(sessions))
        site.reflector.do("listen del 862 twamp-control")
    finally:
        done.set()
        flooder.join()
    wait_until_empty(site)


def test_a_held_reply_does_not_outlive_its_session(net):
    site = Site(net, *SERVER, "peer set 0.0.0.0/0 rate 10pps burst 1 max-delay 10s")
    controller = connect(site)
    session = controller.session()
    for number in range(20):
        session.send(probe(number))
    site.reflector.wait_for_stat("received", 20)
    controller.stop()
    wait_for(lambda: site.reflector.stats()["waiting"] == 0, "the queue to empty")
    assert list(site.reflector.drops()) == ["cancelled"]


def test_limits(net):
    site = Site(net, *SERVER,
                "twamp set connections 3 peer-connections 2 sessions 3 peer-sessions 2")
    first, second = connect(site), connect(site)
    assert connect(site, mode=None).modes == 0
    third = connect(site, 6)
    assert connect(site, 6, mode=None).modes == 0
    assert [each.request()[0] for each in (first, second, first, third, third)] == [0, 0, 5, 0, 5]
    assert (counters(site)["connection_limit"], counters(site)["session_limit"]) == (2, 2)
    first.tcp.close()
    wait_for(lambda: counters(site)["sessions"] == 2, "the close")
    assert connect(site).session().exchange().sequence == 0


def test_sessions_leave_files_for_the_shell(net):
    site = Site(net, *SERVER, prefix=["prlimit", "--nofile=256:256"])
    controller = connect(site)
    assert {controller.request()[0] for _ in range(250)} == {0, 5}
    assert "raise 'ulimit -n'" in site.reflector.process.output
    assert counters(site)["port_refused"] > 0


@ports
def test_time_outs_free_everything(net, owned):
    site = Site(net, *SERVER, owned=owned)
    files = site.open_files()
    silent, idle, running, stopped = (connect(site, mode=None), connect(site), connect(site, 6),
                                      connect(site))
    idle.request()
    running.session().exchange()
    stopped.session(timeout=0.05).exchange()
    stopped.stop()
    wait_for(lambda: counters(site)["sessions"] == 2, "the Timeout")
    site.reflector.do("twamp set setup-wait 50ms servwait 100ms refwait 200ms")
    for controller in (silent, idle, running, stopped):
        controller.wait_for_close()
    wait_until_empty(site)
    assert [counters(site)[f"{name}_expired"] for name in ("setup", "servwait", "refwait")] == [
        1, 3, 1]
    wait_for(lambda: site.open_files() <= files, "the sockets to close")


@ports
def test_the_listener_and_its_address_can_go(net, owned):
    site = Site(net, *SERVER, owned=owned)
    connect(site).session().exchange()
    site.reflector.do("listen del 862 twamp-control")
    wait_until_empty(site)
    site.reflector.do(SERVER[0])
    connect(site).session().exchange()
    if owned:
        site.reflector.do(f"port 0 address del {site.far.v4}/24")
    else:
        site.far.ip(f"addr del {site.far.v4}/24 dev eth0")
    wait_until_empty(site)


class Trickler(Controller):
    def send(self, message):
        for octet in message:
            self.tcp.send(bytes([octet]))


@ports
def test_slow_and_garbage_clients_delay_nobody(net, owned):
    site = Site(net, *SERVER, owned=owned)
    noise = random.Random(5357)
    for length in (0, 1, 163):
        connect(site, mode=None).send(struct.pack("!I160x", OPEN)[:length])
    connect(site).send(b"\5\4")
    for mode in (None, OPEN) * 10:
        controller = connect(site, mode=mode)
        controller.send(b"\xff" * 4 + noise.randbytes(400))
        controller.wait_for_close()
    assert Trickler(site.near, site.far.v4).session().exchange().sequence == 0
    assert (counters(site)["mode_refused"], counters(site)["bad_command"]) == (10, 10)
    # Minutes of key derivation are waiting, yet the shell and an open client are served.
    site.reflector.do("twamp set key-count 1048576")
    for _ in range(300):
        connect(site, mode=None).send(struct.pack("!I", ENCRYPTED) + noise.randbytes(160))
    assert connect(site, 6).session().exchange().sequence == 0
    assert counters(site)["auth_failed"] < 300


@ports
def test_two_thousand_connections_with_a_session_each(net, owned):
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if hard < 8192:
        pytest.skip("the limit on open files is too low")
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, 8192), hard))
    site = Site(net, *SERVER, owned=owned, prefix=["prlimit", "--nofile=1024:"])
    files = site.open_files()
    with concurrent.futures.ThreadPoolExecutor(50) as pool:
        controllers = list(pool.map(connect, [site] * 2000))
        sessions = list(pool.map(Controller.session, controllers))
    assert {session.exchange().sequence for session in sessions} == {0}
    assert (counters(site)["connections"], site.reflector.stats()["sessions"]) == (2000, 2000)
    ids, page = [], {"next": 0}
    while "next" in page:
        page = site.telemetry(f"/stamp/twamp/connections,{page['next']}")
        ids += page["connections"]
    assert ids == list(range(1, 2001))
    for controller in controllers:
        controller.tcp.close()
    wait_until_empty(site)
    wait_for(lambda: site.open_files() <= files, "the sockets to close")


def test_show_and_telemetry(net):
    site = Site(net, *SERVER, "twamp set ports 5000-5009 servwait 60s")
    connect(site, 6)
    session = connect(site).session(type_p=EF)
    page = site.reflector.do("show twamp connections limit 1")
    assert ([row["peer"] for row in page["connections"]], page["next"]) == ([site.near.v6], 2)
    text = site.reflector.cli("show", "twamp", "connections", "from", "2").stdout
    assert site.near.v4 in text and str(session.port) in text and site.near.v6 not in text
    assert "no connection 3" in site.reflector.refuses("show twamp connection 3")
    shown = site.telemetry("/stamp/twamp/connection,2")
    assert (shown["peer"], shown["state"], shown["port"]) == (site.near.v4, "ready", 0)
    assert [shown["sessions"]["0"][name] for name in ("state", "receiver_port", "dscp")] == [
        "running", session.port, 46]
    assert site.telemetry("/stamp/twamp") == counters(site)
    assert counters(site)["sessions_started"] == 1
    site.reflector.do("clear stats")
    assert (counters(site)["sessions_started"], counters(site)["sessions"]) == (0, 1)
    assert "twamp set ports 5000-5009 servwait" in site.reflector.do("show config")
    assert "power of 2" in site.reflector.refuses("twamp set key-count 5000")
