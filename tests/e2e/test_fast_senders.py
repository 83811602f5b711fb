"""Senders that are fast enough for streaks, and what the shell shows of a running one."""

import re

from harness.process import wait_for
from harness.reflector import Reflector


def counted(router):
    return [int(count) for count in
            re.findall(r"packets (\d+)", router.run("nft", "list", "ruleset").stdout)]


def test_counts_agree_with_the_router_and_the_reflector(net):
    near, router, far = net.path(routers=1)
    router.forward_rules(
        'iifname "near" ip protocol udp ip ecn ect1 counter',
        'iifname "near" ip protocol udp numgen inc mod 500 == 250 counter drop',
        'iifname "near" ip ecn set not-ect',
        'iifname != "near" ip protocol udp counter',
        'iifname != "near" ip protocol udp numgen inc mod 700 == 350 counter drop')
    far_end, sender = Reflector(far), Reflector(near)
    sender.do(f"sender add s {far.v4} sessions 4 interval 80us count 5000 timeout 1s "
              "dscp ef ecn ect1")
    sender.do("sender start s")

    def finished():
        result = sender.do("show sender s")
        assert result["sent"] == (result["received"] + result["pending"]
                                  + sum(result["loss"].values()))
        return result["state"] == "done" and result
    result = wait_for(finished, "the sender to finish")
    out, lost_out, back, lost_back = counted(router)
    (port,) = sender.do("show port stats 0")["ports"]
    reflector = far_end.stats()
    # On a busy machine either end may miss frames too, but each counts those.
    assert result["sent"] + result["closing_probes"] == out
    assert result["sent"] + result["skipped_by_cause"]["unsent"] == 20000
    assert reflector["received"] + reflector["rx_missed"] == out - lost_out
    assert reflector["reflected"] == back
    heard = back - lost_back - port["rx_missed"]
    assert heard - result["closing_probes"] <= result["received"] <= heard
    loss = result["loss"]
    assert 0 < loss["forward"] <= lost_out + reflector["rx_missed"]
    assert 0 < loss["reverse"] <= lost_back
    if result["closing_probes"] == reflector["rx_missed"] == port["rx_missed"] == 0:
        assert loss == {"forward": lost_out, "reverse": lost_back, "unknown": 0}
    assert result["forward"]["packets"] == {"dscp": {"preserved": result["received"]},
                                            "ecn": {"bleached": result["received"]}}
    assert result["reverse"]["packets"]["ecn"] == {"preserved": result["received"]}
    assert result["rtt_ns"]["samples"] == result["received"]


def test_the_shell_describes_running_senders(net):
    near, router, far = net.path(routers=1)
    router.forward_rules("udp dport 999 drop", "ip ecn set not-ect")
    Reflector(far)
    sender = Reflector(near, "set history-interval 1s",
                       f"sender add dark {far.v4}:999 interval 20ms timeout 60s",
                       f"sender add one {far.v4} interval 20ms ecn ect1",
                       f"sender add one/1 {far.v4} interval 20ms ecn ect1",
                       f"sender add two {far.v4} interval 20ms ecn ect1 sessions 2",
                       *(f"sender start {name}" for name in ("dark", "one", "one/1", "two")))

    def named(name):
        return {each["sender"] for each in sender.do(f"show events sender {name}")["events"]}
    wait_for(lambda: all(named(name) for name in ("one", "one/1", "two/1", "two/2")), "events")
    assert (named("two"), named("two/1"), named("tw")) == ({"two/1", "two/2"}, {"two/1"}, set())
    assert named("one") == {"one"}
    assert "awaiting a reply: " in sender.ask("show sender dark")["output"]
    for command in ("show senders", "show history one"):
        table = sender.ask(command)["output"]
        assert re.search(r"\d [num]?s ", table) and "_ns" not in table
        assert "lost_unknown" in table
    assert all("rtt_p50" not in row for row in sender.do("show senders")["senders"])
