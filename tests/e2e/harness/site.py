"""A sender, a router and a reflector whose port is either shared with the kernel or owned."""

import os
import socket

import pytest

from .reflector import Reflector
from .wire import OWNED_PORT

ports = pytest.mark.parametrize("owned", [False, True], ids=["iface", "owned"])
VERSIONS = (4, 6)
FAMILY = {4: socket.AF_INET, 6: socket.AF_INET6}


class Site:
    def __init__(self, net, *commands, owned=False, **options):
        self.near, self.router, self.far = net.path(routers=1)
        if owned:
            self.far.ip("addr flush dev eth0")
            self.far.sysctl("ipv6/conf/eth0/disable_ipv6", 1)
            commands = (f"port 0 address add {self.far.v4}/24",
                        f"port 0 address add {self.far.v6}/64", *commands)
            options["eal"] = OWNED_PORT
        self.reflector = Reflector(self.far, *commands, **options)

    def set_policy(self, settings):
        for prefix in ("0.0.0.0/0", "::/0"):
            self.reflector.do(f"peer set {prefix} {settings}")

    def translate(self):
        """Makes the router a NAT that changes every source port."""
        self.router.run("nft", "-f", "-", input="""table inet nat { chain out {
            type nat hook postrouting priority 100
            oifname "far" meta l4proto { tcp, udp } masquerade to :61000-64000 random
            }\n}\n""")

    def telemetry(self, request):
        return self.reflector.telemetry(request)

    def open_files(self):
        return len(os.listdir(f"/proc/{self.reflector.process.child.pid}/fd"))
