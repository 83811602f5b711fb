"""A link without Ethernet headers, as a VPN makes."""

import fcntl
import os
import select
import struct
import threading

TUNSETIFF, IFF_TUN, IFF_NO_PI = 0x400454CA, 0x0001, 0x1000


def tunnel(net, a, b, name="tun0"):
    """Gives two hosts a tun device each, and carries the packets between them."""
    ends = []
    for host in (a, b):
        with host.entered():
            ends.append(os.open("/dev/net/tun", os.O_RDWR))
        net.cleanup.callback(os.close, ends[-1])
        fcntl.ioctl(ends[-1], TUNSETIFF, struct.pack("16sH", name.encode(), IFF_TUN | IFF_NO_PI))
        host.ip(f"link set {name} up")
    stopping = threading.Event()

    def carry():
        while not stopping.is_set():
            for end in select.select(ends, [], [], 0.01)[0]:
                os.write(ends[end == ends[0]], os.read(end, 65536))

    thread = threading.Thread(target=carry)
    thread.start()
    net.cleanup.callback(thread.join)
    net.cleanup.callback(stopping.set)
