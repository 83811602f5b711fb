"""Collects the names that programs read: JSON members, CSV columns, telemetry and metrics."""

import http.client
import json
import re
import signal
import socket

from ..mock_reflector import MockReflector
from ..packets import split_tlvs, stamp
from ..process import PATIENCE, program
from ..reflector import Reflector
from . import members
from .oddities import ODD_PROBES, be_odd
from .stage import DENIED, GROUP, RESTRICTED, SIGNED, SIGNED_TLVS

QUICK = "-c 3 -i 1ms"
TLVS = "location timestamp-info direct-measurement follow-up"
PINGS = {
    "plain": f"{QUICK} --csv out.csv",
    "tlvs": f"{QUICK} --{' --'.join(TLVS.split())} --access-report 3gpp --same-link "
            "--destination-node 198.18.2.2 --micro-session 7",
    "train": f"{QUICK} --reply-count 2 --reply-size 200",
    "auth": f"{QUICK} -S {SIGNED} --key-file key.hex",
    "hmac-tlv": f"{QUICK} -S {SIGNED_TLVS} --key-file key.hex --hmac-tlv",
    "light": f"{QUICK} --light",
    "twamp": f"{QUICK} --twamp --user alice --passphrase-file passphrase.txt",
    "no-reply": f"{QUICK} --no-reply",
    "lost": f"{QUICK} -S {DENIED} -W 10ms --no-closing-probes",
    "bleached": f"{QUICK} --dscp cs1 --ecn ect1",
    "remarked": f"{QUICK} --dscp cs2 --ecn ect1",
    "refused": f"{QUICK} -S {RESTRICTED} --dscp ef --ecn ect1 --reply-count 99",
    "train-off": f"{QUICK} -S {SIGNED} --key-file key.hex --reply-count 2",
    "train-mtu": f"{QUICK} --reply-size 2000",
    "survey": "--survey -i 0.2ms",
    "locate": "--locate --dscp cs1",
    "compare": f"--compare-ecn -c 90 -i 1ms --dscp cs3 --no-congestion-response -w {PATIENCE}",
    "capacity": "--capacity --max-rate 1Mbit",
    "sctp": "--sctp",
}
SHOWS = (
    "show config", "show clock", "show ports", "show port info 0", "show port stats 0",
    "show port stats all", "show workers", "show stats", "show sessions", "show session 0",
    "show senders limit 1", "show sender s", "show twamp", "show twamp connections limit 1",
    "show twamp connection 1", "show sctp", "show sctp associations limit 1", "show capture",
    "show peers limit 1", "show control", "show events", "show history", "show history s",
    "show port summary all", "show port info all", "show port xstats all", "show listeners",
    "show keys", "show version",
    "show counters", "top", "capture stop", "clear stats", "nonsense")
TELEMETRY_PARAMETERS = {"/stamp/session": 0, "/stamp/sender": "s", "/stamp/twamp/connection": 1}
# These come and go with the machine's clock.
CHANCE_NOTES = ("clock_step",)
# The values of these labels are the user's own, or the machine's.
FREE_LABELS = ("sender", "port", "name", "driver")


def run_ping(stage, arguments, target):
    done = stage.near.run(program("stamp-ping"), "--json", "-W", PATIENCE, *arguments.split(),
                          target, check=False, cwd=stage.folder)
    # A mode that fails has no members, and the comparison then lists them.
    result = json.loads(done.stdout or "{}")
    for note in CHANCE_NOTES:
        result.get("notes", {}).pop(note, None)
    return result


def ping_group(stage):
    """A multicast run waits out its timeout for more reflectors, so it is interrupted."""
    process = stage.router.start(program("stamp-ping"), "--json", "-I", "far", "-i", "1ms",
                                 "-w", PATIENCE, GROUP)
    stage.shown("show sessions", lambda data: any(
        row["reflector"] == GROUP and row["replies"] > 20 for row in data["sessions"]))
    process.stop(signal.SIGINT)
    return json.loads(process.output)


def ping_results(stage):
    results = {mode: run_ping(stage, call, stage.far.v4) for mode, call in PINGS.items()}
    MockReflector(stage.router, port=863, quirk=be_odd)
    results["odd"] = run_ping(stage, f"-p 863 -c {ODD_PROBES} -i 1ms --ssid 7 --ecn ect1 -t 64",
                              stage.router.v4)
    return {**results, "multicast": ping_group(stage)}


def ping_probes(stage):
    """What stamp-ping sends when it is told no size."""
    for port, mode in enumerate(("", "--light"), 864):
        mock, call = MockReflector(stage.router, port=port), f"stamp-ping {mode}".strip()
        run_ping(stage, f"-c 1 -p {port} {mode}", stage.router.v4)
        mock.stop()
        for exchange in mock.exchanges[:1]:
            yield f"{call}: length = {len(exchange.request)}"
            yield f"{call}: TLVs = {[kind for _, kind, _ in split_tlvs(exchange.request[44:])]}"


def fill_lists(stage):
    """Gives every list that the reflector shows a full row, and a further page."""
    reflector = stage.reflector
    Reflector(stage.near, "peer set 198.18.0.0/16 asymmetric on")
    reflector.do(f"capture start 0 {stage.folder}/out.pcapng count 1")
    reflector.do(f"sender add s {stage.near.v4} interval 20ms duration {2 * PATIENCE} {TLVS} "
                 "micro-session 7 reply-count 2 reply-interval 1ms")
    reflector.do("sender start s")
    for number in range(32):
        reflector.do(f"sender add t{number} {stage.near.v4}")
    stage.near.socket().connect((stage.far.v4, 862))
    for count in (1, 2):
        process = stage.near.start(program("stamp-ping"), "--sctp", "-c", 1000000, stage.far.v4)
        stage.near.network.cleanup.callback(process.child.kill)
        stage.shown("show sctp", lambda data: data["associations"] >= count)
        process.child.send_signal(signal.SIGSTOP)
    udp = stage.near.socket(socket.AF_INET, socket.SOCK_DGRAM)
    for ssid in range(1, 502):
        udp.sendto(stamp(ssid=ssid), (stage.far.v4, 862))
        udp.recv(100)
    # `top` lists only what is happening now, so traffic goes on until the end.
    for source in (stage.near.v4, DENIED):
        stage.near.start(program("stamp-ping"), "-q", "-S", source, "-i", "20ms", "-W", "20ms",
                         "-w", 2 * PATIENCE, stage.far.v4)
    stage.shown("top", lambda data: sum(isinstance(rows, list) and rows != []
                                        for rows in data.values()) >= 3)
    stage.shown("show sender s", lambda data: data["received"] > 3)


def telemetry_results(stage):
    return {path: stage.telemetry(f"{path},{TELEMETRY_PARAMETERS[path]}"
                                  if path in TELEMETRY_PARAMETERS else path)
            for path in stage.telemetry("/") if path.startswith("/stamp")}


def metrics_page(host, port):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=PATIENCE)
    try:
        with host.entered():
            connection.request("GET", "/metrics")
        return connection.getresponse().read().decode()
    finally:
        connection.close()


def metric_names(page):
    for line in page.splitlines():
        if line.startswith("# TYPE "):
            yield line.removeprefix("# TYPE ")
        elif not line.startswith("#"):
            name, labels = re.match(r"\w+", line)[0], re.findall(r'(\w+)="([^"]*)"', line)
            yield f"{name}{{{','.join(sorted(label for label, _ in labels))}}}"
            yield from (f"{name} {label}={value}" for label, value in labels
                        if label not in FREE_LABELS)


def names(stage):
    """Returns the lines of each of a record's inventories, and the sources that gave nothing."""
    pings, probes = ping_results(stage), sorted(ping_probes(stage))
    fill_lists(stage)
    telemetry = telemetry_results(stage)
    metrics = sorted(set(metric_names(metrics_page(stage.far, 9862))))
    shown = {command: json.loads(stage.reflector.cli("--json", command, check=False).stdout)
             for command in SHOWS}
    silent = [source for source, result in {**pings, **telemetry, **shown}.items()
              if not result or (set(result) == {"error"}) != (source == "nonsense")]
    return {
        "json-ping.txt": members.describe(pings),
        "json-cli.txt": members.describe(shown),
        "json-telemetry.txt": members.describe(telemetry),
        "telemetry.txt": sorted(telemetry),
        "metrics.txt": metrics,
        "probes.txt": probes,
        "csv.txt": (stage.folder / "out.csv").read_text().splitlines()[0].split(","),
    }, silent
