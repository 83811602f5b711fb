"""scripts/demo, past its installing and building."""

import os
import pathlib
import signal

from harness.process import BUILD, PATIENCE, SOURCE, Process


def start_demo(net):
    demo = Process([SOURCE / "scripts/demo", "--built"], start_new_session=True,
                   env=os.environ | {"STAMP_BUILD": str(BUILD)},
                   preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    net.cleanup.callback(demo.stop)
    return demo


def leftovers(demo):
    return list(pathlib.Path("/run/netns").glob(f"stamp-demo-{demo.child.pid}-*"))


def test_the_demo_names_the_bleaching(net):
    demo = start_demo(net)
    assert demo.child.wait(4 * PATIENCE) == 0, demo.output
    assert "forward: " in demo.output and "bleached" in demo.output
    assert not any("bleached" in line for line in demo.output.splitlines()
                   if line.startswith("reverse"))
    assert leftovers(demo) == []


def test_ctrl_c_cleans_up(net):
    demo = start_demo(net)
    demo.wait_for_output("sender$")
    assert len(leftovers(demo)) == 3
    os.killpg(demo.child.pid, signal.SIGINT)
    assert demo.child.wait(PATIENCE) == 130 and leftovers(demo) == []
