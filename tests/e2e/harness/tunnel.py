"""A link without Ethernet headers, as a VPN makes."""

import collections
import fcntl
import os
import select
import struct
import threading
import time

TUNSETIFF, IFF_TUN, IFF_NO_PI = 0x400454CA, 0x0001, 0x1000


def tunnel(net, a, b, name="tun0", delay=0):
    """Gives two hosts a tun device each, and carries the packets between them.

    Those from a to b are held for `delay` seconds.
    """
    ends = []
    for host in (a, b):
        with host.entered():
            ends.append(os.open("/dev/net/tun", os.O_RDWR))
        net.cleanup.callback(os.close, ends[-1])
        fcntl.ioctl(ends[-1], TUNSETIFF, struct.pack("16sH", name.encode(), IFF_TUN | IFF_NO_PI))
        host.ip(f"link set {name} up")
    stopping = threading.Event()

    def carry():
        held = collections.deque()
        while not stopping.is_set():
            wait = max(held[0][0] - time.monotonic(), 0) if held else 0.01
            for end in select.select(ends, [], [], wait)[0]:
                if end == ends[0]:
                    held.append((time.monotonic() + delay, os.read(end, 65536)))
                else:
                    os.write(ends[0], os.read(end, 65536))
            while held and held[0][0] <= time.monotonic():
                os.write(ends[1], held.popleft()[1])

    thread = threading.Thread(target=carry)
    thread.start()
    net.cleanup.callback(thread.join)
    net.cleanup.callback(stopping.set)
