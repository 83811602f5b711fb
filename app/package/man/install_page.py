"""install_page.py PAGE PROGRAM PLACE: installs a page, with the program's --help for .OPTIONS."""

import os
import pathlib
import re
import subprocess
import sys
from collections.abc import Iterator


def escape(text: str) -> str:
    return "\\&" + text.replace("\\", "\\e").replace("-", "\\-").replace("'", "\\(aq")


def option_list(usage: str) -> Iterator[str]:
    for line in usage.splitlines():
        if option := re.fullmatch(r" +(-\S.*?)(?:  +(.*))?", line):
            yield f".TP\n\\fB{escape(option[1])}\\fR\n{escape(option[2] or '')}"
        elif re.fullmatch(r"\w[\w ]*:", line):
            yield f".SS {line[:-1]}"


def main(page: str, program: str, place: str) -> None:
    usage = subprocess.run([program, "--help"], check=True, capture_output=True, text=True).stdout
    text = pathlib.Path(page).read_text().replace(".OPTIONS", "\n".join(option_list(usage)))
    path = pathlib.Path(os.environ.get("DESTDIR", "") + place)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    path.chmod(0o644)


if __name__ == "__main__":
    main(*sys.argv[1:])
