"""Hosts, links and routers."""

import contextlib
import ctypes
import itertools
import os
import re
import socket
import subprocess

from .process import PATIENCE, Process, wait_for

CLONE_NEWNET = 0x40000000
_libc = ctypes.CDLL(None, use_errno=True)
_serial = itertools.count()


def _enter(namespace):
    if _libc.setns(namespace.fileno(), CLONE_NEWNET) != 0:
        raise OSError(ctypes.get_errno(), "setns")


def set_ipv6_ecn(match):
    """nft writes only the header's second octet for this, which newer kernels silently ignore."""
    ecn = ("not-ect", "ect1", "ect0", "ce").index(match[1])
    return f"meta nfproto ipv6 @nh,0,16 set @nh,0,16 & 0xffcf | {ecn << 4}"


class Host:
    """A network namespace. v4 and v6 are the addresses of its first link."""

    def __init__(self, network, role):
        self.network = network
        self.name = f"stamp-{os.getpid()}-{next(_serial)}-{role}"
        self.v4 = self.v6 = None
        subprocess.run(["ip", "netns", "add", self.name], check=True)
        network.cleanup.callback(subprocess.run, ["ip", "netns", "del", self.name], check=True)
        self.ip("link set lo up")
        for setting in ("ipv6/conf/default/accept_dad", "ipv6/conf/all/accept_dad",
                        "ipv4/icmp_ratelimit", "ipv6/icmp/ratelimit"):
            self.sysctl(setting, 0)

    def address(self, version):
        return self.v4 if version == 4 else self.v6

    @contextlib.contextmanager
    def entered(self):
        """Moves this thread into the namespace. Sockets made there stay there."""
        with open("/proc/thread-self/ns/net") as home, open(f"/run/netns/{self.name}") as there:
            _enter(there)
            try:
                yield
            finally:
                _enter(home)

    def sysctl(self, setting, value):
        with self.entered(), open(f"/proc/sys/net/{setting}", "w") as file:
            file.write(str(value))

    def run(self, *argv, check=True, timeout=4 * PATIENCE, **options):
        with self.entered():
            done = subprocess.run([str(word) for word in argv], capture_output=True, text=True,
                                  timeout=timeout, **options)
        assert not check or done.returncode == 0, f"{argv}: {done.stdout}{done.stderr}"
        return done

    def start(self, *argv, **options):
        with self.entered():
            process = Process(argv, **options)
        self.network.cleanup.callback(process.stop)
        return process

    def ip(self, *commands):
        return self.run("ip", "-batch", "-", input="\n".join(commands)).stdout

    def forward_rules(self, *rules):
        """Replaces the nftables rules that apply to forwarded packets."""
        rules = [re.sub(r"ip6 ecn set (\S+)", set_ipv6_ecn, rule) for rule in rules]
        self.run("nft", "-f", "-", input="flush ruleset\ntable inet path {\nchain through {\n"
                 "type filter hook forward priority 0\n" + "\n".join(rules) + "\n}\n}\n")

    def socket(self, *arguments):
        with self.entered():
            made = self.network.cleanup.enter_context(socket.socket(*arguments))
        made.settimeout(PATIENCE)
        return made


class Network:
    def __init__(self):
        self.cleanup = contextlib.ExitStack()
        self._subnets = itertools.count(1)

    def host(self, role):
        return Host(self, role)

    def cable(self, a, a_name, b, b_name, mtu=1500):
        """A veth pair without addresses."""
        a.ip(f"link add {a_name} mtu {mtu} type veth peer name {b_name} mtu {mtu} netns {b.name}",
             f"link set {a_name} up")
        b.ip(f"link set {b_name} up")
        # Until the kernel has noticed the carrier, an end silently discards what it is given.
        for host, name in ((a, a_name), (b, b_name)):
            wait_for(lambda: "state UP" in host.ip(f"link show {name}"), "the carrier")

    def link(self, a, a_name, b, b_name, mtu=1500):
        """Joins two hosts as .1 and .2 of 198.18.N.0/24 and 2001:db8:N::/64, and returns N."""
        subnet = next(self._subnets)
        self.cable(a, a_name, b, b_name, mtu)
        for host, name, end in ((a, a_name, 1), (b, b_name, 2)):
            v4, v6 = f"198.18.{subnet}.{end}", f"2001:db8:{subnet}::{end}"
            host.ip(f"addr add {v4}/24 dev {name}", f"addr add {v6}/64 dev {name} nodad")
            host.v4, host.v6 = host.v4 or v4, host.v6 or v6
        return subnet

    def path(self, routers=0, mtu=1500):
        """Returns [sender, router..., reflector], with every neighbour already resolved.

        The two ends use eth0. A router has "near" towards the sender and "far" towards the
        reflector.
        """
        hosts = [self.host(role) for role in ["sender", *["router"] * routers, "reflector"]]
        first, last = hosts[0], hosts[-1]
        pairs = list(zip(hosts, hosts[1:]))
        subnets = [self.link(a, "eth0" if a is first else "far",
                             b, "eth0" if b is last else "near", mtu) for a, b in pairs]
        for i, ((a, b), n) in enumerate(zip(pairs, subnets)):
            b.ip(f"route add default via 198.18.{n}.1", f"route add default via 2001:db8:{n}::1")
            for beyond in subnets[i + 1:]:
                a.ip(f"route add 198.18.{beyond}.0/24 via 198.18.{n}.2",
                     f"route add 2001:db8:{beyond}::/64 via 2001:db8:{n}::2")
        for router in hosts[1:-1]:
            router.sysctl("ipv4/ip_forward", 1)
            router.sysctl("ipv6/conf/all/forwarding", 1)
        for address in (last.v4, last.v6):
            first.run("ping", "-c1", "-i0.05", f"-w{PATIENCE}", address)
        return hosts
