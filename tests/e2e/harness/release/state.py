"""Loads a configuration, and describes what the reflector then is and does as `WHAT = VALUE`."""

import re
import select
import shutil

from ..packets import (HMAC, KEY_A, KEY_B, LOCATION, REFLECTOR, REFLECTOR_MAC, SENDER, Frame, Reply,
                       cos, digest, split_tlvs, stamp, tlv)
from ..process import PATIENCE, program, wait_for
from ..reflector import Reflector
from ..wire import Tap, give_addresses
from .names import metrics_page

FOLDER = "@FOLDER@"  # stands for the configuration's folder, as `save` writes whole paths
KEYS = {"filed": KEY_A, "typed": KEY_B, "wrong": bytes(16)}
PORTS = ("--vdev", "net_af_packet0,iface=eth0", "--vdev", "net_af_packet1,iface=eth1,qpairs=2")
# The other members depend on the machine, or on its DPDK.
PORT_MEMBERS = ("mtu", "queues", "owned", "addresses", "profile", "tested", "arguments", "rx_ring",
                "tx_ring", "steered")
CLOCK_MEMBERS = ("timestamps", "ingress_latency_ns", "egress_latency_ns")
Z_BIT = 0x40


def portable(text, folder):
    """Takes the folder, and the random ends of the secrets' names, out of a configuration."""
    return re.sub(r"(\.secrets/\S+)\.\w{6}\b", r"\1", text.replace(str(folder), FOLDER))


def describe_probe(frame):
    payload = frame.payload
    signers = [name for name, key in KEYS.items() if payload[96:112] == digest(key, payload[:96])]
    base, estimate = (112, 24) if signers else (44, 12)
    yield from {
        "length": len(payload), "source": frame.src, "port": frame.dst_port, "ttl": frame.ttl,
        "dscp": frame.tos >> 2, "ecn": frame.tos & 3, "tags": frame.tags.hex() or "none",
        "mac": frame.dst_mac.hex(":"), "ptp": bool(payload[estimate] & Z_BIT),
        "ssid": int.from_bytes(payload[estimate + 2:estimate + 4], "big"), "key": signers,
        "TLVs": [kind for _, kind, _ in split_tlvs(payload[base:])]}.items()
    covered = payload[:4]
    for flags, kind, value in split_tlvs(payload[base:]):
        if kind == HMAC:
            yield "TLV key", [name for name, key in KEYS.items() if value == digest(key, covered)]
        elif any(value):
            yield f"TLV {kind}", value.rstrip(b"\0").hex()
        covered += tlv(kind, value, flags)


class Loaded:
    """A reflector with two ports, started from the file `name` in a copy of `given`."""

    def __init__(self, net, given, folder, name):
        self.folder = shutil.copytree(given, folder)
        (folder / name).write_text((folder / name).read_text().replace(FOLDER, str(folder)))
        self.near, self.far = net.host("sender"), net.host("reflector")
        for link in ("eth0", "eth1"):
            net.cable(self.near, link, self.far, link)
            self.far.sysctl(f"ipv6/conf/{link}/disable_ipv6", 1)
        self.near.ip("link set eth0 address 02:00:00:00:00:01")
        self.far.ip(f"link set eth0 address {REFLECTOR_MAC.hex(':')}")
        give_addresses(self.near, "eth0", SENDER)
        self.taps = [Tap(self.near, link) for link in ("eth0", "eth1")]
        # With busy, the harness leaves idle-sleep to the file.
        self.reflector = Reflector(self.far, eal=PORTS, options=["--config", folder / name],
                                   workers=2, busy=True)

    def config(self):
        return portable(self.reflector.do("show config"), self.folder).splitlines()

    def settings(self):
        for port in self.reflector.do("show ports")["ports"]:
            name = f"port_{port['port']}"
            clock = self.reflector.do("show clock").get(name, {})
            yield from ((f"{name}: {member}", port.get(member)) for member in PORT_MEMBERS)
            yield from ((f"{name}: {member}", clock.get(member)) for member in CLOCK_MEMBERS)
        yield "fast path", self.reflector.do("show workers")["workers"][0].get("fast_path")
        yield "room for sessions", re.findall(r"^stamp_sessions_capacity (\d+)$",
                                              metrics_page(self.far, 9900), re.MULTILINE)

    def senders(self):
        names = {}
        for row in self.reflector.do("show senders")["senders"]:
            names[row["target"]] = row["name"]
            yield f"sender {row['name']}: started", row["state"] != "idle"
            if row["state"] == "idle":
                self.reflector.do(f"sender start {row['name']}")
        wait_for(lambda: all(row["state"] == "done" for row in
                             self.reflector.do("show senders")["senders"]), "the senders to end")
        for name in names.values():
            yield f"sender {name}: sent", self.reflector.do(f"show sender {name}")["sent"]
        firsts = {}
        for number, tap in enumerate(self.taps):
            while select.select([tap.socket], [], [], 0)[0]:
                if (frame := Frame.parse(tap.receive_bytes())) and frame.dst in names:
                    firsts.setdefault((names[frame.dst], frame.src_port), (number, frame))
        for name in names.values():
            ports = sorted(port for sender, port in firsts if sender == name)
            yield f"sender {name}: source ports", ports
            for number, frame in (firsts[name, port] for port in ports[:1]):
                yield f"sender {name}: link", number
                yield from ((f"sender {name}: {what}", value)
                            for what, value in describe_probe(frame))

    def answer(self, source, payload, **fields):
        """Returns the reply's frame, or the reasons for which there is none."""
        before, tap = self.reflector.stats(), self.taps[0]
        tap.send(Frame(payload, src=source, **{"dst_port": 900, **fields}))
        self.reflector.wait_for_stat("received", before["received"] + 1)
        if drops := [reason for reason, count in self.reflector.drops().items()
                     if count > before["dropped"][reason]]:
            return drops
        while (frame := tap.receive()).dst != source:
            pass
        return frame

    def keys(self):
        for name, key in KEYS.items():
            got = self.answer("192.0.2.10", stamp(key=key))
            yield f"key {name}: signs the reply", (
                got.reply(True).signed_with(key) if isinstance(got, Frame) else got)
            got = self.answer("192.0.2.11", stamp(tlvs=cos(), tlv_key=key))
            yield f"key {name}: signs the reply's TLVs", (
                got.reply().tlvs_signed_with(key) if isinstance(got, Frame) else got)
        yield "key file: status of stamp-ping", self.ping(
            "-S", "192.0.2.10", "--key-file", "key.hex")
        for user in ("filed", "typed in"):
            for mode in ("encrypted", "authenticated", "mixed"):
                yield f"user {user}: status in mode {mode}", self.ping(
                    "--twamp", "--twamp-mode", mode, "--user", user,
                    "--passphrase-file", "passphrase.txt")

    def ping(self, *arguments):
        return self.near.run(program("stamp-ping"), "-c", 1, "-W", PATIENCE, "-p", 900, *arguments,
                             REFLECTOR[4], check=False, cwd=self.folder).returncode

    def policies(self):
        for what, source, payload, fields in (
                ("a denied peer", "192.0.2.12", stamp(), {}),
                ("a provisioned session", "192.0.2.13", stamp(ssid=4), {}),
                ("another session", "192.0.2.13", stamp(ssid=5), {}),
                ("a narrow policy", "192.0.2.14", stamp(sequence=9), {}),
                ("a permitted mark", "192.0.2.14", stamp(tlvs=cos(46, 1)), {}),
                ("a forbidden mark", "192.0.2.14", stamp(tlvs=cos(8, 2)), {}),
                ("a location", "192.0.2.14", stamp(tlvs=tlv(LOCATION, bytes(4))), {}),
                ("light", "192.0.2.19", stamp(), {"dst_port": 901, "tos": 0xb9}),
                ("light with dscp-ecn", "192.0.2.19", stamp(), {"dst_port": 902, "tos": 0xb9})):
            got = self.answer(source, payload, **fields)
            if isinstance(got, Frame):
                reply = Reply(got.payload)
                got = (f"tos {got.tos}, sequence {reply.sequence}, "
                       f"ptp {bool(got.payload[12] & Z_BIT)}, ending {got.payload[40:].hex()}")
            yield f"answer to {what}", got

    def state(self):
        facts = [*self.settings(), *self.senders(), *self.policies()]
        self.near.ip("addr add 192.0.2.10/24 dev eth0")
        return sorted(f"{what} = {value}" for what, value in [*facts, *self.keys()])
