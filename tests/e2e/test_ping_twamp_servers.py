"""stamp-ping --twamp against servers that are choosy, silent or gone."""

import json
import socket
import struct

import pytest

from harness.mock_server import TEST_PORT, MockServer
from harness.ping import ping
from harness.process import PATIENCE, program, wait_for

QUICK = ("--twamp", "-c", 3, "-i", "1ms", "-W", PATIENCE)
LOCAL = "127.0.0.1"
TCP_REPAIR = 19


@pytest.fixture
def host(net):
    return net.host("alone")


def close(host, connection):
    connection.close()


def reset(host, connection):
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    connection.close()


def restart(host, connection):
    """Forgets the connection without a word, as a router does that reboots."""
    connection.setsockopt(socket.IPPROTO_TCP, TCP_REPAIR, 1)
    connection.close()


def stop_sessions(host, connection):
    connection.sendall(struct.pack("!BB2xI24x", 3, 2, 1))


def close_test_port(host, connection):
    host.run("nft", "add table inet t; add chain inet t in { type filter hook input priority 0; };"
             f"add rule inet t in udp dport {TEST_PORT} reject")


@pytest.mark.parametrize("version, address", [(4, LOCAL), (6, "::1")])
@pytest.mark.parametrize("end, how", [
    (close, "closed the connection"),
    (reset, "reset the connection"),
    (restart, "reset the connection"),
    (stop_sessions, "stopped the session (Accept 2)"),
    (close_test_port, "closed the test port"),
])
def test_a_session_that_the_server_ends_is_not_loss(host, version, address, end, how):
    def answer_three(exchange):
        exchange.copies = int(exchange.request[:4] < struct.pack("!I", 3))
    server = MockServer(host, version, quirk=answer_three)
    process = host.start(program("stamp-ping"), "--twamp", "--json", "-i10ms", "-W99", address)
    wait_for(lambda: len(server.reflector.exchanges) > 4, "unanswered probes")
    end(host, server.connection)
    assert process.child.wait(PATIENCE) == 0
    complaint, result = process.output.splitlines()[::-1]
    result = json.loads(result)
    assert result["error"] == f"the TWAMP session ended early: the server {how}"
    assert complaint == f"stamp-ping: {result['error']}"
    assert (result["received"], result["pending"]) == (3, result["sent"] - 3)
    assert sum(result["loss"].values()) == 0


@pytest.mark.parametrize("hangs_up", [False, True])
@pytest.mark.parametrize("accept, grants", [
    (3, lambda request: 8760 <= request.test_port == request.sender_port <= 9960),
    (3, lambda request: min(request.test_port, request.sender_port) >= 49152),
    (1, lambda request: request.test_port == 862),
    (5, lambda request: request.test_port == 0),
    (1, lambda request: not request.named),
    (4, lambda request: not request.named and request.test_port == 862),
], ids=["twping", "dynamic", "862", "its-choice", "nat", "nat-862"])
def test_a_choosy_server_gets_a_request_that_it_grants(host, hangs_up, accept, grants):
    server = MockServer(host, judge=lambda request: 0 if grants(request) else accept,
                        hangs_up=hangs_up)
    assert ping(host, *QUICK, LOCAL)["received"] == 3
    assert server.requests[0].addresses == 2 * (bytes([127, 0, 0, 1]) + bytes(12))
    assert server.reflector.exchanges[0].peer[1] == server.requests[-1].sender_port


def test_given_ports_are_kept_and_a_refusal_names_the_port(host):
    server = MockServer(host, judge=lambda request: 3)
    assert "name one with --test-port" in ping(host, *QUICK, LOCAL, status=1)["error"]
    server.requests.clear()
    error = ping(host, *QUICK, "--test-port", 5000, "--source-port", 6000, "--zero-addresses",
                 LOCAL, status=1)["error"]
    assert "test port 5000" in error
    assert {(r.sender_port, r.test_port, r.named) for r in server.requests} == {(6000, 5000, False)}


def test_from_a_private_address_to_a_public_one_no_address_is_named(net):
    near, far = net.path()
    near.ip("addr add 192.168.1.2/32 dev eth0", f"route add {far.v4} dev eth0 src 192.168.1.2")
    server = MockServer(far)
    ping(near, *QUICK, far.v4)
    ping(near, *QUICK, "-S", "192.168.1.2", far.v4)
    assert [request.named for request in server.requests] == [False, True]


def test_a_silent_session_names_its_cures(host):
    MockServer(host, quirk=lambda exchange: setattr(exchange, "copies", 0))
    error = ping(host, "--twamp", "-c1", "-W50ms", LOCAL, status=1)["error"]
    assert "try --zero-addresses" in error and f"its port {TEST_PORT}" in error


def test_a_slow_server_names_its_cure(host):
    MockServer(host, starts=False)
    error = ping(host, "--twamp", "-W1", LOCAL, status=1)["error"]
    assert "before Start-Ack" in error and "a longer -W" in error


@pytest.mark.parametrize("fault", ["drop", "reject with tcp reset"])
def test_each_address_of_a_name_is_tried(net, tmp_path, fault):
    near, far = net.path()
    (etc := tmp_path / "etc").mkdir()
    (etc / "hosts").write_text(f"{far.v6} router\n{far.v4} router\n")
    (etc / "host.conf").write_text("multi on\n")
    (etc / "nsswitch.conf").write_text("hosts: files\n")
    MockServer(far, 4), MockServer(far, 6)

    def run(blocked, *options):
        far.run("nft", "flush ruleset; add table inet t;"
                "add chain inet t in { type filter hook input priority 0; };"
                f"add rule inet t in meta nfproto {{ {blocked} }} tcp dport 862 {fault}")
        return json.loads(near.run(
            "unshare", "--mount", "sh", "-c", 'mount --bind "$0" /etc && exec "$@"', etc,
            program("stamp-ping"), "--json", *QUICK, *options, "router", check=False).stdout)
    for blocked, address in (("ipv6", far.v4), ("ipv4", far.v6)):
        result = run(blocked)
        assert (result["address"], result["received"]) == (address, 3)
    error = run("ipv4, ipv6", "-W1")["error"]
    assert far.v4 in error and far.v6 in error
