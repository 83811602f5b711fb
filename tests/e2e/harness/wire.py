"""A reflector at the far end of a cable, and raw frames at the near end."""

import itertools
import socket
import struct

from .packets import REFLECTOR, REFLECTOR_MAC, SENDER, SENDER_MAC, Frame, stamp
from .process import wait_for
from .reflector import Reflector

SOL_PACKET, PACKET_AUXDATA, PACKET_IGNORE_OUTGOING, SO_RCVBUFFORCE = 263, 8, 23, 33
TP_STATUS_VLAN_VALID = 1 << 4
OWNED_ADDRESSES = (f"port 0 address add {REFLECTOR[4]}/24", f"port 0 address add {REFLECTOR[6]}/64")
OWNED_PORT = ("--vdev", "net_af_packet0,iface=eth0,framecnt=4096")


def give_addresses(host, name, addresses):
    host.ip(f"addr add {addresses[4]}/24 dev {name}",
            f"addr add {addresses[6]}/64 dev {name} nodad")


class Tap:
    """Sends and receives whole frames on an interface."""

    def __init__(self, host, name):
        self.socket = host.socket(socket.AF_PACKET, socket.SOCK_RAW, 0)
        self.socket.setsockopt(SOL_PACKET, PACKET_AUXDATA, 1)
        self.socket.setsockopt(SOL_PACKET, PACKET_IGNORE_OUTGOING, 1)
        self.socket.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 1 << 28)
        with host.entered():
            self.socket.bind((name, 3))

    def send(self, *frames):
        for frame in frames:
            self.socket.send(bytes(frame))

    def receive_bytes(self):
        data, ancillary, _, _ = self.socket.recvmsg(1 << 16, 64)
        status, tci, tpid = struct.unpack("I12xHH", ancillary[0][2])
        if status & TP_STATUS_VLAN_VALID:  # the kernel lifts the outer tag out of the frame
            return data[:12] + struct.pack("!HH", tpid, tci) + data[12:]
        return data

    def receive(self):
        """The next UDP frame."""
        while (frame := Frame.parse(self.receive_bytes())) is None:
            pass
        return frame


class Wire(Tap):
    """The addresses are those of the captures. An owned port is one that DPDK has to itself."""

    def __init__(self, net, *commands, owned=False, mtu=1500, **options):
        self.near, self.far = net.host("sender"), net.host("reflector")
        net.cable(self.near, "eth0", self.far, "eth0", mtu)
        self.near.ip(f"link set eth0 address {SENDER_MAC.hex(':')}")
        self.far.ip(f"link set eth0 address {REFLECTOR_MAC.hex(':')}")
        give_addresses(self.near, "eth0", SENDER)
        if owned:
            self.far.sysctl("ipv6/conf/eth0/disable_ipv6", 1)
            commands, options["eal"] = (*OWNED_ADDRESSES, *commands), OWNED_PORT
        else:
            give_addresses(self.far, "eth0", REFLECTOR)
            # A late address would send each session's next packet down the plain path.
            wait_for(lambda: "fe80" in self.far.ip("addr show eth0 -tentative"), "the link")
        super().__init__(self.near, "eth0")
        self.reflector = Reflector(self.far, *commands, **options)
        self._ports = itertools.count(20000)

    def exchange(self, frame):
        self.send(frame)
        return self.receive()

    def ask(self, tlvs=b"", **fields):
        """Sends TLVs in a new session, and returns the reply's frame."""
        return self.exchange(Frame(stamp(tlvs=tlvs), src_port=next(self._ports), **fields))

    def dropped(self, frame):
        """Sends a test packet that must get no reply, and returns the reason counted."""
        before = self.reflector.stats()
        self.send(frame)
        self.reflector.wait_for_stat("received", before["received"] + 1)
        after = self.reflector.stats()
        assert after["reflected"] == before["reflected"]
        reason, = (name for name, count in after["dropped"].items()
                   if count > before["dropped"][name])
        return reason
