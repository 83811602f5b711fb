"""scripts/check-layers finds each kind of fault, in a small tree made for it."""

import subprocess

import pytest

from harness.process import SOURCE

CALLS = "void\n{}(void)\n{{\n\t{}();\n}}\n"


@pytest.mark.parametrize("files, fault", [
    ({"wire/a.h": "", "reflect/b.c": '#include "wire/a.h"'}, ""),
    ({"wire/a.c": '#include "reflect/b.h"', "reflect/b.h": ""}, "in a higher layer"),
    ({"wire/a.c": CALLS.format("f", "g"), "wire/b.c": CALLS.format("g", "f")}, "a circle"),
    ({"new/a.c": ""}, "in no layer"),
    ({"control/core/a.c": "/* SCTP */"}, "is of the core"),
    ({f"wire/{name}.c": "int sctp;" for name in "abcd"}, "4 files outside its folders name sctp"),
])
def test_a_fault_is_named(tmp_path, files, fault):
    for name, text in files.items():
        (tmp_path / "lib" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "lib" / name).write_text(text)
    done = subprocess.run([SOURCE / "scripts/check-layers", tmp_path], capture_output=True,
                          text=True)
    assert done.returncode == bool(fault) and fault in done.stderr
