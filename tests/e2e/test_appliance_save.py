"""`save`."""

import resource
import stat

import pytest

from harness.packets import KEY_A, Frame, stamp
from harness.reflector import Reflector
from harness.wire import Wire

NULL_PORT = ["--vdev", "net_null0,no-rx=1"]
PASSPHRASE = "#open 'sesame'"


def files(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_what_is_saved_loads_back_with_its_secrets_apart(net, tmp_path):
    wire = Wire(net, owned=True)
    for command in (
            f"key add a hex {KEY_A.hex()}", f"key add gone hex {'11' * 128}", "key del gone",
            f"key add long hex {'22' * 128}",
            f'user add "../a b" passphrase "{PASSPHRASE}" modes mixed',
            "peer set 192.0.2.0/24 auth a rate 5Mbit", "session add 192.0.2.7 ssid 4",
            "listen add 862 twamp-control", "listen add 9 sctp-ecn", "metrics listen [::1]:9862",
            "port 0 address add 2001:db8:5::2/64 vlan 5.6", "port 0 gateway add 192.0.2.1",
            "sender add s 192.0.2.1 auth a count 1"):
        wire.reflector.do(command)
    wire.reflector.cli("save", "my conf", cwd=tmp_path)
    saved, secrets = (tmp_path / "my conf").read_text(), tmp_path / "my conf.secrets"
    assert KEY_A.hex() not in saved and "sesame" not in saved and "not shown" not in saved
    assert sorted(path.read_text().strip() for path in secrets.iterdir()) == [
        PASSPHRASE, KEY_A.hex(), "22" * 128]
    assert {stat.S_IMODE(path.stat().st_mode) for path in secrets.iterdir()} == {0o600}
    state, made = wire.reflector.do("show config"), files(secrets)
    wire.reflector.do(f'save "{tmp_path}/my conf"')
    assert files(secrets) == made
    wire.reflector.stop()
    again = Reflector(wire.far, eal=["--vdev", "net_af_packet0,iface=eth0"],
                      options=["--config", tmp_path / "my conf"])
    assert again.do("show config") == state and "sender add s" in state
    assert wire.exchange(Frame(stamp(key=KEY_A))).reply(True).signed_with(KEY_A)


def test_the_file_keeps_its_mode_its_link_and_its_predecessor(net, tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.write_text("# mine\n")
    real.chmod(0o604)
    link.symlink_to("real")
    reflector = Reflector(net.host("far"), eal=NULL_PORT, options=["--config", link])
    reflector.do("listen add 900 stamp")
    reflector.do("save")
    assert link.is_symlink() and stat.S_IMODE(real.stat().st_mode) == 0o604
    assert (tmp_path / "real.old").read_text() == "# mine\n" and len(files(tmp_path)) == 3
    reflector.do("listen del 900")
    reflector.do("reload")
    assert "listen add 900" in reflector.do("show config")


@pytest.mark.parametrize("trouble, cause", [
    ("a full disk", "File too large"), ("a key's file gone", "would not load again"),
    ("-e again", "-e:2: there is already a key"), ("a space", "starts or ends with a space"),
])
def test_a_failed_save_changes_nothing(net, tmp_path, trouble, cause):
    (tmp_path / "conf").write_text("key add f file key\n")
    (tmp_path / "key").write_text("33" * 16)
    commands = [f"key add e hex {'44' * 16}"] if trouble == "-e again" else []
    reflector = Reflector(net.host("far"), *commands, eal=NULL_PORT,
                          options=["--config", tmp_path / "conf"])
    reflector.do(f"key add a hex {KEY_A.hex()}")
    if trouble == "a full disk":
        resource.prlimit(reflector.process.child.pid, resource.RLIMIT_FSIZE, (100, 100))
    elif trouble == "a key's file gone":
        (tmp_path / "key").unlink()
    elif trouble == "a space":
        reflector.do("user add u passphrase 'word '")
    before = files(tmp_path), reflector.do("show config")
    assert cause in reflector.refuses("save")
    assert (files(tmp_path), reflector.do("show config")) == before


def test_there_must_be_a_file_to_save_to(net, tmp_path):
    reflector = Reflector(net.host("far"), eal=NULL_PORT)
    assert "save FILE" in reflector.refuses("save")
    assert "not an ordinary file" in reflector.refuses(f"save {tmp_path}")
    assert "No such file" in reflector.refuses(f"save {tmp_path}/missing/conf")
