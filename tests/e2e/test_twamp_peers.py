"""Other people's TWAMP programs, taken from PATH."""

import re

import pytest

from harness.ping import ping
from harness.process import PATIENCE, wait_for
from harness.site import VERSIONS, Site, ports
from harness.twamp import PASSPHRASE, SERVER, USER, login, peer


@pytest.fixture
def pfs(tmp_path):
    """perfSONAR's file of passphrases."""
    path = tmp_path / "twamp-server.pfs"
    path.write_text(f"{USER} {PASSPHRASE.encode().hex()}\n")
    return path


def run_twpings(site, pfs, variants):
    """Runs them all at once, since each waits seconds before its first packet."""
    runs = [site.near.start(peer("twping"), "-c", 20, "-i", 0.01, "-L", 2, "-u", USER, "-k", pfs,
                            *options.split(), target)
            for target in (site.far.v4, f"[{site.far.v6}]:862") for options in variants]
    for run in runs:
        assert run.child.wait(PATIENCE) == 0 and "20 sent, 0 lost" in run.output, run.output
    assert site.reflector.stats()["reflected"] == 20 * len(runs)


@ports
def test_twping_loses_nothing(net, owned, pfs):
    peer("twping")
    run_twpings(Site(net, *SERVER, owned=owned), pfs,
                ("-A O", "-A A", "-A E", "-A M", "-A O -Z -s 0", "-A E -D 46 -s 1600"))


def test_twping_through_a_nat(net, pfs):
    peer("twping")
    site = Site(net, *SERVER)
    site.translate()
    run_twpings(site, pfs, ("-A E", "-A O -Z"))


def test_stamp_ping_against_twampd(net, pfs, tmp_path):
    twampd = peer("twampd")
    near, far = net.path()
    (tmp_path / "twamp-server.conf").touch()
    far.start(twampd, "-Z", "-f", "-c", tmp_path, "-R", tmp_path, "-P", "18760-18860")
    wait_for(lambda: ":862" in far.run("ss", "-ltn").stdout, "twampd")
    for version in VERSIONS:
        for mode in ("open", "authenticated", "encrypted", "mixed"):
            result = ping(near, "--twamp", "-c", 10, "-i", "1ms", "--dscp", "ef", "--twamp-mode",
                          mode, *(login(tmp_path) if mode != "open" else ()), far.address(version))
            assert (result["received"], result["twamp"]["extensions"]) == (10, "none")
            assert (result["forward"]["dscp"], result["reverse"]["dscp"]) == ("unknown",
                                                                              "preserved")


@ports
def test_emirica_reads_the_dscp_ecn_field(net, owned):
    client = peer("emirica-client")
    site = Site(net, *SERVER, owned=owned)
    site.router.forward_rules("meta l4proto udp ip dscp ef ip ecn ect1 ip dscp set af11")
    for modes in (257, 289, 353):
        # It refuses to run as root.
        done = site.near.run("setpriv", "--reuid=65534", "--regid=65534", "--clear-groups", client,
                             "-s", site.far.v4, "-a", modes, "-t", 185, "-m", 2)
        assert "RT Lost packets: 0/2" in done.stdout
        # The TOS as sent, as the reflector saw it, and as the reply came.
        assert re.sub(r"\s", "", done.stderr).count(",185,41,184,") == 2
