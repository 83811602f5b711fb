"""Every table at its limit at once, and the control loop's longest stall. See docs/soak.md.

scripts/soak fills the real limits. The ordinary tests fill a sixty-fourth of each.
"""

import contextlib
import os
import pathlib
import resource
import time

from harness.packets import (KEY_A, REFLECTOR, RETURN_PATH, Frame, control, packed, stamp, tlv,
                             vlan)
from harness.process import wait_for
from harness.raw import INIT_ACK, sctp_cookie_echo, sctp_init, too_big
from harness.twamp import Controller
from harness.wire import Wire
from test_appliance_metrics import samples

PART = 1 if "STAMP_SOAK_SECONDS" in os.environ else 64
RULES, NAMES, VLANS, SENDERS = 65536 // PART, 4096 // PART, 4096 // PART, 64 // PART
SESSIONS, BACKLOG, ASSOCIATIONS = 65536 // PART, 4096 // PART, 4096 // PART
# The reflector needs a descriptor for each connection, besides four for each VLAN.
FILES = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
CONNECTIONS, NEGOTIATED = min(8192 // PART, FILES - 4 * VLANS - 512), 16384 // PART
CLIENTS = [f"192.0.2.{n}" for n in range(100, 164)]
BASE = [f"set sessions {SESSIONS} backlog {BACKLOG}", "metrics listen 127.0.0.1:9862",
        "listen add 862 stamp", "listen add 862 twamp-control", "listen add 9 sctp-ecn",
        f"twamp set connections {CONNECTIONS} sessions {NEGOTIATED}"]


def tag_of(number):
    """One VLAN is the untagged one, and QinQ gives more than 4094."""
    return f"{number % 4094 + 1}.1" if number >= 4094 else number + 1


def full_configuration():
    yield from BASE
    yield from (f"listen add {2000 + n} stamp" for n in range(256 // PART - 4))
    yield "peer set 100.0.0.0/8 rate 1pps burst 1 max-delay 60s"
    yield "peer set 101.0.0.0/8 asymmetric on return-address 192.0.2.0/24"
    for n in range(NAMES):
        yield f"key add k{n} file key"
        yield f"user add u{n} file key"
    for n in range(RULES):
        if n >= 2:
            yield f"peer set 10.{n >> 8}.{n & 255}.0/24 vlan {tag_of(n % VLANS)} auth k{n % NAMES}"
        yield f"session add 10.{n >> 8}.{n & 255}.1 ssid 7"
    for n in range(VLANS - 1):
        for address in ("192.0.2.2/24", "192.0.2.3/24", "2001:db8::2/64", "2001:db8::3/64"):
            yield f"port 0 address add {address} vlan {tag_of(n)}"
        for router in ("192.0.2.1", "2001:db8::1"):
            yield f"port 0 gateway add {router} vlan {tag_of(n)}"
    for n in range(SENDERS):
        yield f"sender add s{n} 192.0.2.77 mac 02:00:00:00:00:77 sessions 16 interval 1s"
        yield f"sender start s{n}"


def source(network, number):
    return f"{network}.{number >> 16}.{number >> 8 & 255}.{number & 255}"


def kernel_kb():
    lines = pathlib.Path("/proc/meminfo").read_text().splitlines()
    fields = dict(line.split(":") for line in lines)
    return sum(int(fields[name].split()[0]) for name in ("SUnreclaim", "Percpu", "VmallocUsed"))


class Full:
    def __init__(self, net, folder):
        resource.setrlimit(resource.RLIMIT_NOFILE, (FILES, FILES))
        self.file, self.stalls, self.controllers = folder / "conf", {}, []
        (folder / "key").write_text(KEY_A.hex())
        self.file.write_text("\n".join(full_configuration()))
        began, kernel_before = time.monotonic(), kernel_kb()
        self.wire = Wire(net, owned=True, options=["--config", self.file], patience=300)
        self.reflector = self.wire.reflector
        print(f"\nstarted with {VLANS} VLANs in {time.monotonic() - began:.1f} s: "
              f"{self.resident_kb() // 1024} MB resident, "
              f"{(kernel_kb() - kernel_before) // 1024} MB more in the kernel")
        assert "no host interface" not in self.reflector.process.output
        self.wire.near.ip(*(f"addr add {address}/24 dev eth0" for address in CLIENTS))

    def resident_kb(self):
        status = pathlib.Path(f"/proc/{self.reflector.process.child.pid}/status").read_text()
        return int(status.partition("VmRSS:")[2].split()[0])

    @contextlib.contextmanager
    def phase(self, name):
        self.reflector.do("clear stats")
        began = time.monotonic()
        yield
        took = time.monotonic() - began
        self.stalls[name] = self.reflector.do("show control")["longest_stall_ns"] / 1e6
        print(f"{name:36} {took:7.3f} s, longest stall {self.stalls[name]:5.1f} ms", flush=True)

    def send(self, frames):
        """Waits for the reflector after each thousand, so that its ring never overflows."""
        received = self.reflector.stats()["received"]
        for number, frame in enumerate(frames, 1):
            self.wire.send(frame)
            if number % 1000 == 0 or number == len(frames):
                self.reflector.wait_for_stat("received", received + number)

    def fill_sctp(self):
        for n in range(ASSOCIATIONS):
            init = sctp_init(src=source(102, n), tags=vlan(1 + n % (VLANS // 2)))
            self.wire.send(init)
            while (answer := self.wire.receive()).dst != init.src or answer.payload[12] != INIT_ACK:
                pass
            self.wire.send(sctp_cookie_echo(answer))
            time.sleep(0.001)  # INITs are limited to 1000 a second
        assert self.reflector.do("show sctp")["associations"] > 0.99 * ASSOCIATIONS

    def fill_twamp(self):
        self.controllers = [Controller(self.wire.near, REFLECTOR[4], source=CLIENTS[n % 64])
                            for n in range(CONNECTIONS)]
        # The first few take all that a connection may, and start them with one command.
        granted = [controller for n, controller in enumerate(self.controllers)
                   if 0 in [controller.request(10000 + n // 64 * 300 + each)[0] for each in
                            range(256 // PART if n < 32 else -(-NEGOTIATED // CONNECTIONS))]]
        for controller in granted:
            controller.send(b"\2" + bytes(31))
        assert all(controller.read(32)[0] == 0 for controller in granted)
        assert self.reflector.do("show twamp")["sessions"] == NEGOTIATED - NEGOTIATED // 16

    def fill_workers(self):
        slow = stamp(0, control(0, 1000, 4_000_000_000))
        self.send([Frame(stamp(n), src=source(100, n // 8)) for n in range(2 * BACKLOG)])
        self.send([Frame(slow, src=source(101, n)) for n in range(BACKLOG)])
        self.send([Frame(stamp(tlvs=tlv(RETURN_PATH, tlv(2, packed(f"192.0.2.{n % 50 + 200}")))),
                         src=source(101, n), tags=vlan(1 + n % (VLANS // 2)))
                   for n in range(BACKLOG)])
        self.send([Frame(stamp(), src=source(103, n)) for n in range(SESSIONS)])
        for n in range(2048 // PART):
            self.wire.send(too_big(source(104, n), source(103, n), 600),
                           Frame(stamp(), src=source(105, n), fragment=0x2000))
            time.sleep(0.0004)  # and ICMP to 3000 a second on one link
        stats = self.reflector.stats()
        assert stats["sessions"] >= SESSIONS and stats["sessionless"] > 0
        assert stats["dropped"]["backlog_full"] > 0 and stats["trains_limited"] > 0

    def look(self):
        for command in ("show config", "show peers limit 1000", "show sessions limit 1000", "top",
                        "show twamp connections limit 1000", "show sctp associations limit 1000",
                        "show senders", "show ports"):
            self.reflector.do(command)
        assert samples(self.wire.far)["stamp_twamp_connections"] == CONNECTIONS

    def change(self):
        for n in range(100):
            self.reflector.do(f"peer set 10.0.2.0/24 vlan 3 burst {n + 1}")

    def hang_up(self):
        for controller in self.controllers:
            controller.tcp.close()
        wait_for(lambda: self.reflector.do("show twamp")["sessions"] == 0, "the sessions to end")

    def empty(self):
        self.file.write_text("\n".join(BASE))
        self.reflector.do("reload")
        assert len(self.reflector.do("show peers")["peers"]) == 1


def test_every_table_full(net, tmp_path):
    full = Full(net, tmp_path)
    for name, step in {
        "SCTP associations open": full.fill_sctp,
        "TWAMP sessions start": full.fill_twamp,
        "the workers' tables fill": full.fill_workers,
        "100 changes of one rule": full.change,
        "show commands and metrics": full.look,
        "save": lambda: full.reflector.do(f"save {tmp_path}/saved"),
        "reload": lambda: full.reflector.do("reload"),
        "every TWAMP client hangs up": full.hang_up,
        "reload to nothing": full.empty,
    }.items():
        with full.phase(name):
            step()
    print(f"the longest stall was {max(full.stalls.values()):.1f} ms, "
          f"with {CONNECTIONS} TWAMP connections")
    assert Controller(full.wire.near, REFLECTOR[4]).session().exchange().sequence == 0
