# shellcheck shell=bash
# What prepare-host and check-host read of a machine. Paths start at $root, which is empty unless
# a copy of /sys and /proc is being examined.

root=
shopt -s nullglob

die() {
	echo "${0##*/}: $*" >&2
	exit 2
}

# value PATH: the file's first line, or nothing.
value() {
	local line=

	[[ ! -r $root$1 ]] || IFS= read -r line <"$root$1" 2>/dev/null || true
	printf '%s' "$line"
}

# link_name PATH: the last part of a symbolic link's target, or nothing.
link_name() {
	local target

	target=$(readlink "$root$1") || return 0
	printf '%s' "${target##*/}"
}

# cpus_of LIST: 0-2,5 becomes 0 1 2 5.
cpus_of() {
	local range cpu

	for range in ${1//,/ }; do
		[[ $range =~ ^[0-9]+(-[0-9]+)?$ ]] || continue
		for ((cpu = 10#${range%-*}; cpu <= 10#${range#*-}; cpu++)); do
			printf '%s ' "$cpu"
		done
	done
}

# among WORD WORDS...
among() {
	[[ " ${*:2} " == *" $1 "* ]]
}

commas() {
	local IFS=,

	printf '%s' "$*"
}

siblings_of() {
	cpus_of "$(value "/sys/devices/system/cpu/cpu$1/topology/thread_siblings_list")"
}

# The PCI address of an interface, or the full form of an address.
pci_address() {
	local address=${1,,} path

	if [[ $1 != */* && -e $root/sys/class/net/$1/device ]]; then
		path=$(readlink -f "$root/sys/class/net/$1/device")
		[[ ${path##*/} != virtio* ]] || path=${path%/*}
		address=${path##*/}
	fi
	[[ $address == *:*:* ]] || address=0000:$address
	[[ $address =~ ^[0-9a-f]{4,}:[0-9a-f]{2}:[0-9a-f]{2}\.[0-7]$ &&
		-d $root/sys/bus/pci/devices/$address ]] ||
		die "'$1' is neither a PCI device nor the interface of one; 'lspci -D' lists them"
	[[ $(value "/sys/bus/pci/devices/$address/class") == 0x02* ]] ||
		die "$address is not a network device"
	printf '%s' "$address"
}

interfaces_of() {
	local path

	for path in "$root/sys/bus/pci/devices/$1"/{,virtio*/}net/*; do
		echo "${path##*/}"
	done
}

driver_of() {
	link_name "/sys/bus/pci/devices/$1/driver"
}

# Such a NIC stays with its kernel driver while DPDK uses it.
is_bifurcated() {
	[[ $(driver_of "$1") == mlx5_core ]]
}

# The kernel's own network driver for a device, even while another has it.
module_of() {
	local vendor device

	if ! among "x$(driver_of "$1")" x xvfio-pci xuio_pci_generic xigb_uio; then
		driver_of "$1"
		return
	fi
	vendor=$(value "/sys/bus/pci/devices/$1/vendor") device=$(value "/sys/bus/pci/devices/$1/device")
	grep -him 1 "^alias pci:v0000${vendor#0x}d0000${device#0x}sv" /dev/null \
		"$root"/lib/modules/*/modules.alias | sed -n '1s/.* //p' || true
}

# Prints why DPDK cannot drive a device through uio_pci_generic, or nothing.
uio_obstacle() {
	# A guest sees no physfn link, so there only the driver's name tells.
	if [[ -L $root/sys/bus/pci/devices/$1/physfn ]] || among "x$(module_of "$1")" xiavf xixgbevf xigbvf; then
		echo "a virtual function has no legacy interrupt"
	elif [[ $(module_of "$1") == ena ]]; then
		echo "ena then needs DPDK 24.03 or later, and '-a $1,control_path_poll_interval=1000'"
	fi
}

# DPDK's ice driver reads the NIC's DDP package from a file, and refuses the device without it.
lacks_ddp_package() {
	local file

	[[ $(module_of "$1") == ice ]] || return 1
	for file in "$root"/lib/firmware/{,updates/}intel/ice/ddp/*; do
		[[ ! -e $file || ! ${file##*/} =~ ^ice(-[0-9a-f]{16})?\.pkg(\.xz|\.zst)?$ ]] || return 1
	done
}

# shellcheck disable=SC2034 # read by the scripts that source this
ddp_remedy="Install /lib/firmware/intel/ice/ddp/ice.pkg; Debian has it in non-free-firmware."

node_of() {
	local node

	node=$(value "/sys/bus/pci/devices/$1/numa_node")
	echo "$((${node:-0} < 0 ? 0 : ${node:-0}))"
}

# The folder that counts a node's 2 MB pages. A kernel without NUMA has only the machine's.
hugepages_of() {
	if [[ -d $root/sys/devices/system/node/node$1 ]]; then
		echo "/sys/devices/system/node/node$1/hugepages/hugepages-2048kB"
	else
		echo /sys/kernel/mm/hugepages/hugepages-2048kB
	fi
}

# shellcheck disable=SC2034 # read by the scripts that source this
partition=/sys/fs/cgroup/stamp
