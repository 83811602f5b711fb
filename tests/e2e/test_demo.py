"""scripts/demo, past its installing and building."""

import os
import pathlib
import re
import signal

from harness.process import BUILD, PATIENCE, SOURCE, Process


def start_demo(net, *arguments):
    demo = Process([SOURCE / "scripts/demo", "--built", *arguments], start_new_session=True,
                   env=os.environ | {"STAMP_BUILD": str(BUILD)},
                   preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    net.cleanup.callback(demo.stop)
    return demo


def leftovers(demo):
    lab = f"stamp-demo-{demo.child.pid}"
    return [*pathlib.Path("/run/netns").glob(f"{lab}-*"), *pathlib.Path("/run").glob(f"{lab}/*")]


def test_the_demo_names_the_bleaching(net):
    demo = start_demo(net)
    assert demo.child.wait(4 * PATIENCE) == 0, demo.output
    assert "forward: " in demo.output and "bleached" in demo.output
    assert not any("bleached" in line for line in demo.output.splitlines()
                   if line.startswith("reverse"))
    assert leftovers(demo) == []


def test_ctrl_c_cleans_up(net):
    demo = start_demo(net)
    demo.wait_for_output("sender#")
    assert len(leftovers(demo)) == 2 * 4  # a namespace and a runtime folder for each host
    os.killpg(demo.child.pid, signal.SIGINT)
    assert demo.child.wait(PATIENCE) == 130 and leftovers(demo) == []


def test_the_monitoring_demo_blames_the_two_bad_sites(net, tmp_path):
    page = tmp_path / "the report.html"
    demo = start_demo(net, "monitor", page)
    assert demo.child.wait(4 * PATIENCE) == 0, demo.output
    assert "8 added" in demo.output
    events, table = demo.output.split("show events")[1].split("# stamp-report")
    assert set(re.findall(r"(?m)^\S+ +(.+?) +(down|up|marks_changed)\b", events)) == {
        ("Lugano", "down"), ("Lugano", "up"), ("Genève", "marks_changed")}
    assert "forward ecn: preserved to bleached" in events.lower()
    assert max(table.index("Lugano"), table.index("Genève")) < min(
        table.index(name) for name in ("Zürich", "St. Gallen", "Basel", "Bern", "Luzern"))
    assert "La Chaux-de-Fonds" in page.read_text()
    assert leftovers(demo) == []


def test_an_unknown_demo_is_refused(net):
    demo = start_demo(net, "monitoring")
    assert demo.child.wait(PATIENCE) == 2 and "Usage" in demo.output
