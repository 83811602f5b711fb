"""A TWAMP Server in the open mode, written from the figures of RFC 4656 and RFC 5357."""

import contextlib
import dataclasses
import socket
import struct
import threading

from .mock_reflector import MockReflector
from .site import FAMILY

TEST_PORT = 20000


@dataclasses.dataclass
class Request:
    sender_port: int
    test_port: int
    addresses: bytes  # the Sender Address and the Receiver Address

    @property
    def named(self):
        return any(self.addresses)


class MockServer:
    """judge(request) gives the Accept value. Every session is on TEST_PORT."""

    def __init__(self, host, version=4, judge=None, hangs_up=False, starts=True, quirk=None):
        self.requests = []
        self.connection = None
        self.reflector = MockReflector(host, version, TEST_PORT, quirk=quirk)
        self._judge, self._hangs_up, self._starts = judge, hangs_up, starts
        self._listener = host.socket(FAMILY[version], socket.SOCK_STREAM)
        if version == 6:
            self._listener.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 1)
        self._listener.bind(("", 862))
        self._listener.listen()
        host.network.cleanup.callback(self._listener.shutdown, socket.SHUT_RDWR)
        threading.Thread(target=self._serve, args=(host.network.cleanup,), daemon=True).start()

    def _serve(self, cleanup):
        with contextlib.suppress(OSError):
            while True:
                self.connection = cleanup.enter_context(self._listener.accept()[0])
                self._converse()

    def _read(self, length):
        return self.connection.recv(length, socket.MSG_WAITALL)

    def _converse(self):
        """Leaves the connection open, and to the test, once Start-Sessions has come."""
        self.connection.sendall(struct.pack("!12xI32xI12x", 1, 1024))
        self._read(164)
        self.connection.sendall(bytes(48))
        while (message := self._read(32))[:1] == b"\x05":
            request = Request(*struct.unpack_from("!12xHH32s", message + self._read(80)))
            self.requests.append(request)
            accept = self._judge(request) if self._judge else 0
            self.connection.sendall(struct.pack("!BxH44x", accept, 0 if accept else TEST_PORT))
            if accept and self._hangs_up:
                self.connection.close()
                return
        if message and self._starts:
            self.connection.sendall(bytes(32))
