"""stamp-ping --twamp against our own server."""

import socket

from harness.ping import ping, ping_text, verdicts
from harness.process import PATIENCE, program
from harness.site import VERSIONS, Site, ports
from harness.twamp import SERVER, login

QUICK = ("--twamp", "-c", 3, "-i", "1ms", "-W", PATIENCE)
MARKED = ("--dscp", "ef", "--ecn", "ect1")
EXTENSIONS = ("individual", "reflect-octets", "symmetrical", "dscp-ecn", "ptp")


@ports
def test_every_mode(net, owned, tmp_path):
    site = Site(net, *SERVER, owned=owned)
    for version in VERSIONS:
        for mode in ("open", "authenticated", "encrypted", "mixed"):
            user = () if mode == "open" else login(tmp_path)
            result = ping(site.near, *QUICK, *MARKED, "--twamp-mode", mode, *user,
                          site.far.address(version))
            assert result["twamp"] == {"control_port": 862, "mode": mode,
                                       "extensions": ",".join(EXTENSIONS)}
            assert (result["received"], result["notes"]) == (3, {})
            assert verdicts(result) == ("preserved",) * 3 + ("unknown",)
            assert result["forward"]["hops"]["max"] == 1
    assert site.reflector.drops() == {}


def test_each_extension_alone_and_each_size(net, tmp_path):
    site = Site(net, *SERVER)
    for user in ((), login(tmp_path)):
        for extension in ("none", *EXTENSIONS):
            result = ping(site.near, *QUICK, *MARKED, "--twamp-extensions", extension, *user,
                          site.far.v4)
            assert (result["twamp"]["extensions"], result["received"], result["notes"]) == (
                extension, 3, {})
            assert result["forward"]["ecn"] == ("preserved" if extension == "dscp-ecn"
                                                else "unknown")
    for size, user, reply in ((14, (), 44), (1400, (), 1400), (48, login(tmp_path), 112)):
        text = ping_text(site.near, *QUICK, "--ptp", "-s", size, *user, site.far.v4).stdout
        assert text.count(f"\n{reply} bytes from") == 3 and "note:" not in text
    assert "[encrypted,individual,dscp-ecn,ptp]" in text


def test_what_the_path_does_to_marks(net):
    site = Site(net, *SERVER, "twamp set ports 5000")
    site.router.forward_rules("udp dport 5000 ip ecn set not-ect", "udp sport 5000 ip dscp set cs1")
    call = (*MARKED, "--reply-dscp", "af41", site.far.v4)
    result = ping(site.near, *QUICK, "--fail-on-change", *call, status=3)
    assert verdicts(result) == ("preserved", "bleached", "remarked", "unknown")
    assert result["reverse"]["sent"] == {"dscp": 34, "ecn": 0}
    [change] = ping(site.near, "--twamp", "--locate", site.far.v4)["locate"]["changes"]
    assert (change["field"], change["after_hop"]) == ("ecn", 1)
    site.router.forward_rules("udp dport 5000 ip dscp ef ip dscp set cs0")
    survey = ping(site.near, "--twamp", "--survey", "-i", "200us", site.far.v4)["survey"]
    assert [tos >> 2 for tos, cell in enumerate(survey["forward"])
            if cell["dscp"]["verdict"] != "preserved"] == [46] * 4
    assert {cell["dscp"]["verdict"] for cell in survey["reverse"]} == {"unknown"}
    site.router.forward_rules("udp dport 5000 @th,64,32 1 drop", "udp sport 5000 @th,256,32 3 drop")
    result = ping(site.near, "--twamp", "-c6", "-i1ms", "-W1", site.far.v4)
    assert result["loss"] == {"forward": 1, "reverse": 1, "unknown": 0}


def test_source_interface_and_link_local(net):
    site = Site(net, *SERVER)
    site.near.ip("addr add 198.18.1.9/24 dev eth0")
    assert ping(site.near, *QUICK, "-S", "198.18.1.9", site.far.v4)["received"] == 3
    link_local = site.far.ip("addr show eth0 scope link").split("inet6 ")[1]
    address = link_local.split("/")[0]
    assert ping(site.router, *QUICK, f"{address}%far")["received"] == 3
    assert ping(site.router, *QUICK, "-I", "far", address)["received"] == 3


def test_a_refusal_names_its_cause(net, tmp_path):
    site = Site(net, *SERVER, "twamp set modes open,mixed", "peer set 0.0.0.0/0 dscp 0")
    stranger = login(tmp_path, "wrong")
    for options, cause in (
            (("-p", 863), "Connection refused"),
            (("--dscp", "ef"), "refused a session with DSCP 46"),
            (("--ptp",), "does not offer ptp"),
            (("--twamp-mode", "encrypted", *stranger), "it offers open,mixed"),
            (stranger, "refused user 'tester'")):
        done = ping_text(site.near, *QUICK, *options, site.far.v4, status=1)
        assert cause in done.stderr and done.stdout == ""
    result = ping(site.near, *QUICK, "-p", 863, site.far.v4, status=1)
    assert (result["sent"], result["received"]) == (0, 0) and "TCP port 863" in result["error"]
    site.reflector.do("twamp set modes open")
    assert "does not offer" in ping(site.near, *QUICK, *login(tmp_path), site.far.v4,
                                    status=1)["error"]


def test_another_service_on_the_port(net):
    host = net.host("alone")
    server = host.socket(socket.AF_INET, socket.SOCK_STREAM)
    server.bind(("127.0.0.1", 862))
    server.listen()
    for greeting, cause in ((b"", "closed the connection"), (b"SSH-2.0" * 10, "is not TWAMP's")):
        process = host.start(program("stamp-ping"), "--twamp", "--survey", "--json", "127.0.0.1")
        with server.accept()[0] as connection:
            connection.sendall(greeting)
        assert process.child.wait(PATIENCE) == 1 and cause in process.output


REFUSED = [
    ("--twamp --location", "TWAMP has no TLVs"),
    ("--twamp --reply-ecn ect0", "way to ask for a reply's ECN"),
    ("--twamp --capacity", "cannot ask for reply trains"),
    ("--twamp --ssid 3", "no SSID"),
    ("--twamp --light", "without the control connection"),
    ("--twamp --key-file k", "takes --user and --passphrase-file"),
    ("--twamp --twamp-mode mixed", "needs --user"),
    ("--twamp --twamp-mode closed", "--twamp-mode: 'closed'"),
    ("--twamp --twamp-mode open --user u --passphrase-file f", "open mode has no --user"),
    ("--twamp --user u", "needs --passphrase-file"),
    ("--twamp --user u --passphrase-file /nonexistent", "/nonexistent"),
    ("--twamp --user u --passphrase-file f -s 47", "48 octets or more"),
    ("--twamp --twamp-extensions symmetrical -s 40", "41 octets or more"),
    ("--user u", "--user needs --twamp"),
    ("--max-hops 3", "--max-hops needs --locate"),
    ("--udp-port 9899", "--udp-port needs --sctp"),
    ("--sctp --twamp", "different protocols"),
    ("--sctp -i 1", "congestion window"),
    ("--sctp -s 100", "fixed form"),
    ("--sctp --survey", "diagnosis of its own"),
    ("--sctp --csv a.csv", "no record of each packet"),
    ("--sctp --source-port 5", "needs --udp-port"),
    ("--sctp -I nope0", "interface 'nope0'"),
]


def test_an_option_that_does_not_apply_is_refused(net):
    host = net.host("alone")
    for arguments, cause in REFUSED:
        done = ping_text(host, *arguments.split(), "::1", status=2)
        assert cause in done.stderr and done.stdout == "", arguments
