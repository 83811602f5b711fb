"""stamp-ping's advice names the cause, and its commands cure it on a real dpdk-stamp."""

import json
import re

from harness.mock_reflector import MockReflector
from harness.ping import ping, ping_text
from harness.process import PATIENCE
from harness.site import Site

ANSWERED = ("-c", 1, "-W", PATIENCE)
SILENT = ("-c", 1, "-W", "30ms", "--no-closing-probes")


def advice(site, *call, status=0):
    done = ping_text(site.near, "--json", *call, status=status)
    assert "dpdk-stamp-cli" not in json.dumps(json.loads(done.stdout))
    return done.stderr


def cure(site, *call, status=0, path="", target=None):
    """Runs the commands that are advised, and checks that the call then needs no advice."""
    target = target or site.far.v4
    text = advice(site, *call, target, status=status)
    commands = re.findall(r"^    dpdk-stamp-cli (.*)", text, re.M)
    assert commands, text
    for command in commands:
        site.reflector.do(command.replace("NAME", "alice").replace("PATH", str(path)))
    assert advice(site, *call, target) == "", text
    return text


def test_a_closed_port_is_cured(net):
    site = Site(net)
    # The error may come after a short timeout, but a diagnosis waits for it and then gives up.
    brief = ("--compare-ecn", "-c3")
    for call in (("-p", 900), ("-p", 901, "--light")):
        text = advice(site, *ANSWERED, *call, *brief, site.far.v4, status=1)
        site.reflector.do(re.search(r"dpdk-stamp-cli (listen add .*)", text)[1])
        assert "--twamp" in text and ping(site.near, *ANSWERED, *call, site.far.v4)["received"]
    assert "--light" in cure(site, *ANSWERED, "--twamp", status=1)
    text = advice(site, "--sctp", "-W", "50ms", site.far.v4, status=1)
    site.reflector.do(re.search(r"dpdk-stamp-cli (listen add .*)", text)[1])
    assert "--udp-port 9899" in text
    sctp = ("--sctp", "-c", 10, "-W", PATIENCE, site.far.v4)
    assert ping(site.near, *sctp, "--max-rtt", "1ns", status=4)["limits"]["rtt_ns"]["measured"]
    site.set_policy("dscp 0")
    cure(site, *sctp[:-1], "--dscp", "ef")


def test_a_refused_tlv_is_cured(net, tmp_path):
    site = Site(net, "peer set 0.0.0.0/0 dscp 0 ecn not-ect", "peer set ::/0 dscp 0")
    assert "dscp any ecn any" in cure(site, *ANSWERED, "--dscp", "ef", "--ecn", "ect1")
    assert f"{site.near.v6}/128" in cure(site, *ANSWERED, "--dscp", "ef", target=site.far.v6)
    assert "U flag" in cure(site, *ANSWERED, "--reply-count", 2)
    assert "C flag" in cure(site, *ANSWERED, "--reply-count", 3, "--reply-size", 1400,
                            "--reply-interval", "100us")
    assert "smaller --reply-size" in advice(site, *ANSWERED, "--reply-size", 2000, site.far.v4)
    site.near.ip("addr add 198.18.1.9/24 dev eth0")
    cure(site, *ANSWERED, "--return-address", "198.18.1.9")
    assert "show ports" in advice(site, *ANSWERED, "--destination-node", "198.18.9.9", site.far.v4)
    (key := tmp_path / "key").write_text("ab" * 16)
    key.chmod(0o600)
    cure(site, *ANSWERED, "--key-file", key, "--hmac-tlv", path=key)
    assert "Add --key-file PATH --hmac-tlv" in advice(site, *ANSWERED, site.far.v4)


def test_a_twamp_refusal_is_cured(net, tmp_path):
    site = Site(net, "listen add 862 twamp-control", "twamp set modes open",
                "peer set 0.0.0.0/0 access deny")
    twamp = (*ANSWERED, "--twamp")
    assert "access allow" in cure(site, *twamp, status=1)
    site.reflector.do(f"peer set {site.near.v4}/32 dscp 0")
    assert "--reply-dscp 0" in cure(site, *twamp, "--dscp", "ef", status=1)
    assert "Leave out --ptp" in cure(site, *twamp, "--ptp", status=1)
    (secret := tmp_path / "secret").touch(0o600)
    login = ("--user", "alice", "--passphrase-file", secret)
    secret.write_text("a long passphrase\n")
    assert "only the open mode" in cure(site, *twamp, *login, status=1, path=secret)
    site.reflector.do("user del alice")
    assert "lacks this user" in cure(site, *twamp, *login, status=1, path=secret)
    site.reflector.do("twamp set modes mixed")
    assert "Add --user NAME" in advice(site, *twamp, site.far.v4, status=1)


def test_silence_gets_the_causes_that_fit(net, tmp_path):
    near, router, far = net.path(routers=1)
    router.forward_rules("udp dport 862 drop")
    (key := tmp_path / "key").write_text("ab" * 16)
    key.chmod(0o600)
    clues = {"another key": ("--key-file", key), "packets of 1428 octets": ("-s", 1400),
             "with these marks": ("--dscp", "ef"), "TTL of 9": ("-t", 9)}
    plain = ping_text(near, *SILENT, far.v4, status=1).stderr
    for cause in ("dpdk-stamp-cli show drops", "firewall drops UDP to port 862", "--twamp",
                  "--light", "wants a key", f"probes of {near.v4}"):
        assert cause in plain
    for clue, call in clues.items():
        assert clue not in plain and clue in ping_text(near, *SILENT, *call, far.v4,
                                                       status=1).stderr


def test_a_known_obstacle_replaces_the_guesses(net):
    near, router, far = net.path(routers=1)
    MockReflector(far)
    router.forward_rules("udp dport 863 reject with icmpx admin-prohibited")
    router.ip("link set far mtu 1300")
    near.run("nft", "add table ip t; add chain ip t out { type filter hook output priority 0; };"
             "add rule ip t out udp dport 864 drop")
    for call, cause in (((f"{far.v4}:863",), f"firewall at {router.v4} rejects"),
                        ((f"[{far.v6}]:863",), f"firewall at {router.v6} rejects"),
                        ((f"{far.v4}:864",), "This host's firewall"),
                        (("-t", 1, far.v4), "more than 1 hop away"),
                        (("-s", 1400, far.v4), "Use -s 1272 or less")):
        text = ping_text(near, *SILENT, *call, status=1).stderr
        assert cause in text and "show drops" not in text
