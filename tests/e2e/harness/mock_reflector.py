"""A reflector written from RFC 8762 and the CoS ECN draft, which a test can make misbehave."""

import dataclasses
import socket
import struct
import threading
import time

NTP_SECONDS_AT_1970 = 2208988800
IP_RECVTTL = 12


def ntp(ns):
    seconds, fraction = divmod(ns, 10**9)
    return struct.pack("!II", (seconds + NTP_SECONDS_AT_1970) % 2**32, (fraction << 32) // 10**9)


def tlvs(payload, base=44):
    """Yields the offset, type and value of each TLV."""
    while base + 4 <= len(payload) and payload[base + 1] != 0:
        kind, length = struct.unpack_from("!xBH", payload, base)
        yield base, kind, bytes(payload[base + 4:base + 4 + length])
        base += 4 + length


@dataclasses.dataclass
class Exchange:
    """One request and the reply that is about to leave."""
    request: bytes
    request_tos: int
    peer: tuple
    reply: bytearray
    tos: int = 0
    copies: int = 1


class MockReflector:
    """Answers the CoS TLV and no other. quirk(exchange) may change each reply."""

    def __init__(self, host, version=4, port=862, stateful=True, quirk=None):
        self.exchanges = []
        self._counts = {} if stateful else None
        self._quirk = quirk
        self._stopping = False
        if version == 4:
            self._socket = host.socket(socket.AF_INET, socket.SOCK_DGRAM)
            self._level, self._tos = socket.IPPROTO_IP, socket.IP_TOS
            options = ((socket.IP_RECVTOS, 1), (IP_RECVTTL, 1), (socket.IP_TTL, 255))
        else:
            self._socket = host.socket(socket.AF_INET6, socket.SOCK_DGRAM)
            self._level, self._tos = socket.IPPROTO_IPV6, socket.IPV6_TCLASS
            options = ((socket.IPV6_RECVTCLASS, 1), (socket.IPV6_RECVHOPLIMIT, 1),
                       (socket.IPV6_UNICAST_HOPS, 255), (socket.IPV6_V6ONLY, 1))
        for name, value in options:
            self._socket.setsockopt(self._level, name, value)
        self._socket.bind(("", port))
        self._socket.settimeout(0.02)
        self._thread = threading.Thread(target=self._serve)
        self._thread.start()
        host.network.cleanup.callback(self.stop)

    def stop(self):
        self._stopping = True
        self._thread.join()

    def _serve(self):
        while not self._stopping:
            try:
                request, controls, _, peer = self._socket.recvmsg(65535, 256)
            except TimeoutError:
                continue
            header = {name == self._tos: value[0] for _, name, value in controls}
            exchange = self._answer(request, header[True], header[False], peer)
            if self._quirk:
                self._quirk(exchange)
            self.exchanges.append(exchange)
            marks = [(self._level, self._tos, struct.pack("i", exchange.tos))]
            for _ in range(exchange.copies):
                self._socket.sendmsg([exchange.reply], marks, 0, peer)

    def _answer(self, request, tos, ttl, peer):
        received = time.time_ns()
        sequence = request[:4]
        if self._counts is not None:
            self._counts[peer] = self._counts.get(peer, -1) + 1
            sequence = struct.pack("!I", self._counts[peer])
        reply = bytearray(sequence + ntp(max(time.time_ns(), received + 1)) + b"\x00\x01"
                          + request[14:16].ljust(2, b"\0") + ntp(received) + request[:14]
                          + bytes([0, 0, ttl, 0, 0, 0]) + request[44:])
        exchange = Exchange(request, tos, peer, reply, tos & 0xfc)
        for offset, kind, value in tlvs(request):
            if kind == 4:
                dscp1, ec1 = value[0] >> 2, value[2] >> 6
                word = dscp1 << 26 | tos << 18 | ec1 << 14 | 3 << 12
                struct.pack_into("!BBHI", reply, offset, 0, 4, 4, word)
                exchange.tos = dscp1 << 2 | ec1
        return exchange
