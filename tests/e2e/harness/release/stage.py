"""The hosts on which flags, commands and names are tried."""

import pathlib
import shutil

from ..process import wait_for
from ..site import Site
from ..twamp import Controller

GIVEN = pathlib.Path(__file__).parent / "given"
SIGNED, SIGNED_TLVS, RESTRICTED, DENIED = (f"198.18.1.{n}" for n in range(10, 14))
GROUP = "239.1.2.3"
CONFIG = f"""\
listen add 862 stamp
listen add 862 twamp-control
listen add 862 sctp-ecn
metrics listen 127.0.0.1:9862
key add k file key.hex
user add alice file passphrase.txt
port 0 gateway add 198.18.2.1
port 0 join {GROUP}
peer set 198.18.0.0/16 asymmetric on
peer set {SIGNED} auth k
peer set {SIGNED_TLVS} hmac-tlv k
peer set {RESTRICTED} dscp cs0 ecn not-ect asymmetric on asymmetric-volume 1kB
peer set {DENIED} access deny
"""
# The path bleaches CS1 and its ECN, remarks CS2 and its ECT(1), and turns the ECT(1) of CS3 to CE.
PATH = ("ip dscp cs1 ip ecn set not-ect ip dscp set cs0",
        "ip dscp cs2 ip dscp set af11",
        "ip dscp af11 ip ecn ect1 ip ecn set ect0",
        "ip dscp cs3 ip ecn ect1 ip ecn set ce")


def lines(path):
    """Those of a file that are neither empty nor comments."""
    return [line for line in path.read_text().splitlines() if line and not line.startswith("#")]


class Stage(Site):
    """A reflector that serves everything, with session 0 of TWAMP connection 1 running.

    Its programs work in `folder`, which becomes a copy of `given`.
    """

    def __init__(self, net, given, folder):
        self.folder = shutil.copytree(given, folder)
        (folder / "stage.conf").write_text(CONFIG)
        super().__init__(net, owned=True, options=["--config", folder / "stage.conf"])
        self.near.ip(*(f"addr add {address}/24 dev eth0"
                       for address in (SIGNED, SIGNED_TLVS, RESTRICTED, DENIED)))
        self.router.forward_rules(*PATH)
        Controller(self.near, self.far.v4).session().exchange()

    def shown(self, command, condition):
        """Returns the command's data, once that meets the condition."""
        return wait_for(lambda: condition(data := self.reflector.do(command)) and data, command)
