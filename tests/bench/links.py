"""Rows with a second process at the other end of a memif or veth link."""

import json
import shutil
import signal
import time

from contender import LOAD_CPU, PRIORITY, WORKER_CPU, alternate, reflector, testpmd
from harness.packets import REFLECTOR, REFLECTOR_MAC, SENDER, SENDER_MAC
from harness.process import wait_for
from replay import ADDRESSES, COS, flows, replaying

SOCKET_PEER = "rfc8762-reflector"


class Loaded:
    """A program and the one that feeds it, which run and stop together."""

    def __init__(self, program, load, sent):
        self.parts, self.sent = (program, load), sent

    def pause(self):
        for part in self.parts:
            part.pause()

    def resume(self):
        for part in self.parts:
            part.resume()


class SocketPeer:
    def __init__(self, host):
        self.process = host.start(*PRIORITY, "taskset", "-c", WORKER_CPU, "sh", "-c",
                                  f"exec {SOCKET_PEER} -4 862 >/dev/null")
        host.network.cleanup.callback(self.resume)
        wait_for(lambda: ":862" in host.run("ss", "-uln").stdout, "the peer's socket")

    def pause(self):
        self.process.child.send_signal(signal.SIGSTOP)

    def resume(self):
        self.process.child.send_signal(signal.SIGCONT)


def has_socket_peer():
    if not shutil.which(SOCKET_PEER):
        print(f"skipped: {SOCKET_PEER} (yuu61/RFC8762-CLI's reflector) is not on PATH")
    return shutil.which(SOCKET_PEER)


def feed(host, folder, port):
    """testpmd sends the replayed requests out of the port, and discards what comes back."""
    return testpmd(host, [replaying(folder, flows(COS)), port], "io", cpu=LOAD_CPU)


def memif_port(name, role):
    return f"net_memif0,role={role},socket=stamp-bench-{name}"


def memif(host, folder):
    ours = reflector(host, memif_port("ours", "server"), *ADDRESSES)
    other = testpmd(host, memif_port("other", "server"), "5tswap")
    wait_for(lambda: "stamp-bench-other" in host.run("ss", "-xl").stdout, "testpmd's socket")
    return alternate(*(Loaded(program, feed(host, folder, memif_port(name, "client")), program.sent)
                       for name, program in (("ours", ours), ("other", other))))


def cable(network):
    near, far = network.host("load"), network.host("reflector")
    network.cable(near, "eth0", far, "eth0")
    near.ip(f"link set eth0 address {SENDER_MAC.hex(':')}")
    far.ip(f"link set eth0 address {REFLECTOR_MAC.hex(':')}",
           f"addr add {REFLECTOR[4]}/24 dev eth0", f"route add default via {SENDER[4]}",
           f"neigh add {SENDER[4]} lladdr {SENDER_MAC.hex(':')} dev eth0")
    return near, far


def on_iface(far):
    return reflector(far, None, options=["--iface", "eth0"])


def veth(host, folder):
    def loaded(start):
        near, far = cable(host.network)

        def replies():
            with far.entered(), open("/proc/thread-self/net/dev") as table:
                return next(int(line.split()[10]) for line in table if "eth0:" in line)
        return Loaded(start(far), feed(near, folder, "net_af_xdp0,iface=eth0"), replies)
    return has_socket_peer() and alternate(loaded(on_iface), loaded(SocketPeer))


def measure(sender, name, description):
    sender.cli(f"sender add {name} {REFLECTOR[4]} mac {REFLECTOR_MAC.hex(':')} {description}")
    sender.cli(f"sender start {name}")
    while (result := sender.cli(f"show sender {name}"))["state"] != "done":
        time.sleep(3.5)  # reading results takes some of the sender's time
    return result


def report_delay(title, sender, half_load_pps):
    for load, pps in (("idle", 1000), ("half load", half_load_pps)):
        result = measure(sender, load[:4], f"sessions 16 interval {16 * 10**9 // pps}ns "
                         "duration 3s timeout 100ms")
        figures = [" ".join(f"{result[name][rank] / 1000:7.2f}" for rank in ("p50", "p99", "p999"))
                   for name in ("residence_ns", "rtt_ns")]
        print(f"delay      {title:22} {load:9} {result['received'] / 3e6:5.3f} Mpps  residence"
              f"{figures[0]} us  RTT{figures[1]} us", flush=True)


def delay(host, folder):
    """Our DPDK sender measures. Its RTT leaves out the residence time."""
    far_end = reflector(host, memif_port("delay", "server"), *ADDRESSES)
    sender = reflector(host, memif_port("delay", "client"), f"port 0 address add {SENDER[4]}/24",
                       cpu=LOAD_CPU)
    report_delay("dpdk-stamp on memif", sender, 2000000)
    contenders = [("dpdk-stamp on veth", on_iface, 750000), ("socket peer on veth", SocketPeer,
                                                             350000)]
    for title, start, half_load_pps in contenders[:2 if has_socket_peer() else 1]:
        for finished in (far_end, sender):
            finished.process.stop()
        near, far = cable(host.network)
        near.ip(f"addr add {SENDER[4]}/24 dev eth0")
        far_end = start(far)
        sender = reflector(near, None, options=["--iface", "eth0"], cpu=LOAD_CPU)
        report_delay(title, sender, half_load_pps)


def idle_sleep(host, folder):
    far_end = reflector(host, memif_port("sleep", "server"), *ADDRESSES)
    sender = reflector(host, memif_port("sleep", "client"), f"port 0 address add {SENDER[4]}/24",
                       cpu=LOAD_CPU)
    for sleep in ("0", "100us", "1ms"):
        far_end.cli(f"set idle-sleep {sleep}")
        rtt = measure(sender, f"s{sleep}", "interval 5ms poisson duration 3s")["rtt_ns"]
        print(f"idle-sleep {sleep:6} RTT {rtt['p50'] / 1000:.1f} us at p50, "
              f"{rtt['p99'] / 1000:.1f} us at p99", flush=True)


def sender_sessions(host, folder):
    far_end = reflector(host, memif_port("sender", "server"), *ADDRESSES)
    sender = reflector(host, memif_port("sender", "client"), f"port 0 address add {SENDER[4]}/24",
                       cpu=LOAD_CPU)
    result = measure(sender, "many", "sessions 10000 interval 20ms count 150 timeout 400ms")
    stats = far_end.cli("show stats")
    assert stats["sessions"] == 10000
    assert stats["received"] == result["sent"] + result["closing_probes"]
    assert result["sent"] == result["received"] + sum(result["loss"].values())
    print(f"sender     10,000 sessions at 0.5 Mpps: {result['sent']} sent, {result['received']} "
          f"answered, {stats['reflected']} reflected, skipped {json.dumps(result['skipped'])}")
