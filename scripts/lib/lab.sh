# shellcheck shell=bash
# The network of the demo and of the manual, made of namespaces. Set $lab to a name for it first.
: "${lab:?}"

programs=$(realpath -m "${STAMP_BUILD:-build}/app")
roles=(sender router carrier reflector)
runtime=/run/$lab

draw_lab() {
	echo "sender 192.0.2.2 --- router --- carrier --- 198.51.100.2 reflector"
}

# enter ROLE COMMAND...: replaces this shell with the command, on that host.
enter() {
	local role=$1 program

	shift
	for program in dpdk-stamp dpdk-stamp-cli stamp-ping stamp-report; do
		PATH=$programs/$program:$PATH
	done
	# In a runtime folder of its own, a DPDK program cannot meet another on this machine.
	RUNTIME_DIRECTORY=$runtime/$role exec ip netns exec "$lab-$role" "$@"
}

on() {
	(enter "$@")
}

# cable ROLE INTERFACE ADDRESS ROLE INTERFACE ADDRESS
cable() {
	ip -netns "$lab-$1" -batch - <<-END
		link add $2 up type veth peer name $5 netns $lab-$4
		address add $3/24 dev $2
	END
	ip -netns "$lab-$4" -batch - <<-END
		link set $5 up
		address add $6/24 dev $5
	END
}

# Rules that spoil the path go in the chain "lab through" of either router.
make_lab() {
	local role

	for role in "${roles[@]}"; do
		ip netns add "$lab-$role"
		mkdir -p "$runtime/$role"
		# --locate would otherwise wait a second for each ICMP error.
		on "$role" sh -c 'ip link set lo up && echo 0 >/proc/sys/net/ipv4/icmp_ratelimit'
	done
	cable sender eth0 192.0.2.2 router near 192.0.2.1
	cable router far 203.0.113.1 carrier near 203.0.113.2
	cable carrier far 198.51.100.1 reflector eth0 198.51.100.2
	on reflector ip address add 198.51.100.3/24 dev eth0
	on sender ip route add default via 192.0.2.1
	on router ip route add default via 203.0.113.2
	on carrier ip route add 192.0.2.0/24 via 203.0.113.1
	on reflector ip route add default via 198.51.100.1
	for role in router carrier; do
		on "$role" sh -c 'echo 1 >/proc/sys/net/ipv4/ip_forward'
		on "$role" nft 'add table lab
			add chain lab through { type filter hook forward priority 0; }'
	done
	on sender ping -q -c 1 -i 0.2 -w 20 198.51.100.2 >/dev/null
}

remove_lab() {
	local role

	for role in "${roles[@]}"; do
		ip netns del "$lab-$role" 2>/dev/null || true
	done
	rm -rf "$runtime"
}
