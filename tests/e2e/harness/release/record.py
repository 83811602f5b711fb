"""Writes the record of the programs in STAMP_BUILD to a new folder, for scripts/record-release."""

import pathlib
import shutil
import sys
import tempfile

from ..network import Network
from .accepted import refused
from .gaps import gaps
from .names import names
from .stage import GIVEN, Stage
from .state import Loaded, portable


def insist(problems, what):
    if problems:
        sys.exit("\n  ".join([f"{what}; see tests/e2e/harness/release:", *problems]))


def save(loaded, record):
    loaded.reflector.cli("save", "saved.conf", cwd=loaded.folder)
    text = (loaded.folder / "saved.conf").read_text()
    (record / "saved.conf").write_text(portable(text, loaded.folder))
    (record / "saved.conf.secrets").mkdir()
    for secret in (loaded.folder / "saved.conf.secrets").iterdir():
        shutil.copyfile(secret, record / "saved.conf.secrets" / secret.stem)


def write_record(record, scratch):
    shutil.copytree(GIVEN, record)
    with (net := Network()).cleanup:
        stage = Stage(net, GIVEN, scratch / "calls")
        insist(gaps(stage), "The scenario does not try all that this release's help lists")
        insist(refused(stage), "This release refuses part of the scenario")
    with (net := Network()).cleanup:
        files, silent = names(Stage(net, GIVEN, scratch / "names"))
        insist(silent, "The scenario gets no result from these")
    with (net := Network()).cleanup:
        loaded = Loaded(net, GIVEN, scratch / "state", "written.conf")
        save(loaded, record)
        files["state.txt"] = loaded.state()
    for name, lines in files.items():
        (record / name).write_text("".join(f"{line}\n" for line in lines))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        write_record(pathlib.Path(sys.argv[1]), pathlib.Path(folder).resolve())
