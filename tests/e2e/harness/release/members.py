"""The members of JSON results, as lines of `PATH TYPE: SOURCE, SOURCE...`."""

import collections

TYPES = {dict: "object", list: "array", str: "string", bool: "boolean", int: "integer",
         float: "number", type(None): "null"}


def walk(value, path=""):
    if path:
        yield path, TYPES[type(value)]
    if isinstance(value, dict):
        for name, member in value.items():
            # Telemetry has a list as a dictionary that is keyed by position.
            yield from walk(member, f"{path}.{'N' if name.isdigit() else name}")
    elif isinstance(value, list):
        for item in value:
            yield from walk(item, f"{path}[]")


def describe(results):
    """Takes a result for each source. Most members have many sources, which share one line."""
    sources = collections.defaultdict(list)
    for source, result in sorted(results.items()):
        members = set(walk(result))
        typed = {path for path, kind in members if kind != "null"}
        for path, kind in members:
            if kind != "null" or path not in typed:
                sources[path, kind].append(source)
    return sorted(f"{path} {kind}: {', '.join(names)}" for (path, kind), names in sources.items())


def parse(lines):
    for line in lines:
        member, sources = line.split(": ")
        for source in sources.split(", "):
            yield source, *member.split()


def missing(recorded, today):
    kinds = collections.defaultdict(set)
    for source, path, kind in parse(today):
        kinds[source, path].add(kind)
    lost = collections.defaultdict(list)
    for source, path, kind in parse(recorded):
        now = kinds[source, path]
        if not now:
            lost[f"{path} is gone"].append(source)
        elif kind != "null" and not now & {kind, "null", "integer" if kind == "number" else kind}:
            lost[f"{path} was {kind} and is {' or '.join(sorted(now))}"].append(source)
    return [f"{what}, in {', '.join(sources)}" for what, sources in lost.items()]
