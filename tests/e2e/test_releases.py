"""What each release promised to users still holds. scripts/record-release adds a release."""

import os
import pathlib

import pytest

from harness.network import Network
from harness.release import members
from harness.release.accepted import refused
from harness.release.names import names
from harness.release.stage import GIVEN, Stage, lines
from harness.release.state import Loaded

RELEASES = sorted((pathlib.Path(__file__).parent / "releases").iterdir())
assert RELEASES, "no release is recorded"

# Results that a release got wrong, and that we changed on purpose. Each maps a line of state.txt
# or probes.txt to the line that now holds in its place, with a comment that says why.
CORRECTIONS = {
    # A reply that is cut to 14 or 41 octets has no room for the RFC 7750 field.
    "sender light: length = 14": "sender light: length = 44",
    # This reflector grants no trains over IPv6, so these calls measure nothing.
    **{f"0 stamp-ping -w 0.1 {call} HOST6": f"5 stamp-ping -w 0.1 {call} HOST6"
       for call in ("--capacity", "--capacity --max-rate 1Mbit")},
    # Three probes cannot compare three classes, and the result always said so with null.
    "0 stamp-ping -c3 --compare-ecn HOST": "5 stamp-ping -c3 --compare-ecn HOST",
}


def distinct(releases):
    """Releases with the same record need only one run between them."""
    groups = {}
    for release in releases:
        content = tuple((path.relative_to(release), path.read_bytes())
                        for path in sorted(release.rglob("*")) if path.is_file())
        groups.setdefault(content, []).append(release)
    return [pytest.param(group[0], id="+".join(release.name for release in group))
            for group in groups.values()]


each_release = pytest.mark.parametrize("release", distinct(RELEASES))


def hold(broken):
    if broken:
        pytest.fail("\n  ".join(["These promises are broken:", *broken]), pytrace=False)


def lost_lines(path, today):
    values = dict(line.split(" = ", 1) for line in today if " = " in line)
    for line in (CORRECTIONS.get(line, line) for line in lines(path)):
        if line not in today:
            now = values.get(line.split(" = ")[0], "gone")
            yield f"{path.name}: {line}: is now {now}"


def meanings(config):
    """Reduces `sender add` to its name, target and numbers, as its options may be renamed."""
    for line in config:
        words = line.split()
        if words[:2] == ["sender", "add"]:
            line = " ".join(words[:4] + sorted(word for word in words[4:] if word[0].isdigit()))
        yield line


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    if os.geteuid() != 0:
        pytest.skip("making network namespaces needs root")
    with (net := Network()).cleanup:
        return names(Stage(net, GIVEN, tmp_path_factory.mktemp("names") / "stage"))[0]


@each_release
def test_its_files_load_to_the_same_state(net, tmp_path, release):
    broken, configs = [], {}
    for name in ("written.conf", "saved.conf"):
        loaded = Loaded(net, release, tmp_path / name, name)
        # Saving moves typed secrets to files, and proves that today's spellings load again.
        loaded.reflector.cli("save", "saved.conf", cwd=loaded.folder)
        configs[name] = loaded.config()
        broken += [f"from {name}, {line}"
                   for line in lost_lines(release / "state.txt", loaded.state())]
        loaded.reflector.stop()
    written, saved = (set(config) for config in configs.values())
    broken += [f"only one of written.conf and saved.conf gives: {line}"
               for line in sorted(written ^ saved)]
    then, now = set(meanings(lines(release / "saved.conf"))), set(meanings(saved))
    hold([*broken, *(f"show config has lost: {line}" for line in sorted(then - now)),
          *(f"show config has gained: {line}" for line in sorted(now - then))])


@each_release
def test_its_flags_commands_and_exit_statuses_remain(net, tmp_path, release):
    hold(refused(Stage(net, release, tmp_path / "stage"), CORRECTIONS))


@each_release
def test_its_members_columns_and_metrics_remain(today, release):
    broken = []
    for name, now in today.items():
        then = lines(release / name)
        if name.startswith("json-"):
            broken += [f"{name}: {line}" for line in members.missing(then, now)]
        elif name == "csv.txt":
            broken += [f"csv.txt: column {number + 1} is no longer {column}"
                       for number, column in enumerate(then) if now[number:number + 1] != [column]]
        else:
            broken += lost_lines(release / name, now)
    hold(broken)


def test_every_correction_is_of_a_recorded_line():
    recorded = {line for release in RELEASES for name in ("state.txt", "probes.txt", "calls.txt")
                for line in lines(release / name)}
    assert set(CORRECTIONS) - recorded == set()
