"""A new user's first steps, which cross the programs: on a terminal of 80 columns."""

import pytest

from harness.packets import KEY_A
from harness.ping import ping_text
from harness.process import PATIENCE, program
from harness.reflector import Reflector
from harness.site import Site
from harness.terminal import PROMPT, Terminal


@pytest.fixture
def on_terminal(net, tmp_path):
    def run(host, name, *arguments):
        """Returns the lines that the program showed."""
        with host.entered():
            terminal = Terminal(net, tmp_path, "sh", "-c", '"$@"; echo THE END', "sh",
                                program(name), *map(str, arguments))
        return terminal.type("", "THE END").splitlines()[:-1]
    return run


def test_help_fits(net, on_terminal):
    host = net.host("alone")
    for name in ("stamp-ping", "stamp-report", "dpdk-stamp", "dpdk-stamp-cli",
                 "dpdk-stamp-self-test"):
        lines = on_terminal(host, name, "--help")
        assert max(map(len, lines)) <= 80, name
        assert " ".join(lines).split() == host.run(program(name), "--help").stdout.split()


def test_results_fit_and_lose_nothing(net, on_terminal, tmp_path):
    site = Site(net, "listen add 862 stamp", "listen add 862 twamp-control",
                "listen add 862 sctp-ecn", "port 0 join 224.0.0.77")
    site.router.forward_rules(f"ip saddr {site.near.v4} ip dscp ef ip dscp set 0")
    page = tmp_path / "page.html"

    def shown(*arguments, host=site.near, target=site.far.v4):
        lines = on_terminal(host, "stamp-ping", "-q", *arguments, target)
        assert max(map(len, lines)) <= 80, lines
        return "\n".join(lines)

    few = ("-c", 3, "-i", "1ms", "-W", PATIENCE)
    assert shown(*few, "--location", "--report", page).count("variation") == 3
    assert "bleaching; try --dscp ef --ecn ect1" in page.read_text()
    assert "symmetrical" in shown(*few, "--twamp")
    assert shown(*few, "--paths", 2).count("preserved/preserved") == 4
    assert "forward DSCP/ECN" in shown("-c", 1, "-W", "100ms", "-I", "far", host=site.router,
                                       target="224.0.0.77")
    assert "completed" in shown("--sctp", "-c", 5, "-W", PATIENCE)
    survey = shown("--survey", "-i", "200us")
    assert "DSCP             32       40" in survey and survey.count(" ......B. ") == 4


def test_an_error_is_shown_once(net, on_terminal):
    near, far = net.path()
    call = ("-c", 1, "-W", "200ms", "--no-closing-probes", far.v4)
    for quiet in ([], ["-q"]):
        lines = on_terminal(near, "stamp-ping", *quiet, *call)
        assert "\n".join(lines).count("port unreachable") == 1, lines
    assert "port unreachable" in ping_text(near, *call, status=1).stderr


def test_sessions_name_their_dscp(net):
    site = Site(net)
    ping_text(site.near, "-c", 1, "-W", PATIENCE, "--dscp", "af41", site.far.v4)
    session, = site.reflector.sessions()
    assert session["dscp_seen"] == [34]
    for command in ("show sessions", f"show session {session['id']}"):
        assert "AF41" in site.reflector.cli(command).stdout.split()


def test_tab_completes_the_names_of_files(net, tmp_path):
    reflector = Reflector(net.host("far"), eal=["--vdev", "net_null0,no-rx=1"])
    folder = tmp_path / "my keys"
    folder.mkdir()
    for name in ("east.hex", "west.hex", "evil\x1b[2J"):
        (folder / name).write_text(KEY_A.hex())
        (folder / name).chmod(0o600)
    shell = Terminal(net, tmp_path, "env", "-C", tmp_path, program("dpdk-stamp-cli"), "-f",
                     reflector.file_prefix)
    shell.type("", PROMPT)
    shell.type("key add east file m\t", "keys/")
    assert "evil" not in shell.type("\t", "east.hex", "west.hex", PROMPT)
    shell.type("e\t", 'ast.hex"')
    shell.run("")
    assert reflector.do("show keys") == {"keys": [{"name": "east"}]}


@pytest.mark.parametrize("name", ["stamp-ping", "stamp-report", "dpdk-stamp", "dpdk-stamp-cli"])
def test_help_has_a_line_for_each_option_since_bash_completes_from_those(net, name):
    text = net.host("alone").run(program(name), "--help").stdout
    assert "\n  -h, --help " in text and "\n  -V, --version " in text
