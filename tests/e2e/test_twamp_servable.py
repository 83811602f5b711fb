"""A TWAMP session is granted only if its test packets can be answered."""

import pytest

from harness.site import Site
from harness.twamp import DSCP_ECN, OPEN, SERVER, Controller, probe

NOT_SUPPORTED, PERMANENT_LIMIT = 3, 4  # RFC 4656, section 3.3
REFLECT_OCTETS = 32  # RFC 6038, section 4.1
HEADER = 14
# A frame of af_packet's ring has 80 octets before the IP header.
LONGEST = {"af_xdp": {4: 65192, 6: 65192},
           "af_packet": {4: 9216 - 80 - 28, 6: 65192},
           "owned": {4: 2048 - 80 - 28, 6: 65192}}


@pytest.mark.parametrize("kind", LONGEST)
def test_the_longest_packet_is_answered_and_a_longer_one_refused(net, kind):
    site = (Site(net, *SERVER, owned=True) if kind == "owned"
            else Site(net, *SERVER, options=["--iface", f"eth0:{kind}"]))
    for version, longest in LONGEST[kind].items():
        controller = Controller(site.near, site.far.address(version))
        assert controller.request(padding=longest + 1 - HEADER) == (PERMANENT_LIMIT, 0)
        site.reflector.process.wait_for_output(f"at most {longest - HEADER} octets of padding")
        session = controller.session(padding=longest - HEADER)
        assert len(session.exchange(probe(0, longest)).payload) == longest
    counters = site.reflector.do("show twamp")
    assert (counters["unservable"], counters["sessions_accepted"]) == (2, 2)


def test_a_reply_that_would_outgrow_the_mtu_is_refused(net):
    """With RFC 7750's field, a reply that reflects all it may is three octets the longer."""
    site = Site(net, *SERVER, "twamp set modes any")
    controller = Controller(site.near, site.far.v4, mode=OPEN | DSCP_ECN | REFLECT_OCTETS)
    padding = 1472 - HEADER
    assert controller.request(padding=padding, reflect=1472 - 43) == (PERMANENT_LIMIT, 0)
    site.reflector.process.wait_for_output("replies of 1473 octets would not fit")
    session = controller.session(padding=padding, reflect=1472 - 44)
    assert len(session.exchange(probe(0, 1472)).payload) == 1472


def test_a_client_on_the_reflectors_own_host_is_refused(net):
    site = Site(net, *SERVER)
    for address in (site.far.v4, site.far.v6):
        assert Controller(site.far, address).request() == (NOT_SUPPORTED, 0)
    site.reflector.process.wait_for_output("the client is on this host")
