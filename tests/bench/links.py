"""Rows with a second process at the other end of a memif or veth link."""

import json
import statistics
import time

import peers
from contender import LOAD_CPU, OURS, PRIORITY, alternate, eal, reflector, testpmd
from harness.packets import REFLECTOR, REFLECTOR_MAC, SENDER, SENDER_MAC
from harness.process import BUILD, wait_for
from replay import ADDRESSES, compare, replaying
from traffic import COS, flows

VETH_PORT = "net_af_xdp0,iface=eth0"
LINK_DROPS = ("tx_full",)  # the other end may fall behind
IDLE_PPS, IDLE_S, LOADED_S = 1000, 10, 3


class Loaded:
    """A program and the one that feeds it, which run and stop together."""

    def __init__(self, program, load, sent):
        self.parts, self.sent = (program, load), sent

    def cli(self, command):
        return self.parts[0].cli(command)

    def pause(self):
        for part in self.parts:
            part.pause()

    def resume(self):
        for part in self.parts:
            part.resume()


def feed(host, folder, port):
    """testpmd sends the replayed requests out of the port, and discards what comes back."""
    return testpmd(host, [replaying(folder, flows(COS)), port], "io", cpu=LOAD_CPU)


def memif_port(name, role):
    return f"net_memif0,role={role},socket=stamp-bench-{name}"


def on_memif(host, name):
    return reflector(host, memif_port(name, "server"), *ADDRESSES)


def loaded_memif(host, folder, name, program):
    wait_for(lambda: f"stamp-bench-{name}" in host.run("ss", "-xl").stdout, "the memif socket")
    return Loaded(program, feed(host, folder, memif_port(name, "client")), program.sent)


def memif(host, folder):
    def swapper():
        return loaded_memif(host, folder, "swap",
                            testpmd(host, memif_port("swap", "server"), "5tswap"))
    return compare(loaded_memif(host, folder, "ours", on_memif(host, "ours")),
                   {"testpmd": swapper}, excused=LINK_DROPS)


def cable(network):
    near, far = network.host("load"), network.host("reflector")
    network.cable(near, "eth0", far, "eth0")
    near.ip(f"link set eth0 address {SENDER_MAC.hex(':')}")
    far.ip(f"link set eth0 address {REFLECTOR_MAC.hex(':')}",
           f"addr add {REFLECTOR[4]}/24 dev eth0", f"route add default via {SENDER[4]}",
           f"neigh add {SENDER[4]} lladdr {SENDER_MAC.hex(':')} dev eth0")
    return near, far


def veth_reflectors():
    """Functions that start one on a host, by name."""
    return {OURS: lambda far: reflector(far, None, options=["--iface", "eth0"]),
            **{name: lambda far, name=name: peers.SocketPeer(far, name)
               for name in peers.installed()}}


def loaded_veth(host, folder, start):
    near, far = cable(host.network)

    def replies():
        with far.entered(), open("/proc/thread-self/net/dev") as table:
            return next(int(line.split()[10]) for line in table if "eth0:" in line)
    return Loaded(start(far), feed(near, folder, VETH_PORT), replies)


def veth(host, folder):
    starts = {**veth_reflectors(),
              "testpmd": lambda far: testpmd(far, VETH_PORT, "5tswap")}
    return compare(loaded_veth(host, folder, starts.pop(OURS)),
                   {name: lambda start=start: loaded_veth(host, folder, start)
                    for name, start in starts.items()}, excused=LINK_DROPS)


def full_pps(loaded):
    """Its rate when saturated. It is stopped afterwards."""
    rate = statistics.median(alternate({"it": lambda: loaded})["it"])
    for part in reversed(loaded.parts):
        part.process.stop()
    return rate * 1e6


def report_delay(title, near, port, full):
    for load, pps, seconds in (("idle", IDLE_PPS, IDLE_S), ("half load", full / 2, LOADED_S)):
        result = json.loads(near.run(*PRIORITY, BUILD / "tests/bench/bench-load",
                                     *eal(near, f"0@{LOAD_CPU}", port)[1], pps,
                                     seconds).stdout.splitlines()[-1])
        figures = [" ".join(f"{ns / 1000:8.2f}" for ns in result[name])
                   for name in ("residence_ns", "rtt_ns")]
        print(f"delay      {title:20} {load:9} {result['sent'] / seconds / 1e6:5.3f} of "
              f"{full / 1e6:6.3f} Mpps, {1 - result['answered'] / result['sent']:6.2%} lost  "
              f"residence {figures[0]} us  RTT {figures[1]} us", flush=True)


def delay(host, folder):
    full = full_pps(loaded_memif(host, folder, "full", on_memif(host, "full")))
    far_end = on_memif(host, "delay")
    report_delay(f"{OURS} on memif", host, memif_port("delay", "client"), full)
    far_end.process.stop()
    for name, start in veth_reflectors().items():
        full = full_pps(loaded_veth(host, folder, start))
        near, far = cable(host.network)
        far_end = start(far)
        report_delay(f"{name} on veth", near, VETH_PORT, full)
        far_end.process.stop()


def measure(sender, name, description):
    sender.cli(f"sender add {name} {REFLECTOR[4]} mac {REFLECTOR_MAC.hex(':')} {description}")
    sender.cli(f"sender start {name}")
    while (result := sender.cli(f"show sender {name}"))["state"] != "done":
        time.sleep(3.5)  # reading results takes some of the sender's time
    return result


def idle_sleep(host, folder):
    far_end = on_memif(host, "sleep")
    sender = reflector(host, memif_port("sleep", "client"), f"port 0 address add {SENDER[4]}/24",
                       cpu=LOAD_CPU)
    for sleep in ("0", "100us", "1ms"):
        far_end.cli(f"set idle-sleep {sleep}")
        rtt = measure(sender, f"s{sleep}", "interval 5ms poisson duration 3s")["rtt_ns"]
        print(f"idle-sleep {sleep:6} RTT {rtt['p50'] / 1000:.1f} us at p50, "
              f"{rtt['p99'] / 1000:.1f} us at p99", flush=True)


def sender_sessions(host, folder):
    far_end = on_memif(host, "sender")
    sender = reflector(host, memif_port("sender", "client"), f"port 0 address add {SENDER[4]}/24",
                       cpu=LOAD_CPU)
    result = measure(sender, "many", "sessions 10000 interval 20ms count 150 timeout 400ms")
    stats = far_end.cli("show stats")
    assert stats["sessions"] == 10000
    assert stats["received"] == result["sent"] + result["closing_probes"]
    assert result["sent"] == result["received"] + sum(result["loss"].values())
    print(f"sender     10,000 sessions at 0.5 Mpps: {result['sent']} sent, {result['received']} "
          f"answered, {stats['reflected']} reflected, skipped {json.dumps(result['skipped'])}")
