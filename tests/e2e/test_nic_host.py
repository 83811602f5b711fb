"""prepare-host and check-host on a made-up /sys. test_nic_qemu.py runs them on a real kernel."""

import os

import pytest

from harness.process import SOURCE

NIC = "0000:81:00.0"
DEVICE = f"sys/bus/pci/devices/{NIC}"
PAGES = "sys/devices/system/node/node1/hugepages/hugepages-2048kB"
CPUS = "sys/devices/system/cpu"
DDP = "lib/firmware/intel/ice/ddp"


class Machine:
    """Two nodes of four cores, whose second threads are CPUs 32 to 39. The NIC is on node 1."""

    def __init__(self, net, root):
        self.root, self.host = root, net.host("appliance")
        self.host.ip("link add eth0 up type veth peer name eth1", "link set eth1 up")
        self.write({
            f"{DEVICE}/class": "0x020000", f"{DEVICE}/numa_node": 1,
            f"{DEVICE}/local_cpulist": "4-7,36-39", f"{DEVICE}/net/eth0/name": "",
            f"{DEVICE}/driver_override": "", "sys/bus/pci/drivers/ice/unbind": "",
            "sys/bus/pci/drivers/vfio-pci/bind": "", "sys/class/net/eth0/flags": "0x1002",
            f"sys/kernel/iommu_groups/7/devices/{NIC}": "",
            f"{PAGES}/nr_hugepages": 10, f"{PAGES}/free_hugepages": 4,
            f"{CPUS}/online": "0-7,32-39", f"{CPUS}/isolated": "",
            "sys/fs/cgroup/cgroup.controllers": "cpuset cpu io",
            "sys/fs/cgroup/cgroup.subtree_control": "cpuset",
            "sys/devices/system/clocksource/clocksource0/current_clocksource": "tsc",
            "proc/irq/default_smp_affinity": "ff,000000ff", "proc/irq/9/smp_affinity_list": "5-7",
            "proc/irq/9/acpi/count": 0, "proc/mounts": "",
            "proc/cpuinfo": "flags : tsc nonstop_tsc", "run/other": ""})
        for core in range(8):
            for cpu in (core, core + 32):
                self.write({f"{CPUS}/cpu{cpu}/topology/thread_siblings_list": f"{core},{core + 32}",
                            f"{CPUS}/cpu{cpu}/cpufreq/scaling_governor": "powersave"})
        self.link(f"{DEVICE}/driver", "sys/bus/pci/drivers/ice")
        self.link(f"{DEVICE}/iommu_group", "sys/kernel/iommu_groups/7")
        self.link("sys/class/net/eth0/device", DEVICE)

    def write(self, files):
        for path, text in files.items():
            (self.root / path).parent.mkdir(parents=True, exist_ok=True)
            (self.root / path).write_text(f"{text}\n")

    def link(self, path, target):
        (self.root / path).unlink(missing_ok=True)
        (self.root / path).symlink_to(self.root / target)

    def state(self):
        return {os.path.join(folder, name): open(os.path.join(folder, name)).read()
                for folder, _, names in os.walk(self.root) for name in names
                if not os.path.islink(os.path.join(folder, name)) and "bind" not in name}

    def run(self, script, *arguments, status=0):
        done = self.host.run(SOURCE / "scripts" / script, "--root", self.root, *arguments,
                             check=False)
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout + done.stderr

    def refuses(self, *arguments):
        before = self.state()
        output = self.run("prepare-host", *arguments, status=2)
        assert self.state() == before
        return output


@pytest.fixture
def machine(net, tmp_path):
    return Machine(net, tmp_path)


def test_a_dry_run_plans_on_the_nics_node_and_changes_nothing(machine):
    before = machine.state()
    plan = machine.run("prepare-host", "--dry-run", "--workers", 2, "eth0")
    assert machine.state() == before
    for step in (f"{PAGES}/nr_hugepages = 518", "cpuset.cpus = 7,39,6,38,5,37",
                 "default_smp_affinity = 1f,0000001f", "irq/9/smp_affinity_list = 0,1,2,3,4,32",
                 f"vfio-pci/bind = {NIC}", f"dpdk-stamp -l 39,38,37 --main-lcore 37 -a {NIC} --"):
        assert step in plan


@pytest.mark.parametrize("routes", [
    ["route add default dev eth0"], ["route add ::/0 dev eth0"],
    ["route add default dev eth0 table 9"],
    ["route add default nexthop dev eth1 nexthop dev eth0"]])
def test_the_default_routes_interface_is_refused(machine, routes):
    machine.host.ip(*routes)
    for name in ("eth0", "81:00.0"):
        assert f"eth0 ({NIC}) carries the default route" in machine.refuses(name)


def test_an_interface_under_the_default_routes_is_refused(machine):
    machine.host.ip("link add br0 up type bridge", "route add default dev br0")
    machine.write({"sys/class/net/eth0/upper_bond0": "", "sys/class/net/bond0/upper_br0": ""})
    assert "carries the default route, through br0" in machine.refuses("eth0")
    machine.host.ip("route del default")
    assert "in use by br0" in machine.refuses("eth0")


def test_other_refusals_name_their_cause(machine):
    machine.host.ip("route add default dev eth1")
    assert "lacks 1 core(s)" in machine.refuses("--workers", 4, "eth0")
    assert "neither a PCI device" in machine.refuses("../eth9")
    assert "whole number" in machine.refuses("--memory", "1G", "eth0")
    assert "nothing to undo" in machine.refuses("--undo")
    machine.write({"sys/kernel/iommu_groups/7/devices/0000:81:00.1": "",
                   "sys/bus/pci/devices/0000:81:00.1/class": "0x010802"})
    machine.link("sys/bus/pci/devices/0000:81:00.1/driver", "sys/bus/pci/drivers/nvme")
    assert "shares its IOMMU group" in machine.refuses("eth0")
    assert "not a network device" in machine.refuses("81:00.1")
    (machine.root / DEVICE / "iommu_group").unlink()
    assert "has no IOMMU" in machine.refuses("eth0")
    machine.host.ip("addr add 192.0.2.1/24 dev eth0")
    assert "has addresses" in machine.refuses("eth0")


def test_a_failed_step_puts_back_the_earlier_ones(machine):
    machine.write({f"{CPUS}/isolated": "5-6,37-38"})
    output = machine.refuses("eth0")  # nothing here moves the device to its new driver
    assert "nr_hugepages = 518" in output and "vfio-pci did not take" in output


def without_iommu(machine, driver):
    """The NIC is on this driver, and vfio is loaded but has no mode without an IOMMU."""
    (machine.root / DEVICE / "iommu_group").unlink()
    machine.write({f"sys/bus/pci/drivers/{driver}/unbind": "", "sys/module/vfio/refcnt": 0})
    machine.link(f"{DEVICE}/driver", f"sys/bus/pci/drivers/{driver}")
    return "--no-iommu", "--workers", 0, "eth0"


@pytest.mark.parametrize("driver, reason", [
    ("iavf", "no legacy interrupt"), ("ixgbevf", "no legacy interrupt"),
    ("ena", "control_path_poll_interval=1000")])
def test_a_nic_that_cannot_use_uio_pci_generic_gets_igb_uio_or_advice(machine, driver, reason):
    arguments = without_iommu(machine, driver)
    output = machine.refuses(*arguments)
    assert reason in output and "dpdk-kmods-dkms" in output and "unbind" not in output
    machine.write({"sys/module/igb_uio/refcnt": 0})
    assert f"igb_uio/bind = {NIC}" in machine.run("prepare-host", "--dry-run", *arguments)


def test_only_a_physical_function_gets_uio_pci_generic(machine):
    arguments = without_iommu(machine, "bnxt_en")
    assert f"uio_pci_generic/bind = {NIC}" in machine.run("prepare-host", "--dry-run", *arguments)
    machine.link(f"{DEVICE}/physfn", "sys/bus/pci/devices")
    assert "no legacy interrupt" in machine.refuses(*arguments)
    machine.link(f"{DEVICE}/driver", "sys/bus/pci/drivers/uio_pci_generic")
    assert "but a virtual function has no" in machine.run("check-host", NIC, status=1)


def test_an_ice_without_its_ddp_package_gets_advice_before_and_after_binding(machine):
    assert "without its DDP package" in machine.run("prepare-host", "--dry-run", "eth0")
    machine.link(f"{DEVICE}/driver", "sys/bus/pci/drivers/vfio-pci")
    machine.write({f"{DEVICE}/vendor": "0x8086", f"{DEVICE}/device": "0x159b",
                   "lib/modules/6/modules.alias": "alias pci:v00008086d0000159Bsv*sd*bc*sc*i* ice",
                   f"{DDP}/ice-1.3.30.0.pkg": ""})
    assert "has no DDP package" in machine.run("check-host", NIC, status=1)
    machine.link(f"{DDP}/ice.pkg", f"{DDP}/ice-1.3.30.0.pkg")
    assert "has its DDP package" in machine.run("check-host", NIC, status=1)
    assert "DDP" not in machine.run("prepare-host", "--dry-run", NIC)


def test_a_bifurcated_nic_keeps_its_driver_and_undo_restores_the_rest(machine):
    machine.link(f"{DEVICE}/driver", "sys/bus/pci/drivers/mlx5_core")
    machine.write({f"{CPUS}/isolated": "5-6,37-38"})
    before = machine.state()
    output = machine.run("prepare-host", "eth0")
    assert "vfio" not in output and "-l 38,37 " in output and machine.state() != before
    assert "prepared already" in machine.refuses("eth0")
    machine.run("prepare-host", "--undo")
    assert machine.state() == before


def test_check_host_explains_each_fault_and_passes_a_good_host(machine):
    machine.write({f"{DEVICE}/current_link_width": 4, f"{DEVICE}/max_link_width": 16,
                   "proc/77/comm": "irqbalance", f"{PAGES}/free_hugepages": 0})
    report = machine.run("check-host", "--cpus", "1,7", "eth0", status=1)
    hurts = "\n".join(line for line in report.splitlines() if line.startswith("HURTS"))
    for fault in ("irqbalance", "other tasks may run on CPU 7", "timer tick", "takes interrupts 9",
                  "powersave", "shares its core with CPU 39", "bound to ice", "no free hugepages",
                  "x4, and could at", "CPU 1 is on another NUMA node"):
        assert fault in hurts
    machine.write({f"{DEVICE}/current_link_width": 16, "proc/77/comm": "sshd",
                   f"{PAGES}/free_hugepages": 9, f"{CPUS}/isolated": "4,36",
                   f"{CPUS}/nohz_full": "4,36",
                   f"{CPUS}/cpu4/cpufreq/scaling_governor": "performance"})
    machine.link(f"{DEVICE}/driver", "sys/bus/pci/drivers/vfio-pci")
    assert "0 finding(s)" in machine.run("check-host", "--cpus", 4, NIC)
