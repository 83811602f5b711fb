"""Session-Senders on DPDK ports."""

import json
import re

import pytest

from harness.mock_reflector import MockReflector
from harness.packets import KEY_A, Frame, stamp
from harness.ping import ping
from harness.process import PATIENCE, program, wait_for
from harness.reflector import Reflector
from harness.wire import OWNED_PORT, Wire

KEY = f"key add a hex {KEY_A.hex()}"


def finish(reflector, name):
    return wait_for(lambda: (result := reflector.do(f"show sender {name}"))["state"] == "done"
                    and result, f"sender {name} to finish")


def run(reflector, name, description):
    reflector.do(f"sender add {name} {description} timeout 10s")
    reflector.do(f"sender start {name}")
    return finish(reflector, name)


def owned(host, *commands):
    """Takes the host's eth0, and its addresses, away from the kernel."""
    host.ip("addr flush dev eth0")
    host.sysctl("ipv6/conf/eth0/disable_ipv6", 1)
    return Reflector(host, f"port 0 address add {host.v4}/24", f"port 0 address add {host.v6}/64",
                     *commands, eal=OWNED_PORT)


@pytest.mark.parametrize("version", [4, 6])
@pytest.mark.parametrize("kind", ["iface", "owned"])
def test_verdicts_through_a_router(net, version, kind):
    near, router, far = net.path(routers=1)
    router.forward_rules('iifname "near" ip ecn set not-ect', 'iifname "near" ip6 ecn set not-ect')
    router.ip("neigh flush all")
    far_end = Reflector(far)
    gateways = [f"port 0 gateway add {address}" for address in (router.v4, router.v6)]
    sender = Reflector(near) if kind == "iface" else owned(near, *gateways)
    result = run(sender, "s", f"{far.address(version)} sessions 4 count 5 interval 5ms "
                 "dscp ef ecn ect1")
    assert (result["sent"], result["received"]) == (20, 20)
    assert (result["forward"]["dscp"], result["forward"]["ecn"]) == ("preserved", "bleached")
    assert (result["reverse"]["dscp"], result["reverse"]["ecn"]) == ("preserved", "preserved")
    assert 0 < result["rtt_ns"]["min"] <= result["rtt_ns"]["max"]
    assert sorted((s["sender_port"], s["ssid"]) for s in far_end.sessions()) == [
        (20000 + n, 1 + n) for n in range(4)]


def test_keys_trains_and_twamp_light(net):
    near, far = net.path()
    far_end = Reflector(far, KEY, "listen add 862 stamp", "listen add 900 twamp-light dscp-ecn",
                        f"peer set {near.v6} auth a asymmetric on")
    sender = Reflector(near, KEY)
    train = run(sender, "train", f"{far.v6} auth a count 3 interval 20ms location "
                "reply-count 4 reply-size 400 reply-interval 1ms")
    assert (train["received"], train["replies"]) == (3, 12)
    light = run(sender, "light", f"{far.v4} light dst-port 900 count 3 interval 1ms dscp af41")
    assert (light["received"], light["forward"]["dscp"]) == (3, "preserved")
    assert far_end.drops() == {}
    assert "needs the key" in sender.refuses("key del a")


def test_ce_marks_lower_the_rate(net):
    near, router, far = net.path(routers=1)
    router.forward_rules('iifname "near" ip ecn ect1 ip ecn set ce')
    Reflector(far)
    sender = Reflector(near)
    result = run(sender, "s", f"{far.v4} ecn ect1 count 5 interval 2ms")
    assert result["forward"]["ce_marks"] == 5
    assert result["rate_reductions"] > 0 and result["rate_percent"] < 100
    assert "time limit" in sender.refuses(f"sender add t {far.v4} ignore-congestion")


def test_replies_find_their_sender_on_another_worker(net):
    near, far = net.path()
    Reflector(far)
    sender = Reflector(near, workers=2, options=["--iface", "eth0:af_packet"])
    result = run(sender, "s", f"{far.v4} sessions 64 count 3 interval 20ms")
    assert (result["sent"], result["received"]) == (192, 192)


def test_start_stop_and_telemetry(net, tmp_path):
    near, far = net.path()
    Reflector(far)
    lines = f"sender add s {far.v4} src-port 30000 interval 2ms\nsender start s\n"
    (tmp_path / "conf").write_text(lines)
    sender = Reflector(near, options=["--iface", "eth0", "--config", tmp_path / "conf"])

    def received():
        return sender.do("show sender s")["received"]
    assert sender.do("show config").endswith(lines)
    before = wait_for(lambda: (count := received()) > 50 and count, "replies")
    sender.do("reload")
    sender.do("sender stop s")
    assert received() >= before
    answers = near.run("dpdk-telemetry.py", "-f", sender.file_prefix,
                       input="/stamp/senders\n/stamp/sender,s").stdout.splitlines()
    assert json.loads(answers[-2])["/stamp/senders"]["senders"]["0"]["state"] == "stopped"
    assert json.loads(answers[-1])["/stamp/sender"]["forward"]["dscp"] == "preserved"
    sender.do("sender del s")
    assert sender.do("show senders") == {"senders": []}


def test_what_cannot_be_sent_is_refused_or_shown(net):
    near, far = net.path()
    sender = Reflector(near, f"sender add big {far.v4} size 1473", "sender add lost 198.18.1.99",
                       f"sender add forged {far.v4} source 198.18.1.7")
    assert "MTU" in sender.refuses("sender start big")
    assert "does not have" in sender.refuses("sender start forged")
    assert "no port 1" in sender.refuses(f"sender add x {far.v4} port 1")
    assert "listened on" in sender.refuses(f"sender add x {far.v4} src-port 860 sessions 3")
    sender.do("sender start lost")
    wait_for(lambda: sender.do("show sender lost")["state"] == "unreachable", "ARP to give up")
    assert [row["sent"] for row in sender.do("show senders")["senders"]] == [0, 0, 0]


def test_a_running_sender_follows_its_key_and_its_address(net, tmp_path):
    near, far = net.path()
    far_end = Reflector(far, KEY, f"peer set {near.v4}/32 auth a", "peer set 198.18.1.7 auth a")
    (tmp_path / "key").write_text("00" * 16)
    (tmp_path / "conf").write_text(f"key add k file key\nsender add s {far.v4} auth k "
                                   "interval 5ms\nsender start s\n")
    sender = Reflector(near, options=["--iface", "eth0", "--config", tmp_path / "conf"])

    def heard_from(address):
        wait_for(lambda: address in [s["sender"] for s in far_end.sessions()], address)
    wait_for(far_end.drops, "the wrong key to be refused")
    (tmp_path / "key").write_text(KEY_A.hex())
    sender.do("reload")
    heard_from(near.v4)
    near.ip(f"addr del {near.v4}/24 dev eth0")
    wait_for(lambda: sender.do("show sender s")["state"] == "stopped", "the sender to stop")
    near.ip("addr add 198.18.1.7/24 dev eth0")
    heard_from("198.18.1.7")


def requests_of(mock):
    """What the probes held, without their times, and their marks."""
    found = [(each.request[:4], each.request[12] & 0x40, each.request[14:], each.request_tos)
             for each in mock.exchanges]
    mock.exchanges.clear()
    return found


PROBES = [
    "dscp af41 ecn ect0 reply-dscp le reply-ecn ect1 size 200 ptp",
    "no-cos location timestamp-info direct-measurement follow-up",
    "access-report non-3gpp:unavailable access-retries 0 destination-node 192.0.2.77",
    "same-link micro-session 7:9",
    "return-address 192.0.2.5 return-labels 16,1048575",
    "return-segments 2001:db8::1,2001:db8::2",
    "reply-size 100 group-mac 02:00:00:00:00:00/ff:00:00:00:00:00 group-prefix 192.0.2.0/24",
    "light",
]


def test_both_senders_make_the_same_probe_from_the_same_words(net):
    near, far = net.path()
    mock = MockReflector(far, port=900)
    names = re.findall(r"--([\w-]+)", near.run(program("stamp-ping"), "--help").stdout)
    sender = Reflector(near)
    for number, words in enumerate(PROBES):
        words += " count 1 no-closing-probes" + ("" if words == "light" else " ssid 5")
        flags = [f"--{word}" if word in names else word for word in words.split()]
        near.run(program("stamp-ping"), *flags, f"{far.v4}:900", check=False)
        by_ping = wait_for(lambda: requests_of(mock), words)
        sender.do(f"sender add s{number} {far.v4}:900 {words}")
        sender.do(f"sender start s{number}")
        assert wait_for(lambda: requests_of(mock), words) == by_ping, words


def members(value, path=""):
    if not isinstance(value, dict):
        return {path}
    return {each for name, inner in value.items() for each in members(inner, f"{path}/{name}")}


def test_both_senders_print_one_summary_and_one_object(net):
    near, far = net.path()
    Reflector(far)
    call = ("-c", 5, "-i", "2ms", "-W", PATIENCE, "--dscp", "ef", "--ecn", "ect1", "--location",
            far.v4)
    sender = Reflector(near)
    result = run(sender, "s", f"{far.v4} count 5 interval 2ms dscp ef ecn ect1 location")
    assert members(result) - members(ping(near, *call)) == {
        "/name", "/target", "/state", "/sessions", "/bad_replies", "/rate_percent", "/up", "/sla",
        "/problem"}
    assert members(ping(near, *call)) <= members(result)
    assert 8_000_000 <= result["elapsed_ns"] == sender.do("show sender s")["elapsed_ns"]

    def shape(text):
        # Whether a probe was skipped depends on the host's load, not on the sender.
        text = re.sub(r"\d+ scheduled, \d+ skipped, ", "", text.split("---\n")[1])
        return re.sub(r"-?[\d.]+( [mu]?s\b)?", "N", text)
    shown = near.run(program("dpdk-stamp-cli"), "-f", sender.file_prefix, "show sender s").stdout
    assert shape(shown) == shape(near.run(program("stamp-ping"), "-q", *call).stdout)


@pytest.mark.parametrize("option, verdict", [("", "dropped"), ("no-closing-probes", "unknown")])
def test_closing_probes_follow_a_stop(net, option, verdict):
    near, router, far = net.path(routers=1)
    router.forward_rules('iifname "near" ip dscp ef drop')
    Reflector(far)
    sender = Reflector(near, f"sender add s {far.v4} dscp ef interval 1h timeout 50ms {option}",
                       "sender start s")

    def show():
        return sender.do("show sender s")
    wait_for(lambda: show()["loss"]["unknown"] == 1, "the probe to be lost")
    sender.do("sender stop s")
    wait_for(lambda: show()["elapsed_ns"] == show()["elapsed_ns"], "the run to end")
    assert show()["forward"]["dscp"] == verdict


def test_a_return_address_and_a_key_file(net, tmp_path):
    near, far = net.path()
    near.ip("addr add 198.18.1.9/24 dev eth0")
    Reflector(far, KEY, f"peer set {near.v4} auth a return-address 198.18.1.9")
    (tmp_path / "key").write_text(KEY_A.hex())
    sender = Reflector(near)
    result = run(sender, "s", f"{far.v4} source {near.v4} key-file {tmp_path}/key count 2 "
                 "interval 2ms return-address 198.18.1.9")
    assert result["tlvs"]["return_path"] == {"answered": 2}
    assert KEY_A.hex() not in sender.do("show config")


def test_only_a_senders_own_port_may_probe_its_own_address(net):
    wire = Wire(net, owned=True)
    own = Frame(stamp()).dst
    wire.reflector.do(f"sender add self {own} source-port 30000 mac 02:00:00:00:00:09 count 1")
    assert wire.dropped(Frame(stamp(), src=own, src_port=30000)) == "bad_source"
    wire.reflector.do("sender start self")
    assert wire.dropped(Frame(stamp(), src=own, src_port=30001)) == "bad_source"
    wire.send(Frame(stamp(), src=own, src_port=30000))
    wire.reflector.wait_for_stat("reflected", 1)
