"""Everything that can go wrong, in rounds, while two sessions run. See docs/soak.md.

Port 0 is owned and takes the abuse. Port 1 is an --iface port on the same worker.
"""

import contextlib
import itertools
import json
import os
import pathlib
import random
import signal
import socket
import threading
import time

import pytest

from harness.packets import (KEY_A, REFLECTOR, REFLECTOR_MAC, SENDER, SENDER_MAC, Frame, Reply,
                             checksum, control, cos, packed, stamp, tlv)
from harness.process import BUILD, PATIENCE, wait_for
from harness.reflector import Reflector
from harness.wire import OWNED_ADDRESSES, OWNED_PORT, Wire, give_addresses

SECONDS = float(os.environ.get("STAMP_SOAK_SECONDS", 0))
SEED = int(os.environ.get("STAMP_SOAK_SEED", 1))
SANITIZED = "STAMP_SOAK_SANITIZED" in os.environ  # a sanitizer's own memory is not flat
WARM_ROUNDS, LEAST_ROUNDS, SETTLING_ROUNDS = 2, 4, 30
GROWTH_KB = 4096
CAPACITY = 500
BATCH = 1000  # frames that surely fit the port's ring
METRICS = ("127.0.0.1", 9862)
CONFIG = [
    *OWNED_ADDRESSES, f"set sessions {CAPACITY} backlog 64 session-timeout 60s",
    f"metrics listen {METRICS[0]}:{METRICS[1]}", f"key add k hex {KEY_A.hex()}",
    "listen add 862 stamp", "listen add 863 twamp-light", "peer set 192.0.2.10/32 auth k",
    "peer set 192.0.2.11/32 asymmetric on", "peer set 192.0.2.12/32 rate 2000pps burst 1",
    "listen add 862 twamp-control", "listen add 9 sctp-ecn",
    "peer set 192.0.2.13/32 asymmetric on asymmetric-rate 10Mbit asymmetric-volume 10kB",
]


class Session(threading.Thread):
    """Probes in lock-step. Every reply's number must follow from the requests that were sent."""

    def __init__(self, host, address, may_lose):
        super().__init__(daemon=True)
        self.socket = host.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.settimeout(0.05 if may_lose else PATIENCE)
        self.socket.bind(("", 4000))
        self.target, self.may_lose = (address, 862), may_lose
        self.sent = self.answered = 0
        self.last = (-1, -1)
        self.failure = None
        self.paused = threading.Lock()
        self.done = threading.Event()

    def probe(self):
        self.sent += 1
        self.socket.sendto(stamp(self.sent - 1, cos(46), ssid=1), self.target)
        while self.last[1] < self.sent - 1:
            reply = Reply(self.socket.recv(100))
            step, asked = reply.sequence - self.last[0], reply.sender_sequence - self.last[1]
            assert 1 <= step <= asked, f"{self.last}, then {reply.sequence, reply.sender_sequence}"
            self.last = (reply.sequence, reply.sender_sequence)
            self.answered += 1

    def run(self):
        try:
            while not self.done.wait(0.002):
                with self.paused, contextlib.suppress(*[OSError] * self.may_lose):
                    self.probe()
        except Exception as failure:
            self.failure = failure

    def goes_on(self):
        answered = self.answered
        wait_for(lambda: self.failure or self.answered > answered + 1, "the session to go on")
        assert self.failure is None


class Soak:
    def __init__(self, net, folder):
        self.random, self.folder, self.serial = random.Random(SEED), folder, itertools.count()
        self.rounds = 0
        self.near, self.far, self.bystander = map(net.host, ("sender", "reflector", "bystander"))
        net.cable(self.near, "eth0", self.far, "eth0")
        net.link(self.bystander, "eth0", self.far, "eth1")
        self.near.ip(f"link set eth0 address {SENDER_MAC.hex(':')}")
        self.far.ip(f"link set eth0 address {REFLECTOR_MAC.hex(':')}")
        self.far.sysctl("ipv6/conf/eth0/disable_ipv6", 1)
        give_addresses(self.near, "eth0", SENDER)
        (folder / "conf").write_text("\n".join(CONFIG))
        self.reflector = Reflector(
            self.far, eal=OWNED_PORT, options=["--iface", "eth1", "--config", folder / "conf"],
            prefix=["env", f"LD_PRELOAD={BUILD}/tests/unit/appliance/faults.so"])
        self.wire = self.near.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
        with self.near.entered():
            self.wire.bind(("eth0", 0))
        self.exposed = Session(self.near, REFLECTOR[4], may_lose=True)
        self.sheltered = Session(self.bystander, self.far.v4, may_lose=False)
        for session in (self.exposed, self.sheltered):
            session.start()
            net.cleanup.callback(session.done.set)
        self.check()

    def check(self):
        self.exposed.goes_on()
        self.sheltered.goes_on()
        return self.reflector.stats()  # which checks that the counters add up

    def count(self, name):
        stats = self.reflector.stats()
        return stats["dropped"].get(name, stats.get(name))

    @contextlib.contextmanager
    def raising(self, name):
        """What is done inside must show in a counter, or the soak would prove nothing."""
        before = self.count(name)
        yield
        wait_for(lambda: self.count(name) > before, f"{name} to rise")

    def send(self, frames):
        for number, frame in enumerate(frames, 1):
            self.wire.send(bytes(frame))
            if number % BATCH == 0:
                self.exposed.goes_on()

    def telemetry(self):
        connection = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        connection.settimeout(PATIENCE)
        connection.connect(f"{self.reflector.runtime}/dpdk_telemetry.v2")
        connection.recv(1024)
        return connection

    def query(self, request):
        with self.telemetry() as connection:
            connection.send(request.encode())
            return json.loads(connection.recv(16384))[request.split(",")[0]]

    def http(self):
        with self.far.entered():
            return socket.create_connection(METRICS, PATIENCE)

    @contextlib.contextmanager
    def fault(self, name):
        assert self.query(f"/fault,{name}") == "done"
        try:
            yield
        finally:
            self.query("/fault,none")

    def legal_frames(self):
        number = next(self.serial)
        every_tlv = b"".join(tlv(kind, bytes(length)) for kind, length in
                             ((2, 4), (3, 4), (5, 12), (7, 16), (1, self.random.randrange(1200))))
        return [
            Frame(stamp(number, cos(10, 1)), 6, tos=self.random.randrange(256)),
            Frame(stamp(number, every_tlv), src="192.0.2.9"),
            Frame(stamp(number)[:14], src="192.0.2.9", dst_port=863),
            Frame(stamp(number, cos(46), key=KEY_A, tlv_key=KEY_A), src="192.0.2.10"),
            Frame(stamp(number, control(200, 3, 1_000_000)), src="192.0.2.11"),
            Frame(stamp(number), src="192.0.2.12"),
        ]

    def legal_traffic(self):
        with self.raising("delayed"), self.raising("trains"):
            self.send([frame for _ in range(100) for frame in self.legal_frames()])

    def junk(self):
        def spoil(frame):
            """Half keep a good checksum, and so reach the TLVs."""
            frame.src = frame.src.replace(".11", ".13")  # or true requests would seem replays
            deep = self.random.random() < 0.5
            data = bytearray(frame.payload if deep else bytes(frame))
            for _ in range(self.random.randint(1, 6)):
                data[self.random.randrange(len(data))] = self.random.randrange(256)
            data = bytes(data[:self.random.choice([None, self.random.randint(14, len(data))])])
            frame.payload = data
            return frame if deep else data
        with self.raising("bad_checksum"), self.raising("malformed"):
            self.send(spoil(frame) for _ in range(300) for frame in self.legal_frames())

    def session_flood(self):
        source = f"198.19.0.{next(self.serial) % 250 + 1}"
        with self.raising("sessionless"):
            self.send(Frame(stamp(), src=source, src_port=port + 1024)
                      for port in range(10 * CAPACITY))
        assert self.count("sessions") <= CAPACITY

    def host_flood(self):
        ends, head = packed("192.0.2.77") + packed(REFLECTOR[4]), REFLECTOR_MAC + SENDER_MAC
        header = bytes.fromhex("4500001c000000004001")
        ping = (head + b"\x08\0" + header + checksum(header + ends).to_bytes(2, "big") + ends
                + bytes.fromhex("0800f7fd00010001"))
        arp = (head + bytes.fromhex("08060001080006040001") + SENDER_MAC + ends[:4] + bytes(6)
               + ends[4:])
        before = self.count("host_limited")
        wait_for(lambda: self.send([ping, arp] * BATCH) or self.count("host_limited") > before,
                 "the host interface's limit")
        self.near.run("ping", "-c1", "-i0.1", f"-w{PATIENCE}", REFLECTOR[4])

    def churn(self):
        before = self.reflector.do("show config")
        self.reflector.do(f"sender add s 192.0.2.77 mac {SENDER_MAC.hex(':')} "
                          "sessions 8 interval 1ms")
        self.reflector.do("sender start s")
        for number in self.random.sample(range(2, 200), 10):
            for command in ("peer set 10.{0}.0.0/16 rate {0}pps", "listen add 7{0:03} stamp",
                            "key add k{0} hex " + KEY_A.hex(), "peer set 192.0.2.1/32 burst {0}",
                            "port 0 address add 203.0.113.{0}/24"):
                self.reflector.do(command.format(number))
            self.reflector.refuses(f"peer set 10.{number}.0.0/16 auth nothing")
            self.send(self.legal_frames())
        self.reflector.do("port 0 address add 2001:db8:5::2/64 vlan 5")
        self.reflector.do("reload")
        assert self.reflector.do("show config") == before

    def watching(self):
        path = self.folder / "capture.pcapng"
        self.reflector.do(f"capture start 0 {path}")
        self.reflector.do("top")
        self.exposed.goes_on()
        assert self.reflector.do("capture stop")["packets"] > 0
        path.unlink()
        assert self.reflector.sessions()

    def link_flaps(self):
        def link():
            return self.reflector.do("show ports")["ports"][1]["link"]
        with self.sheltered.paused:
            for state in ("down", "up"):
                for host in (self.near, self.bystander):
                    host.ip(f"link set eth0 {state}")
                wait_for(lambda: link() == state, f"link {state}")
            self.bystander.run("ping", "-c1", "-i0.1", f"-w{PATIENCE}", self.far.v4)

    def stalled_queue(self):
        self.near.run("ping", "-c1", "-i0.1", f"-w{PATIENCE}", REFLECTOR[4])
        with self.fault("stall"), self.raising("tx_full"):
            self.send([frame for _ in range(100) for frame in self.legal_frames()])
            self.sheltered.goes_on()

    def exhausted_pool(self):
        train = Frame(stamp(next(self.serial), control(0, 50, 1_000_000)), src="192.0.2.11")
        before = self.count("no_buffer")

        def starve_a_train():
            train.payload = stamp(next(self.serial)) + train.payload[44:]
            self.send([train])
            with self.fault("starve"):
                self.send(self.legal_frames())
                self.sheltered.goes_on()
            return self.count("no_buffer") > before
        wait_for(starve_a_train, "a train without a buffer")

    def stalled_clients(self):
        with contextlib.ExitStack() as stalled:
            for number in range(80):
                stalled.enter_context(self.reflector.connect()).sendall(
                    b'{"command": "help"}\n' * 200 if number % 2 else b'{"comm')
                stalled.enter_context(self.http()).sendall(
                    b"GET /metrics HTTP/1.1\r\n" + b"\r\n" * (number % 2))
            for _ in range(20):
                with self.bystander.entered():
                    controller = socket.create_connection((self.far.v4, 862), PATIENCE)
                stalled.enter_context(controller).sendall(b"\0\0")
            for _ in range(4):
                deaf = stalled.enter_context(self.telemetry())
                for _ in range(8):
                    deaf.send(b"/stamp/sessions")
            assert self.query("/stamp/stats")["received"] > 0
            with self.http() as scraper:
                scraper.sendall(b"GET /metrics HTTP/1.1\r\n\r\n")
                assert b"stamp_received_total" in scraper.makefile("rb").read()
            self.check()

    def round(self):
        self.rounds += 1
        troubles = [self.junk, self.session_flood, self.host_flood, self.churn, self.watching,
                    self.link_flaps, self.stalled_queue, self.exhausted_pool, self.stalled_clients]
        for trouble in [self.legal_traffic, *self.random.sample(troubles, len(troubles))]:
            trouble()
            self.check()
            self.send(self.legal_frames())  # or a flood could take these sessions' slots

    def usage(self):
        """Resident kilobytes and descriptors."""
        process = pathlib.Path(f"/proc/{self.reflector.process.child.pid}")
        status = dict(line.split(":") for line in (process / "status").read_text().splitlines())
        return int(status["VmRSS"].split()[0]), len(os.listdir(process / "fd"))


def test_soak(net, tmp_path):
    soak, end = Soak(net, tmp_path), time.monotonic() + SECONDS
    for _ in range(WARM_ROUNDS):
        soak.round()
    warm_kb, descriptors = soak.usage()
    while soak.rounds < LEAST_ROUNDS or time.monotonic() < end:
        soak.round()
        if soak.rounds % 100 == 0:
            print(f"round {soak.rounds}: resident {soak.usage()[0]} kB", flush=True)
    # The C library keeps freed memory for a while, so the level wanders. A leak never comes back.
    last_round = soak.rounds + SETTLING_ROUNDS
    while (last_kb := soak.usage()[0]) > warm_kb + GROWTH_KB and not SANITIZED:
        assert soak.rounds < last_round, f"resident {warm_kb} kB, then {last_kb} kB"
        soak.round()
    wait_for(lambda: soak.usage()[1] <= descriptors, "descriptors to be closed")
    stats = soak.check()
    for session in (soak.exposed, soak.sheltered):
        session.done.set()
        session.join()
        assert session.failure is None
    assert soak.sheltered.last == (soak.sheltered.sent - 1,) * 2
    assert soak.exposed.answered < soak.exposed.sent
    print(f"\n{soak.rounds} rounds, {stats['received']} test packets; the sheltered session "
          f"sent {soak.sheltered.sent} and lost none; resident {warm_kb} kB, then {last_kb} kB")


@pytest.mark.parametrize("owned", [False, True])
def test_a_restart_after_sigkill_needs_no_clean_up(net, owned):
    wire = Wire(net, "metrics listen 127.0.0.1:9862", owned=owned)
    wire.ask()
    wire.far.socket().connect(METRICS)
    killed = wire.reflector.process
    assert killed.stop(signal.SIGKILL) == -signal.SIGKILL
    again = wire.far.start(*killed.child.args)
    again.wait_for_output("ready")
    assert again.output == killed.output
    assert wire.ask().reply().sequence == 0
    assert wire.reflector.stats()["reflected"] == 1
    wire.near.run("ping", "-c1", "-i0.1", f"-w{PATIENCE}", REFLECTOR[4])
    assert again.stop() == 0
