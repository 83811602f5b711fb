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
