"""An unauthenticated Control-Client, written from the figures of RFC 4656 and RFC 5357."""

import shutil
import socket
import struct

import pytest

from .packets import Reply, ntp_now, packed
from .site import FAMILY

OPEN, AUTHENTICATED, ENCRYPTED, MIXED, INDIVIDUAL, DSCP_ECN = 1, 2, 4, 8, 16, 256
USER, PASSPHRASE = "tester", "a throwaway phrase"
SERVER = ("listen add 862 twamp-control", f'user add {USER} passphrase "{PASSPHRASE}"')


def peer(name):
    return shutil.which(name) or pytest.skip(f"{name} is not on PATH")


def login(folder, passphrase=PASSPHRASE):
    """stamp-ping's options for the user."""
    (folder / "passphrase").write_text(passphrase + "\n")
    return "--user", USER, "--passphrase-file", folder / "passphrase"


def probe(sequence=0, length=44):
    return struct.pack("!IQH", sequence, ntp_now(), 1).ljust(length, b"\0")


class Controller:
    """Connects and reads the greeting; with a mode, it also completes the set-up."""

    def __init__(self, host, address, mode=OPEN, source=""):
        self.host, self.address, self.source = host, address, source
        self.version = 6 if ":" in address else 4
        self.tcp = host.socket(FAMILY[self.version], socket.SOCK_STREAM)
        self.tcp.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.tcp.bind((source, 0))
        self.tcp.connect((address, 862))
        self.modes, = struct.unpack("!12xI48x", self.read(64))
        if mode:
            assert self.set_up(mode) == 0

    def read(self, length):
        data = b""
        while len(data) < length:
            more = self.tcp.recv(length - len(data))
            assert more, "the server closed the connection"
            data += more
        return data

    def send(self, message):
        self.tcp.sendall(message)

    def set_up(self, mode):
        self.send(struct.pack("!I160x", mode))
        return self.read(48)[15]

    def udp(self, port=0):
        made = self.host.socket(FAMILY[self.version], socket.SOCK_DGRAM)
        made.bind((self.source, port))
        return made

    def request(self, sender_port=0, port=0, sender=None, type_p=0, timeout=0, padding=30,
                reflect=0):
        """Returns Accept and Port."""
        self.send(struct.pack("!BB10xHH16s32xIQQI2xH20x", 5, self.version, sender_port, port,
                              packed(sender) if sender else b"", padding, ntp_now(),
                              int(timeout * 2**32), type_p, reflect))
        return struct.unpack("!BxH44x", self.read(48))

    def start(self):
        self.send(struct.pack("!B31x", 2))
        assert self.read(32)[0] == 0

    def stop(self, count=1):
        self.send(struct.pack("!B3xI24x", 3, count))

    def session(self, udp=None, **fields):
        udp = udp or self.udp()
        accept, port = self.request(udp.getsockname()[1], **fields)
        assert accept == 0
        self.start()
        return Session(udp, self.address, port)

    def wait_for_close(self):
        try:
            while self.tcp.recv(1024):
                pass
        except ConnectionResetError:
            pass


class Session:
    def __init__(self, udp, address, port):
        self.udp, self.address, self.port = udp, address, port
        self.tos = None  # of the last reply
        udp.setsockopt(*((socket.IPPROTO_IP, socket.IP_RECVTOS) if udp.family == socket.AF_INET
                         else (socket.IPPROTO_IPV6, socket.IPV6_RECVTCLASS)), 1)

    def send(self, payload):
        self.udp.sendto(payload, (self.address, self.port))

    def exchange(self, payload=None):
        self.send(payload or probe(77))
        reply, [(_, _, tos)], _, source = self.udp.recvmsg(1 << 16, 64)
        assert source[:2] == (self.address, self.port)
        self.tos = max(tos)  # an octet, or an int in either order
        return Reply(reply)
