"""The least that an ordinary program would do: the control for tests of how a host is set up."""

import contextlib
import select
import socket
import threading


@contextlib.contextmanager
def socket_reflector(host, port=862):
    """Echoes each datagram from the address that it was sent to, by the host's routes."""
    stopping = threading.Event()
    server = host.socket(socket.AF_INET6, socket.SOCK_DGRAM)
    server.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_RECVPKTINFO, 1)
    server.bind(("", port))

    def serve():
        while not stopping.is_set():
            if select.select([server], [], [], 0.01)[0]:
                payload, [(level, kind, info)], _, peer = server.recvmsg(65536, 256)
                with contextlib.suppress(OSError):
                    server.sendmsg([payload], [(level, kind, info[:16] + bytes(4))], 0, peer)

    thread = threading.Thread(target=serve)
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join()
        server.close()
