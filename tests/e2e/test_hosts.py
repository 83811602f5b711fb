"""Wherever a socket reflector answers, so do we, on both drivers; or else we say why not."""

import dataclasses
import errno
import select
import socket

import pytest

from harness.packets import Frame, control, stamp, tlv
from harness.ping import ping
from harness.process import PATIENCE, wait_for
from harness.reflector import Reflector
from harness.socket_reflector import socket_reflector
from harness.tunnel import tunnel
from harness.wire import Wire

DRIVERS = ["af_xdp", "af_packet"]
SERVICE = ["203.0.113.7", "2001:db8:ffff::7"]
ROUTED = ["set reply-path route"]


@dataclasses.dataclass
class Site:
    near: object
    far: object
    targets: list
    ifaces: tuple = ("eth0",)
    commands: tuple = ()
    size: int = 44
    workers: int = 1


def probe(near, target, payload, wait=PATIENCE):
    """Returns the reply, or None. A "port unreachable" from the reflector's kernel is an error."""
    with near.socket(socket.AF_INET6 if ":" in target else socket.AF_INET, socket.SOCK_DGRAM) as s:
        s.connect((target, 862))
        s.send(payload)
        if not select.select([s], [], [], wait)[0]:
            return None
        reply = s.recv(65536)
        assert s.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR) == 0
        return reply


def expect_answers(site):
    payload = stamp(tlvs=tlv(1, bytes(site.size - 48)) if site.size > 44 else b"")
    for target in site.targets:
        # A path's MTU is learned by losing a reply.
        if site.size > 44:
            wait_for(lambda: probe(site.near, target, payload, 0.1), f"a reply from {target}")
        for _ in range(3):
            assert len(probe(site.near, target, payload)) == site.size, target


def start(site, driver):
    ifaces = [word for name in site.ifaces
              for word in ("--iface", name if name == "tun0" else f"{name}:{driver}")]
    return Reflector(site.far, "listen add 862 stamp", "listen add 862 twamp-control",
                     *site.commands, options=ifaces, workers=site.workers)


def route_service(near, far):
    near.ip(f"route add {SERVICE[0]} via {far.v4}", f"route add {SERVICE[1]} via {far.v6}")


def give_service(far, link):
    far.ip(f"addr add {SERVICE[0]} dev {link}", f"addr add {SERVICE[1]} dev {link} nodad")


def address_on_lo(net):
    near, far = net.path()
    give_service(far, "lo")
    route_service(near, far)
    return Site(near, far, SERVICE)


def address_on_another_link(net):
    near, far = net.path()
    net.link(net.host("other"), "eth0", far, "eth1")
    give_service(far, "eth1")
    route_service(near, far)
    return Site(near, far, SERVICE)


def address_on_another_port(net):
    return dataclasses.replace(address_on_another_link(net), ifaces=("eth0", "eth1"))


def address_by_a_local_route(net):
    near, far = net.path()
    far.ip(f"route add local {SERVICE[0]} dev lo")
    route_service(near, far)
    return Site(near, far, SERVICE[:1], commands=[f"port 0 address add {SERVICE[0]}/32"])


def move_addresses(near, far, link):
    far.ip(f"link set {link} up", "addr flush dev eth0 scope global",
           f"addr add {far.v4}/24 dev {link}", f"addr add {far.v6}/64 dev {link} nodad")
    near.ip("neigh flush all")
    wait_for(lambda: "state UP" in far.ip(f"link show {link}"), "the carrier")


def enslave(near, far):
    far.ip("link add br0 address 02:00:00:00:00:99 type bridge", "link set eth0 master br0")
    move_addresses(near, far, "br0")


def bridge_above(net):
    near, far = net.path()
    enslave(near, far)
    return Site(near, far, [far.v4, far.v6])


def routed_through_a_bridge(net):
    return dataclasses.replace(bridge_above(net), commands=ROUTED)


def macvlan_above(net):
    near, far = net.path()
    far.ip("link add vrrp0 link eth0 type macvlan")
    far.sysctl("ipv4/conf/eth0/arp_ignore", 1)
    move_addresses(near, far, "vrrp0")
    return Site(near, far, [far.v4, far.v6])


def more_addresses_than_a_port_has(net):
    near, far = net.path()
    far.ip(*(f"addr add 10.8.{i >> 8}.{i & 255}/32 dev eth0" for i in range(1100)))
    near.ip(f"route add 10.8.0.0/16 via {far.v4}")
    return Site(near, far, ["10.8.0.1", "10.8.4.75", far.v6], commands=["port 0 join 239.1.1.1"])


def second_way_back(net):
    """Returns a path whose router takes nothing back over the link that probes come by."""
    near, router, far = net.path(routers=1)
    n = net.link(router, "back", far, "eth1")
    router.forward_rules('iifname "far" drop')
    site = Site(near, far, [far.v4, far.v6], ("eth0", "eth1"), ROUTED)
    return site, f"198.18.{n}.1", f"2001:db8:{n}::1"


def route_by_another_port(net):
    site, v4, v6 = second_way_back(net)
    site.far.ip(f"route replace default via {v4}", f"route replace default via {v6}")
    return dataclasses.replace(site, workers=2)


def route_by_source_address(net):
    site, v4, v6 = second_way_back(net)
    site.far.ip(f"route add default via {v4} table 7", f"rule add from {site.far.v4} table 7",
                f"route add default from {site.far.v6} via {v6}")
    return site


def ipv4_route_with_an_ipv6_next_hop(net):
    site, _, v6 = second_way_back(net)
    site.far.ip(f"route replace 0.0.0.0/0 via inet6 {v6}")
    return dataclasses.replace(site, targets=[site.far.v4])


def route_by_a_next_hop_group(net):
    site, v4, v6 = second_way_back(net)
    site.far.ip(f"nexthop add id 1 via {v4} dev eth1", f"nexthop add id 2 via {v6} dev eth1",
                "nexthop add id 3 group 1/2", "route replace 0.0.0.0/0 nhid 3")
    return dataclasses.replace(site, targets=[site.far.v4])


def route_by_a_port_with_a_smaller_mtu(net):
    site = route_by_another_port(net)
    site.far.ip("link set eth1 mtu 1300")
    return dataclasses.replace(site, size=1400)


def narrow_way_back(net):
    near, router, far = net.path(routers=1)
    router.ip(f"route add {near.v4} dev near mtu 1300",
              f"route add {near.v6} dev near mtu lock 1300")
    return Site(near, far, [far.v4, far.v6], size=1400)


def too_big_by_another_link(net):
    near, router, far = net.path(routers=1)
    n = net.link(router, "back", far, "eth1")
    give_service(far, "lo")
    router.ip(f"route add {near.v4} dev near mtu 1300",
              f"route add {SERVICE[0]} via 198.18.{n}.2",
              f"route add {SERVICE[0]} via {far.v4} table 7", "rule add iif near table 7")
    near.ip(f"route add {SERVICE[0]} via {near.ip(f'route get {far.v4}').split()[2]}")
    return Site(near, far, SERVICE[:1], size=1400)


def tun(net):
    near, far = net.host("sender"), net.host("reflector")
    tunnel(net, near, far)
    for host, end in ((near, 1), (far, 2)):
        host.ip(f"addr add 10.9.0.{end}/24 dev tun0", f"addr add fd09::{end}/64 dev tun0 nodad")
    return Site(near, far, ["10.9.0.2", "fd09::2"], ("tun0",))


def route_by_a_tunnel(net):
    near, far = net.path()
    tunnel(net, near, far)
    near.ip("addr add 10.9.0.1/24 dev tun0")
    near.run("nft", "-f", "-", input='table ip t { chain c { type filter hook input priority 0; '
             'iifname "eth0" udp sport 862 drop; }; }')
    far.ip(f"route add {near.v4} dev tun0")
    return Site(near, far, [far.v4], ("eth0", "tun0"), ROUTED)


def awkward_name(net):
    near, far = net.path()
    far.ip("link set eth0 name a=[b,c")
    return Site(near, far, [far.v4, far.v6], ("a=[b,c",))


SITES = [address_on_lo, address_on_another_link, address_on_another_port, address_by_a_local_route,
         bridge_above, routed_through_a_bridge, macvlan_above, more_addresses_than_a_port_has,
         route_by_another_port, route_by_source_address, ipv4_route_with_an_ipv6_next_hop,
         route_by_a_next_hop_group, route_by_a_port_with_a_smaller_mtu, narrow_way_back,
         too_big_by_another_link, tun, route_by_a_tunnel, awkward_name]


@pytest.mark.parametrize("make", SITES)
def test_we_answer_where_a_socket_does(net, make):
    site = make(net)
    with socket_reflector(site.far):
        expect_answers(site)
    for driver in DRIVERS:
        reflector = start(site, driver)
        expect_answers(site)
        assert ping(site.near, "--twamp", "-c1", site.targets[0])["received"] == 1, driver
        assert reflector.drops() == {}, driver
        assert "cannot listen" not in reflector.process.output, driver
        assert "altname" not in site.far.ip("link")
        reflector.stop()


@pytest.mark.parametrize("make, upper", [(bridge_above, "br0"), (macvlan_above, "vrrp0")])
def test_a_port_above_another_does_not_double_the_replies(net, make, upper):
    site = dataclasses.replace(make(net), ifaces=("eth0", upper))
    reflector = start(site, "af_packet")
    expect_answers(site)
    assert ping(site.near, "--twamp", "-c1", site.far.v4)["received"] == 1
    reflector.wait_for_stat("reflected", 7)
    assert [port["tx_packets"] for port in reflector.do("show port stats all")["ports"]] == [0, 7]


def test_a_bridge_member_that_is_not_served_is_named(net):
    site = bridge_above(net)
    reflector = start(site, "af_packet")
    assert "members" not in reflector.process.output
    site.far.ip("link add eth1 master br0 type veth peer p")
    reflector.process.wait_for_output("br0 has members without an --iface, such as eth1")


def test_a_packet_that_af_xdp_leaves_to_the_kernel_is_explained(net):
    site = dataclasses.replace(address_by_a_local_route(net), commands=())
    reflector = start(site, "af_xdp")

    def explained():
        assert probe(site.near, SERVICE[0], stamp(), 0.1) is None
        return "on eth0 went to the kernel and got no reply" in reflector.process.output

    wait_for(explained, "a line in the log")
    assert "if this host sent them, send from another" in reflector.process.output


def rename(site):
    site.far.ip("link set eth0 name wan0")
    return "eth0 is now called wan0"


def new_mac(site):
    site.far.ip("link set eth0 address 02:00:00:00:00:77")
    site.near.ip("neigh flush all")


def join_a_bridge(site):
    enslave(site.near, site.far)


def raise_mtu(site):
    for host in (site.near, site.far):
        host.ip("link set eth0 mtu 2500")
    site.size = 2400
    return "eth0 now has an MTU of 2500"


def later_address(site):
    give_service(site.far, "lo")
    route_service(site.near, site.far)
    site.targets = SERVICE


@pytest.mark.parametrize("driver", DRIVERS)
def test_changes_are_followed(net, driver):
    near, far = net.path()
    site = Site(near, far, [far.v4, far.v6])
    reflector = start(site, driver)
    for change in (new_mac, raise_mtu, join_a_bridge, later_address, rename):
        reflector.process.wait_for_output(change(site) or "")
        for target in site.targets:
            wait_for(lambda: ping_once(near, target), f"a reply after {change.__name__}")
        expect_answers(site)
    assert ping(near, "--twamp", "-c1", SERVICE[0])["received"] == 1
    assert reflector.do("show ports")["ports"][0]["name"] == "wan0"


def test_routed_twamp_control_follows_a_port_into_a_bridge_and_out(net):
    near, far = net.path()
    reflector = start(Site(near, far, [], commands=ROUTED), "af_packet")
    enslave(near, far)
    wait_for(lambda: ping_once(near, far.v4), "a reply on the bridge")
    assert ping(near, "--twamp", "-c1", far.v4)["received"] == 1
    far.ip("link del br0", f"addr add {far.v4}/24 dev eth0")
    near.ip("neigh flush all")
    wait_for(lambda: ping_once(near, far.v4), "a reply without the bridge")
    assert ping(near, "--twamp", "-c1", far.v4)["received"] == 1
    assert "cannot" not in reflector.process.output


def ping_once(near, target):
    try:
        return probe(near, target, stamp(), 0.1)
    except ConnectionRefusedError:  # the kernel's answer, until the change has been followed
        return None


def expect_failure(reflector, words):
    assert reflector.process.child.wait(PATIENCE) == 1
    assert words in reflector.process.output and "restart" in reflector.process.output


@pytest.mark.parametrize("driver", DRIVERS)
def test_a_deleted_interface_costs_only_itself_until_it_is_back(net, driver):
    near, far = net.path()
    other = net.host("other")
    net.link(other, "eth0", far, "eth1")
    site = Site(near, far, [far.v4], ("eth0", "eth1"))
    reflector = start(site, driver)
    far.ip("link del eth1")
    reflector.process.wait_for_output("eth1 has been deleted")
    reflector.do("listen add 863 stamp")
    expect_answers(site)
    net.link(other, "eth0", far, "eth1")
    expect_failure(reflector, "eth1 is a new interface")


def test_losing_the_only_interface_is_a_failure(net):
    _, far = net.path()
    reflector = Reflector(far)
    far.ip("link del eth0")
    expect_failure(reflector, "every interface has been deleted")


def test_an_mtu_beyond_the_buffers_is_a_failure(net):
    _, far = net.path()
    reflector = Reflector(far, options=["--iface", "eth0:af_packet"])
    far.ip("link set eth0 mtu 9500")
    expect_failure(reflector, "the MTU of eth0 has risen to 9500")


def test_more_queues_are_a_failure(net):
    far = net.host("reflector")
    far.ip("link add eth0 numrxqueues 4 numtxqueues 4 type veth peer p numrxqueues 4 numtxqueues 4")
    far.run("ethtool", "-L", "eth0", "rx", "1", "tx", "1")
    far.run("ethtool", "-L", "p", "rx", "1", "tx", "1")
    far.ip("link set eth0 up", "link set p up")
    reflector = Reflector(far, options=["--iface", "eth0:af_xdp"])
    far.run("ethtool", "-L", "eth0", "rx", "4")
    expect_failure(reflector, "eth0 has more receive queues")


def test_a_route_by_a_link_that_is_not_served_is_counted_and_explained(net):
    site = dataclasses.replace(route_by_another_port(net), ifaces=("eth0",), workers=1)
    reflector = start(site, "af_xdp")
    probe(site.near, site.far.v4, stamp(), 0)
    reflector.process.wait_for_output(f"{site.near.v4} gets no replies: its route goes by eth1")
    reflector.process.wait_for_output("1 test packet(s) got no reply (no_route")
    assert reflector.drops() == {"no_route": 1}


def test_a_new_route_costs_no_reply(net):
    near, router, far = net.path(routers=1)
    n = net.link(router, "back", far, "eth1")
    reflector = start(Site(near, far, [], ("eth0", "eth1"), ROUTED), "af_packet")

    def answered_by_eth1():
        assert probe(near, far.v4, stamp()) is not None
        return reflector.do("show port stats all")["ports"][1]["tx_packets"] > 0

    assert not answered_by_eth1()
    far.ip(f"route replace default via 198.18.{n}.1", "neigh flush dev eth1")
    wait_for(answered_by_eth1, "a reply by the new route")
    assert reflector.drops() == {}


def test_routed_twamp_control_stays_closed_on_other_interfaces(net):
    near, far = net.path()
    other = net.host("other")
    n = net.link(other, "eth0", far, "eth1")
    reflector = start(Site(near, far, [], commands=ROUTED), "af_packet")
    outsider = other.socket(socket.AF_INET, socket.SOCK_STREAM)
    outsider.setblocking(False)
    outsider.connect_ex((f"198.18.{n}.2", 862))
    assert ping(near, "--twamp", "-c1", far.v4)["received"] == 1
    assert select.select([], [outsider], [], 0)[1] == []
    reflector.do("set reply-path arrival")
    assert ping(near, "--twamp", "-c1", far.v4)["received"] == 1
    assert other.socket().connect_ex((f"198.18.{n}.2", 862)) == errno.ECONNREFUSED


def test_routed_trains_leave_by_the_route_and_same_link_replies_do_not(net):
    site = dataclasses.replace(route_by_another_port(net), workers=1)
    reflector = start(site, "af_packet")
    reflector.do(f"peer set {site.near.v4}/32 asymmetric on")
    assert ping(site.near, "-c1", "--reply-count", 5, site.far.v4)["replies"] == 5
    assert probe(site.near, site.far.v4, stamp(tlvs=control(count=1))) is not None
    same_link = tlv(10, tlv(1, bytes([0, 0, 0, 1])))
    probe(site.near, site.far.v4, stamp(tlvs=same_link), 0)
    reflector.wait_for_stat("reflected", 7)
    ports = reflector.do("show port stats all")["ports"]
    assert [port["tx_packets"] for port in ports] == [1, 6]


def test_surplus_addresses_cost_only_themselves(net):
    near, far = net.path()
    reflector = Reflector(far)
    far.ip(*(f"addr add 10.8.{i >> 8}.{i & 255}/32 dev lo" for i in range(4100)))
    reflector.process.wait_for_output("the host has over 4096 addresses")
    near.ip(f"route add 10.8.0.0/16 via {far.v4}")
    reflector.do("port 0 address add 10.8.16.3/32")
    expect_answers(Site(near, far, [far.v4, far.v6, "10.8.0.1", "10.8.16.3"]))


@pytest.mark.parametrize("owned", [False, True])
def test_a_frame_for_another_station_gets_no_reply(net, owned):
    wire = Wire(net, owned=owned)
    wire.ask()
    wire.send(Frame(stamp(1), dst_mac=bytes.fromhex("020000000099")))
    assert wire.exchange(Frame(stamp(2))).reply().sender_sequence == 2
    # An --iface port leaves such a frame to the kernel.
    assert wire.reflector.drops() == ({"other_station": 1} if owned else {})
