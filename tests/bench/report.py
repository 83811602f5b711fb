"""Times stamp-report on made-up history.

With PYTHONPATH=tests/e2e, `report.py FILE SITES MINUTES` only makes such a file.
"""

import os
import random
import subprocess
import sys
import time

from harness.made_history import COLUMNS, DIRECTIONS, MS, S, History, moment
from harness.process import program

DAY = 1440
TOWNS = "Zürich Genève Basel Lugano Bern Chur Sion Luzern Neuchâtel Thun Aarau".split()
REGIONS = "north south east west".split()


def healthy_columns():
    """SQL for a row in which every figure is known. A site's delay swells once a day."""
    swell = "(abs((minute + id * 37) % 1440 - 720) * 3000 + abs(random() % 400000))"
    columns = dict.fromkeys(COLUMNS, 0) | dict(
        start=f"{moment(0)} + minute * {60 * S}", sender="id", length=60 * S, measured=60 * S,
        sent=60, received=60, sla=1, intervals_judged=1, synchronised="id % 4 != 0",
        clock_error=250000)
    for way, share in ("rtt", 5), ("forward", 3), ("reverse", 2):
        least = f"(id % 23 + 5) * {share * MS // 5}"
        mean = f"{least} + {swell} * {share} / 5"
        columns |= {f"{way}_{name}": value for name, value in dict(
            samples=60, min=least, mean=mean, p50=f"{least} + {MS}", p90=f"{least} + {2 * MS}",
            p99=f"{least} + {4 * MS}", max=f"{least} + {5 * MS}", pdv=4 * MS, ipdv_mean=200000,
            ipdv_max=2 * MS).items()}
    return columns | {f"{way}_{name}": value for way in DIRECTIONS
                      for name, value in dict(dscp=1, ecn=1, hops=7).items()}


def change(history, sender, minutes, assignments):
    history.db.executemany(f"UPDATE intervals SET {assignments} WHERE start = ? AND sender = ?",
                           [(moment(minute * 60), sender) for minute in minutes])


def go_dark(history, sender, first, end):
    unmeasured = ", ".join(f"{way}_samples = 0" for way in ("rtt", *DIRECTIONS))
    change(history, sender, range(first, end), "received = 0, forward_lost = 60, down = length, "
           f"sla = 2, broken_limits = 12, intervals_broken = 1, {unmeasured}")
    history.outage(sender, first * 60, end * 60)


def bleach(history, sender, first, end):
    change(history, sender, range(first, end), "forward_ecn = 2, forward_ecn_altered = 60, "
           "sla = 2, broken_limits = 16, intervals_broken = 1")
    history.event(sender, first * 60, "marks_changed", "forward ECN: preserved to bleached")
    history.event(sender, end * 60, "marks_changed", "forward ECN: bleached to preserved")


def congest(history, sender, first, end):
    change(history, sender, range(first, end, 2), "received = 57, reverse_lost = 3, sla = 2, "
           f"broken_limits = 5, intervals_broken = 1, rtt_p99 = rtt_p99 + {40 * MS}, "
           f"rtt_mean = rtt_mean + {20 * MS}, reverse_mean = reverse_mean + {20 * MS}")
    history.event(sender, first * 60, "sla_broken", "rtt, loss")
    history.event(sender, end * 60, "sla_met")


def generate(path, sites, minutes):
    history, chance = History(path), random.Random(1)
    history.db.executescript("PRAGMA journal_mode = OFF; BEGIN")
    for i in range(sites):
        history.sender(f"{TOWNS[i % len(TOWNS)]} {i + 1}", f"198.18.{i // 250}.{i % 250 + 1}",
                       "gold rtt 50ms loss 2% marks preserved", {"region": chance.choice(REGIONS)})
    history.db.execute(
        "WITH RECURSIVE minutes(minute) AS (SELECT 0 UNION ALL SELECT minute + 1 FROM minutes"
        f" LIMIT {minutes}) INSERT INTO intervals SELECT"
        f" {', '.join(map(str, healthy_columns().values()))} FROM minutes CROSS JOIN senders")
    for sender in range(1, sites + 1):
        change(history, sender, chance.sample(range(minutes), min(minutes, 3)),
               "received = 59, forward_lost = 1")
    for i, sender in enumerate(chance.sample(range(1, sites + 1), min(sites, sites // 20 + 6))):
        first = chance.randrange(minutes)
        end = min(first + chance.randrange(1, minutes // 6 + 2), minutes)
        (go_dark, bleach, congest)[i % 3](history, sender, first, end)
    history.db.execute("COMMIT")
    history.db.close()


def run(*arguments):
    """Returns the seconds that passed, those of the processor, and the megabytes of memory."""
    began = time.monotonic()
    child = subprocess.Popen([program("stamp-report"), *arguments], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    assert status == 0
    return time.monotonic() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1000


def measure(host, folder):
    path, page = folder / "history.db", folder / "report.html"
    for sites in 1000, 10000:
        generate(path, sites, DAY)
        for name, *options in ("table",), ("all", "--json", "--csv", os.devnull, "--html", page):
            elapsed, processor, memory = sorted(run(*options, path) for _ in range(3))[1]
            print(f"report     a day of {sites:5} sites, {name:5}: {elapsed:5.2f} s, "
                  f"{processor:5.2f} s of CPU, {memory:.0f} MB of memory", flush=True)
        print(f"report     the history has {path.stat().st_size / 1e6:.0f} MB, "
              f"and the page {page.stat().st_size / 1e6:.2f} MB", flush=True)
        path.unlink()


if __name__ == "__main__":
    generate(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
