"""Makes history files without the appliance, from the tables that docs/history.md describes."""

import json
import sqlite3

S = 10**9
MS = 10**6
START = 1797638400  # 2026-12-19T00:00:00+00:00
DIRECTIONS = ("forward", "reverse")
DELAY = "samples min mean p50 p90 p99 max pdv ipdv_mean ipdv_max".split()
PATH = "lost dscp ecn dscp_altered ecn_altered ce_marks bursts reordered hops".split()
COLUMNS = [
    *"""start sender length measured down sent received sla broken_limits intervals_judged
    intervals_broken skipped late undecided bursts longest_burst reordered duplicates synchronised
    clock_error""".split(),
    *(f"rtt_{name}" for name in DELAY),
    *(f"{way}_{name}" for names in (PATH, DELAY) for way in DIRECTIONS for name in names),
]
SCHEMA = f"""
PRAGMA application_id = 0x53544d50;
PRAGMA user_version = 1;
CREATE TABLE senders (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, target TEXT, sla TEXT,
    labels TEXT, used_from INTEGER, used_until INTEGER);
CREATE TABLE intervals ({", ".join(f"{name} INTEGER" for name in COLUMNS)},
    PRIMARY KEY (start, sender)) WITHOUT ROWID;
CREATE TABLE outages (sender INTEGER, start INTEGER, seen_until INTEGER, ended INTEGER,
    open INTEGER, PRIMARY KEY (sender, start)) WITHOUT ROWID;
CREATE INDEX outages_by_end ON outages (seen_until);
CREATE TABLE events (id INTEGER PRIMARY KEY, at INTEGER, sender INTEGER, kind TEXT, detail TEXT);
CREATE INDEX events_by_time ON events (at);
"""


def moment(second):
    return START * S + round(second * S)


class History:
    """Its methods take times in seconds after START."""

    def __init__(self, path):
        self.path = path
        self.db = sqlite3.connect(path, isolation_level=None)
        self.db.executescript("PRAGMA synchronous = OFF; PRAGMA journal_mode = WAL;" + SCHEMA)

    def __fspath__(self):
        return str(self.path)

    def insert(self, table, **row):
        return self.db.execute(
            f"INSERT INTO {table} ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})",
            [*row.values()]).lastrowid

    def sender(self, name, target="192.0.2.7", sla="", labels=None):
        return self.insert("senders", name=name, target=target, sla=sla,
                           labels=json.dumps(labels or {}))

    def interval(self, sender, second, length=60, sent=60, lost=0, rtt=10 * MS, **columns):
        row = dict(start=moment(second), sender=sender, length=length * S, measured=length * S,
                   sent=sent, received=sent - lost, synchronised=1, clock_error=MS)
        for way, delay in ("rtt", rtt), ("forward", rtt // 4), ("reverse", rtt * 3 // 4):
            if lost < sent:
                row |= {f"{way}_samples": sent - lost, f"{way}_min": delay - MS,
                        f"{way}_mean": delay, f"{way}_p99": delay + MS, f"{way}_pdv": 2 * MS,
                        f"{way}_max": delay + 2 * MS}
        if "sla" in columns:
            row |= dict(intervals_judged=1, intervals_broken=columns["sla"] == 2)
        self.insert("intervals", **row | columns)

    def site(self, name, minutes, target="192.0.2.7", labels=None, **columns):
        """Adds a sender with the same interval in each of these minutes."""
        sender = self.sender(name, target, labels=labels)
        for minute in minutes:
            self.interval(sender, minute * 60, **columns)
        return sender

    def outage(self, sender, start, until, ended=True):
        self.insert("outages", sender=sender, start=moment(start), seen_until=moment(until),
                    ended=ended, open=not ended)

    def event(self, sender, second, kind, detail=""):
        self.insert("events", sender=sender, at=moment(second), kind=kind, detail=detail)
