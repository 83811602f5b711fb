"""Reflectors on ordinary sockets, taken from PATH."""

import shutil

from contender import PRIORITY, WORKER_CPU, Stoppable
from harness.process import wait_for

COMMANDS = {
    "RFC8762-CLI": "rfc8762-reflector -4 862",
    "twamp-light": "twamp-light-server -P 862",
    "twampy": "twampy responder -q 0.0.0.0:862",
}


class SocketPeer(Stoppable):
    def __init__(self, host, name):
        # RFC8762-CLI asks for transmit timestamps and never reads them, so they fill its receive
        # buffer. The kernel withholds them from a program without CAP_NET_RAW, if told to.
        host.run("sysctl", "-q", "net.core.tstamp_allow_data=0", check=False)
        super().__init__(host, *PRIORITY, "taskset", "-c", WORKER_CPU, "setpriv", "--bounding-set",
                         "-net_raw", "sh", "-c", f"exec {COMMANDS[name]} >/dev/null")
        wait_for(lambda: ":862" in host.run("ss", "-uln").stdout, "the peer's socket")


def installed():
    """The names of the peers that can be run."""
    for name, command in COMMANDS.items():
        if shutil.which(command.split()[0]):
            yield name
        else:
            print(f"skipped {name}: {command.split()[0]} is not on PATH")
