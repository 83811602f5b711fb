"""Real PCI drivers, vfio-pci and hugepages, on emulated NICs. scripts/test-qemu runs this."""

import csv
import json
import re

import pytest

from harness.ping import ping
from harness.qemu import (ADDRESSES, KERNEL, NIC, PAGES, PCI, SECOND_NIC, V4, V6, Guest, make_image,
                          output_of, qemu_has)
from harness.reflector import Reflector

pytestmark = pytest.mark.skipif(not KERNEL, reason="opt-in: scripts/test-qemu runs it")
needs_igb = pytest.mark.skipif(bool(KERNEL) and not qemu_has("igb"),
                               reason="this QEMU has no igb; scripts/test-igb brings one that has")

TWO_WORKERS = "--lcores 0@0,1@1,2@2"
FLOWS = range(40000, 40032)


@pytest.fixture(scope="module")
def image(tmp_path_factory):
    return make_image(tmp_path_factory.mktemp("guest"))


@pytest.mark.parametrize("model, iommu, module, driver, multicast", [
    ("e1000e", True, "e1000e", "net_e1000_em", "filtered"),
    ("virtio-net-pci,disable-legacy=on,iommu_platform=on", True, "virtio_pci virtio_net",
     "net_virtio", "all"),
    ("e1000", False, "e1000", "net_e1000_em", "filtered"),
], ids=["82574L", "virtio", "82540EM-without-iommu"])
def test_a_prepared_host_reflects_on_a_pci_nic(net, image, model, iommu, module, driver, multicast):
    guest = Guest(net, image, model, iommu)
    state = (f"readlink {PCI}/driver; cat {PAGES}/nr_hugepages /proc/irq/default_smp_affinity "
             "/sys/class/net/eth0/flags /proc/mounts; ls /sys/fs/cgroup")
    prepare = "dpdk-stamp-prepare-host --memory 128"
    guest.run(f"modprobe -a {module} && ip link set eth0 up && ip addr add {V4}/24 dev eth0 && "
              "ip route add default via 198.18.0.1")
    assert "carries the default route" in guest.run(f"{prepare} eth0", status=2)
    guest.run("ip addr flush dev eth0")
    before = guest.run(state)
    if not iommu:
        assert "has no IOMMU" in guest.run(f"{prepare} eth0", status=2)
        prepare += " --no-iommu"
    guest.run(f"{prepare} --dry-run eth0")
    assert guest.run(state) == before
    eal = re.search(r"dpdk-stamp (-l .* --) ", guest.run(f"{prepare} eth0"))[1]
    report = guest.run(f"dpdk-stamp-check-host {NIC}", status=1)
    assert "ok    CPU 2 is isolated" in report
    assert f"ok    {NIC} is bound to {'vfio-pci' if iommu else 'uio_pci_generic'}" in report

    # The profile's argument makes the program probe the device a second time.
    guest.run("echo 'arguments speed=25000' >/tmp/profile")
    extra = "-e 'port 0 profile /tmp/profile'" if driver == "net_virtio" else ""
    guest.start_reflector(f"{eal} {ADDRESSES} {extra}",
                          first="echo $BASHPID >/sys/fs/cgroup/stamp/cgroup.procs")
    assert int(guest.run(f"cat {PAGES}/free_hugepages")) < 64
    for address in (V4, V6):
        guest.reach(address)
        guest.measure(address)
    port = guest.ask("show port info 0")
    assert (port["driver"], port["tested"], port["multicast"]) == (driver, "emulated", multicast)
    assert port["speed_mbit"] == (25000 if extra else 1000)
    assert guest.ask("show stats")["reflected"] == 40

    guest.set_link("off")
    guest.wait_for_log("link down")
    guest.set_link("on")
    guest.reach(V4)
    guest.measure(V4)
    assert "is in use by" in guest.run("dpdk-stamp-prepare-host --undo", status=2)
    guest.stop_reflector()
    guest.run("dpdk-stamp-prepare-host --undo")
    assert guest.run(state) == before


def test_flow_rules_leave_the_kernel_its_traffic(net, image):
    """The tap driver with `remote` is bifurcated: it turns rte_flow rules into tc filters."""
    guest = Guest(net, image, "e1000e", iommu=False)
    guest.run(f"modprobe -a e1000e tun && ip link set eth0 up && ip addr add {V4}/24 dev eth0 && "
              f"ip addr add {V6}/64 dev eth0 nodad")
    guest.run("nc -ll -p 2222 -e echo hello &")
    guest.reach(V4)
    guest.start_reflector(
        f"-m 256 --vdev net_tap0,remote=eth0 -- {ADDRESSES} -e 'port 0 steering on'")
    assert guest.ask("show port info 0")["steered"]
    for address in (V4, V6):
        guest.reach(address)
        guest.measure(address)
    service = guest.near.socket()
    service.connect((V4, 2222))
    assert service.recv(100) == b"hello\n"
    assert guest.ask("show stats")["reflected"] == 40
    guest.run("dpdk-stamp-cli listen add 5000 stamp && dpdk-stamp-cli listen del 862")
    assert ping(guest.near, "-p", 5000, "-c", 1, V4)["received"] == 1
    ping(guest.near, "-c", 1, V4, status=1)
    assert guest.ask("show stats")["received"] == 41
    guest.stop_reflector()


def dpdk_marks_packets():
    """Without this build flag, DPDK's igb driver never asks the NIC for a transmit timestamp."""
    flags = output_of("pkg-config", "--cflags", "libdpdk").split()
    return "RTE_LIBRTE_IEEE1588" in output_of("cc", *flags, "-dM", "-E", "-", input="")


def give_to_dpdk(guest, *nics):
    guest.run(f"dpdk-stamp-prepare-host --memory 256 --workers 0 {' '.join(nics)}")
    return " ".join(f"-a {nic}" for nic in nics)


def give_to_linux(guest):
    guest.run(f"modprobe igb && ip link set eth0 up && ip addr add {V4}/24 dev eth0 && "
              f"ip addr add {V6}/64 dev eth0 nodad")
    guest.reach(V4)


def check_flows_are_spread(guest, address):
    """Each flow must stay on one worker, and both workers must get some."""
    before = guest.ask("show workers")["workers"]
    for port in FLOWS:
        result = ping(guest.near, "-c", 3, "-i", "10ms", "-W", 30, "--source-port", port, address)
        assert result["received"] == 3
    gained = [now["sessions"] - then["sessions"]
              for then, now in zip(before, guest.ask("show workers")["workers"])]
    assert sum(gained) == len(FLOWS) and len(gained) == 2 and min(gained) > 0


@needs_igb
def test_dpdks_igb_driver_spreads_flows_and_follows_the_clock(net, image):
    guest = Guest(net, image, "igb", iommu=True)
    guest.start_reflector(f"{TWO_WORKERS} {give_to_dpdk(guest, NIC)} -- {ADDRESSES} "
                          "-e 'port 0 timestamps auto'")
    port = guest.ask("show port info 0")
    assert (port["driver"], port["queues"], port["rss"]) == ("net_e1000_igb", 2, True)
    for address in (V4, V6):
        guest.reach(address)
        guest.measure(address)
        check_flows_are_spread(guest, address)

    result = ping(guest.near, "-c", 20, "-i", "100ms", "-W", 30, "--follow-up", "--timestamp-info",
                  V4)
    print(result["tlvs"])
    clock = guest.ask("show clock")["port_0"]
    assert (clock["source"], clock["mapped"], clock["receive"]) == ("timesync", True, "software")
    assert clock["frequency_hz"] == pytest.approx(1e9, rel=0.01)
    assert result["received"] == 20 and result["tlvs"]["timestamp_info"]["method_in"] == "software"
    if dpdk_marks_packets():
        assert clock["tx_stamped"] > 0 and result["tlvs"]["follow_up"]["method"] == "hardware"
    else:
        assert clock["tx_stamped"] == 0 and clock["tx_missed"] > 0
        assert clock["transmit"] == result["tlvs"]["follow_up"]["method"] == "software"
        guest.wait_for_log("transmit timestamps do not come")
    guest.stop_reflector()


@needs_igb
def test_linuxs_igb_driver_spreads_flows_over_af_xdp_queues(net, image):
    guest = Guest(net, image, "igb", iommu=False)
    give_to_linux(guest)
    guest.run("ethtool -N eth0 rx-flow-hash udp4 sdfn && ethtool -N eth0 rx-flow-hash udp6 sdfn")
    guest.start_reflector(f"{TWO_WORKERS} -m 512 -- --iface eth0:af_xdp")
    assert guest.ask("show port info 0")["queues"] == 3
    assert " xdp " in guest.run("ip link show eth0")  # and not xdpgeneric
    for address in (V4, V6):
        guest.reach(address)
        guest.measure(address)
        check_flows_are_spread(guest, address)
    guest.stop_reflector()


def timestamp_next_ect0_as_ptp(guest):
    """Has the emulated NIC timestamp the next IPv4 packet whose TOS is 2, as it would PTP's.

    It timestamps a frame of the filter's EtherType whose first octet is the configured message
    type, and whose second ends in PTP's version, 2. An IPv4 header with ECT(0) starts 45 02.
    QEMU then holds that timestamp until RXSATRH is read, which Linux never does.
    """
    base = int(guest.run(f"head -n 1 {PCI}/resource").split()[0], 16)
    etqf3, tsyncrxcfg, rxsatrh, enabled_for_1588 = 0x5CBC, 0x5F50, 0xB630, 1 << 26 | 1 << 30
    guest.run(f"devmem {base + etqf3} 32 {enabled_for_1588 | 0x0800} && "
              f"devmem {base + tsyncrxcfg} 32 {0x45 << 8} && devmem {base + rxsatrh} 32")


@needs_igb
def test_stamp_ping_takes_timestamps_from_linuxs_igb_driver(net, image):
    guest = Guest(net, image, "igb", iommu=False)
    give_to_linux(guest)
    Reflector(guest.near, options=["--iface", "tap0:af_packet"])

    def measure(count):
        """Returns how many round trips the NIC timed. Only those differ from the kernel's."""
        result = json.loads(guest.run(f"stamp-ping --json --csv /tmp/rows -c {count} -i 200ms "
                                      "-W 30 --ecn ect0 198.18.0.1 2>/dev/null"))
        assert result["rtt_ns"]["samples"] == count and result["rtt_ns"]["min"] > 0
        saved = [int(row["forward_ns"]) + int(row["reverse_ns"]) - int(row["rtt_ns"])
                 for row in csv.DictReader(guest.run("cat /tmp/rows").splitlines())]
        print("the NIC's round trips are shorter by", saved)
        assert min(saved) >= 0 and sum(ns > 0 for ns in saved) == result["hardware_timed"]
        assert result["timestamps"] == ("hardware" if any(saved) else "software")
        return result["hardware_timed"]

    assert measure(10) == 0
    # An 82576 timestamps any packet that it sends, but of those that it receives only PTP's. A
    # round trip must not be taken from two clocks.
    assert "out of range" in guest.run("hwstamp_ctl -i eth0 -t 1 -r 1 || true")
    guest.run("hwstamp_ctl -i eth0 -t 1 -r 12")
    assert measure(10) == 0
    timed = []
    for _ in range(10):
        timestamp_next_ect0_as_ptp(guest)
        timed.append(measure(2))
    # The driver polls for a transmit timestamp, and may find it only after the reply has come.
    assert max(timed) == 1
    assert "tx_hwtstamp_timeouts: 0" in guest.run("ethtool -S eth0 | grep hwtstamp")


@pytest.mark.parametrize("model, driver, pci_id", [
    ("e1000e", "net_e1000_em", "8086:10D3"),
    pytest.param("igb", "net_e1000_igb", "8086:10C9", marks=needs_igb),
], ids=["82574L", "igb"])
def test_the_self_test_measures_two_cabled_nics(net, image, model, driver, pci_id):
    guest = Guest(net, image, model, iommu=True, pair=True)
    report = json.loads(guest.run(
        f"dpdk-stamp-self-test {give_to_dpdk(guest, NIC, SECOND_NIC)} -- -e 'set backlog 256' "
        "--json --wait 2min --max-rate 40kpps 2>/dev/null"))
    for port in report["ports"]:
        assert (port["driver"], port["pci_id"], port["speed_mbit"]) == (driver, pci_id, 1000)
        assert port["timestamps"]["receive"] == "software"
        if model == "igb":
            assert port["firmware"] and port["timestamps"]["source"] == "timesync"
            assert (port["timestamps"]["tx_stamped"] > 0) == dpdk_marks_packets()
    assert [(way["from"], way["to"]) for way in report["directions"]] == [(0, 1), (1, 0)]
    assert all(way["delay_ns"]["samples"] > 0 for way in report["directions"])
    assert report["rate"]["without_loss_pps"] > 0
