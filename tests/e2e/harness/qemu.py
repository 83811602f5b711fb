"""A machine under QEMU, with Debian's kernel, emulated PCI NICs and the installed project."""

import itertools
import json
import os
import pathlib
import re
import shutil
import socket
import subprocess

from .ping import ping, verdicts
from .process import BUILD, wait_for
from .reflector import LEAK

KERNEL = os.environ.get("STAMP_QEMU_KERNEL")
SLOW = 300  # seconds; emulation is slow, and only a failing test waits this long
NIC, PCI = "0000:00:04.0", "/sys/bus/pci/devices/0000:00:04.0"
SECOND_NIC = "0000:00:06.0"  # the virtual functions of an igb in slot 5 would meet the first's
V4, V6 = "198.18.0.2", "2001:db8::2"
ADDRESSES = f"-e 'port 0 address add {V4}/24' -e 'port 0 address add {V6}/64'"
MODULES = ("vfio-pci vfio_iommu_type1 uio_pci_generic tun e1000 e1000e igb virtio_pci virtio_net "
           "sch_multiq sch_ingress cls_flower act_mirred act_skbedit").split()
DRIVERS = "bus_pci bus_vdev mempool_ring net_e1000 net_virtio net_tap net_af_xdp".split()
TOOLS = "bash env ip modprobe ethtool hwstamp_ctl".split()
PAGES = "/sys/kernel/mm/hugepages/hugepages-2048kB"

INIT = """#!/usr/bin/bash
export PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/busybox
/usr/bin/busybox --install -s /busybox
mount -t proc proc /proc; mount -t sysfs sys /sys; mount -t devtmpfs dev /dev
mount -t cgroup2 cgroup /sys/fs/cgroup
ln -s /proc/self/fd /dev/fd
stty -echo -onlcr
echo '@@0 0'
while read -r number command; do
    eval "$command" </dev/null
    echo "@@$number $?"
done
"""


def output_of(*argv, **options):
    return subprocess.run([str(word) for word in argv], check=True, capture_output=True, text=True,
                          **options).stdout


def qemu_has(model):
    return f'name "{model}"' in output_of("qemu-system-x86_64", "-device", "help")


def copy_in(root, path, source=None):
    target = root / str(path).lstrip("/")
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copy(source or path, target)


def copy_library(root, path):
    """Keeps a link a link: a driver that is loaded under two names must be one file."""
    real = pathlib.Path(path).resolve()
    copy_in(root, real)
    link = root / str(path).lstrip("/")
    link.parent.mkdir(parents=True, exist_ok=True)
    if not os.path.lexists(link):
        link.symlink_to(real)


def copy_modules(root):
    modules, = pathlib.Path(KERNEL).glob("**/lib/modules/*")
    base = ("-d", modules.parents[2], "-S", modules.name)
    output_of("depmod", "-b", modules.parents[2], modules.name)
    for path in set(re.findall(r"insmod (\S+)", output_of("modprobe", *base, "-aD", *MODULES))):
        copy_in(root, pathlib.Path(path).relative_to(modules.parents[2]), path)
    output_of("depmod", "-b", root, modules.name)


def make_image(root):
    """An initramfs with the project as `meson install` lays it out, and little else."""
    for folder in "proc sys dev run tmp busybox var usr/bin usr/sbin usr/lib".split():
        (root / folder).mkdir(parents=True)
    for link in ("bin", "sbin", "lib"):
        (root / link).symlink_to(f"usr/{link}")
    (root / "var/run").symlink_to("../run")
    output_of("meson", "install", "-C", BUILD, "--no-rebuild", "--destdir", root)
    tools = {name: shutil.which(name) for name in TOOLS}
    for name, path in tools.items():
        copy_in(root, f"/usr/{'sbin' if name == 'modprobe' else 'bin'}/{name}", path)
    copy_in(root, "/usr/bin/busybox", shutil.which("busybox"))
    plugins, = pathlib.Path("/usr/lib/x86_64-linux-gnu/dpdk").glob("pmds-*")
    drivers = [path for name in DRIVERS for path in plugins.glob(f"librte_{name}.so*")]
    needed = output_of("ldd", *tools.values(), *drivers, *root.glob("**/bin/*stamp*"))
    # The C library loads libgcc_s to cancel a thread, and EAL looks for itself by its full name.
    for library in {plugins.parents[1] / "libgcc_s.so.1", *drivers,
                    *plugins.parents[1].glob("librte_eal.so.*"),
                    *re.findall(r"(/\S+) \(0x", needed)}:
        copy_library(root, library)
    copy_modules(root)
    (root / "init").write_text(INIT)
    (root / "init").chmod(0o755)
    subprocess.run("find . | cpio --quiet -o -H newc >../guest.cpio", shell=True, check=True,
                   cwd=root)
    return root.parent / "guest.cpio"


class Guest:
    """A machine whose NIC is cabled to a tap in the namespace `near`, or else to a second NIC."""

    def __init__(self, net, image, model, iommu, pair=False):
        self.near = net.host("sender")
        self.near.ip("tuntap add tap0 mode tap", "addr add 198.18.0.1/24 dev tap0",
                     "addr add 2001:db8::1/64 dev tap0 nodad", "link set tap0 up")
        kernel, = pathlib.Path(KERNEL).glob("boot/vmlinuz-*")
        self.monitor = image.parent / f"{self.near.name}.monitor"
        cable = ["-netdev", "tap,id=cable,ifname=tap0,script=no,downscript=no"]
        if pair:
            cable = ["-netdev", "hubport,id=cable,hubid=0", "-netdev", "hubport,id=far,hubid=0",
                     "-device", f"{model},netdev=far,addr=6,romfile="]
        self.qemu = self.near.start(
            "qemu-system-x86_64", "-accel", "tcg", "-M", "q35", "-cpu", "Nehalem", "-smp", 3,
            "-m", 1536, "-nodefaults", "-display", "none", "-no-reboot", "-serial", "stdio",
            "-monitor", f"unix:{self.monitor},server,nowait", "-kernel", kernel, "-initrd", image,
            "-append",
            "console=ttyS0 loglevel=1 panic=-1 no_timer_check intel_iommu=on iomem=relaxed",
            *(["-device", "intel-iommu,intremap=on"] if iommu else []), *cable,
            "-device", f"{model},netdev=cable,id=nic,addr=4,romfile=", stdin=subprocess.PIPE)
        self._numbers = itertools.count(1)
        self._status_of(0)

    def _status_of(self, number):
        def status():
            assert self.qemu.child.poll() is None, self.qemu.output
            return re.search(rf"@@{number} (\d+)\n", self.qemu.output)
        return wait_for(status, f"the guest's command {number}", SLOW)

    def run(self, command, status=0):
        number, start = next(self._numbers), len(self.qemu.output)
        self.qemu.child.stdin.write(f"{number} {command}\n".encode())
        self.qemu.child.stdin.flush()
        end = self._status_of(number)
        output = self.qemu.output[start:end.start()].strip()
        print(f"$ {command}\n{output}")
        assert int(end[1]) == status, output
        return output

    def start_reflector(self, options, first="true"):
        self.run(f"({first}; exec dpdk-stamp {options} -e 'set backlog 256' "
                 "-e 'set idle-sleep 200us') >/tmp/log 2>&1 & pid=$!")
        self.wait_for_log("ready: ")

    def wait_for_log(self, text):
        self.run(f"until grep -qs '{text}' /tmp/log || ! kill -0 $pid; do sleep 0.2; done; "
                 f"cat /tmp/log; grep -q '{text}' /tmp/log")

    def stop_reflector(self):
        assert LEAK not in self.run("kill $pid; wait $pid; s=$?; cat /tmp/log; (exit $s)")

    def ask(self, command):
        return json.loads(self.run(f"dpdk-stamp-cli --json {command}"))

    def set_link(self, state):
        monitor = self.near.socket(socket.AF_UNIX)
        monitor.connect(str(self.monitor))
        monitor.sendall(f"set_link nic {state}\n".encode())
        heard = b""
        while heard.count(b"(qemu)") < 2:
            heard += monitor.recv(4096)
        monitor.close()

    def reach(self, address):
        wait_for(lambda: self.near.run("ping", "-c1", "-W1", address, check=False).returncode == 0,
                 f"a ping to {address}", 60)

    def measure(self, address):
        result = ping(self.near, "-c", 20, "-i", "20ms", "--dscp", "ef", "--ecn", "ect1", address)
        print(address, result["rtt_ns"])
        assert result["received"] == 20 and verdicts(result) == ("preserved",) * 4
