#!/usr/bin/env bash
# What scripts/test-package asks of an installation. Runs as root, in namespaces or a virtual
# machine that are thrown away afterwards.
set -Eeuo pipefail
trap 'echo "FAILED at line $LINENO: $BASH_COMMAND"' ERR

make_link() {
	ip netns add sender
	ip link add far type veth peer name near netns sender
	ip address add 192.0.2.2/24 dev far
	ip link set far up
	ip link set lo up
	ip -n sender address add 192.0.2.1/24 dev near
	ip -n sender link set near up
}

answered() {
	ip netns exec sender stamp-ping -q -c 3 -i 0.2 -W 5 --ecn ect1 "$@" 192.0.2.2
}

fails() {
	! "$@"
}

eventually() {
	for _ in {1..120}; do
		"$@" && return
		sleep 1
	done
	return 1
}

service_has() {
	[[ $(systemctl show --value --property "$1" dpdk-stamp) == "$2" ]]
}

by_meson() {
	mount -t tmpfs run /run
	PATH=$2:$1:$PATH
	make_link
	dpdk-stamp --iface far &
	eventually dpdk-stamp-cli show ports 2>/dev/null
	answered
	dpdk-stamp-cli quit
	wait $!
}

service_starts_closed() {
	fails systemctl is-enabled dpdk-stamp
	printf 'OPTIONS="--iface far"\n' >>/etc/default/dpdk-stamp
	echo "set idle-sleep 1ms" >>"$config"
	systemctl start dpdk-stamp
	dpdk-stamp-cli show ports | grep net_af_xdp
	fails answered
	[[ $(dpdk-stamp-cli --json show stats) != *'"denied": 0'* ]]
	grep -E '^(Uid|CapPrm|Seccomp:)' "/proc/$(systemctl show --value -p MainPID dpdk-stamp)/status"
}

service_reloads_and_saves() {
	echo "peer set 192.0.2.0/24 access allow" >>"$config"
	systemctl reload dpdk-stamp
	answered
	echo nonsense >>"$config"
	fails systemctl reload dpdk-stamp
	dpdk-stamp-cli capture start 0 /var/lib/dpdk-stamp/some.pcapng
	answered
	dpdk-stamp-cli capture stop
	printf '%032d\n' 7 >/run/key
	dpdk-stamp-cli <<-END
		key add k hex $(</run/key)
		peer set 192.0.2.0/24 auth k
		listen add 862 twamp-control
		metrics listen 127.0.0.1:9862
		save
	END
	systemctl restart dpdk-stamp
	answered --key-file /run/key
	(exec 3<>/dev/tcp/127.0.0.1/9862 && printf 'GET /metrics HTTP/1.0\r\n\r\n' >&3 &&
		grep '^stamp_reflected_total 3' <&3)
}

# probes_in_the_history [OPTION]...: prints how many were sent to the one site.
probes_in_the_history() {
	stamp-report --json "$@" /var/lib/dpdk-stamp/history.db |
		sed -n 's/^{"name": "Bern".* "sent": \([0-9]*\),.*/\1/p'
}

site_is_reported() {
	[[ $(probes_in_the_history "$@") -gt 0 ]]
}

# Nothing answers at that address, which is enough to fill a history.
start_a_history() {
	printf 'name,target\nBern,192.0.2.1\n' >/etc/dpdk-stamp/sites.csv
	dpdk-stamp-cli <<-END
		history file /var/lib/dpdk-stamp/history.db
		set history-interval 1s
		sender import /etc/dpdk-stamp/sites.csv
	END
	eventually site_is_reported
}

service_keeps_a_history() {
	start_a_history
	systemctl reload dpdk-stamp
}

service_comes_back() {
	systemctl kill --signal KILL dpdk-stamp
	eventually service_has NRestarts 1
	eventually service_has SubState running
	answered --key-file /run/key
	sleep 40
	service_has NRestarts 1 # past the watchdog's timeout, so it is being fed
	systemctl kill --signal STOP dpdk-stamp
	eventually service_has NRestarts 2
	eventually service_has SubState running
	answered --key-file /run/key
}

service_owns_a_port() {
	systemctl stop dpdk-stamp
	modprobe tun
	install -D -t /etc/systemd/system/dpdk-stamp.service.d /usr/share/dpdk-stamp/owned-ports.conf
	systemctl daemon-reload
	ip address flush dev far
	ip -n sender neighbour flush all
	echo 'EAL_OPTIONS="--vdev net_af_packet0,iface=far"' >/etc/default/dpdk-stamp
	echo "port 0 address add 192.0.2.2/24" >>"$config"
	systemctl start dpdk-stamp
	ip netns exec sender ping -q -c 1 -w 20 192.0.2.2
	answered --key-file /run/key
}

# Puts the single package of version 0.1.0 in the place of today's three.
go_back_to_the_single_package() {
	dpkg --purge dpdk-stamp stamp-ping stamp-report
	dpkg --install "$packages"/single/*.deb
}

# These options give the default answer to a question about a changed configuration file.
upgrade() {
	DEBIAN_FRONTEND=noninteractive apt-get -qq install --no-install-recommends \
		-o Dpkg::Options::=--force-confdef -o Dpkg::Options::=--force-confold "$packages"/*.deb
	[[ $(dpkg --search /usr/bin/stamp-ping) == "stamp-ping: /usr/bin/stamp-ping" ]]
	[[ $(dpkg --search /usr/bin/stamp-report) == "stamp-report: /usr/bin/stamp-report" ]]
	[[ -z $(dpkg --audit) ]]
}

# The content, owner and mode of all that the operator wrote or saved.
stored_files() {
	find /etc/dpdk-stamp /etc/default/dpdk-stamp -not -name '*.dpkg-dist' \
		-printf '%p %u:%g %m\n' -type f -exec sha256sum {} \; | sort
}

upgrade_keeps_a_running_service() {
	local files shown process past until

	go_back_to_the_single_package
	printf 'OPTIONS="--iface far"\n' >>/etc/default/dpdk-stamp
	echo "set idle-sleep 1ms" >>"$config"
	systemctl enable --now dpdk-stamp
	dpdk-stamp-cli <<-END
		key add k hex $(</run/key)
		peer set 192.0.2.0/24 access allow auth k rate 100mbps
	END
	start_a_history
	dpdk-stamp-cli save
	files=$(stored_files)
	shown=$(dpdk-stamp-cli show config)
	process=$(systemctl show --value --property MainPID dpdk-stamp)
	past=$(probes_in_the_history)
	until=$(date --iso-8601=seconds)
	upgrade
	systemctl is-enabled dpdk-stamp
	service_has SubState running
	fails service_has MainPID "$process"
	diff <(echo "$files") <(stored_files)
	diff <(echo "$shown") <(dpdk-stamp-cli show config)
	answered --key-file /run/key
	[[ $past -gt 0 && $(probes_in_the_history --to "$until") -ge $past ]]
	eventually site_is_reported --from "$(date --iso-8601=seconds)"
}

upgrade_starts_no_service() {
	go_back_to_the_single_package
	printf 'OPTIONS="--iface far"\n' >>/etc/default/dpdk-stamp
	upgrade
	fails systemctl is-enabled dpdk-stamp
	service_has ActiveState inactive
}

# Forgets what the earlier steps left, and gives the link's address back to the kernel.
start_afresh() {
	rm -rf /etc/dpdk-stamp /var/lib/dpdk-stamp /etc/systemd/system/dpdk-stamp.service.d
	ip address add 192.0.2.2/24 dev far
	ip -n sender neighbour flush all
}

as_a_service() {
	exec >/dev/console 2>&1
	config=/etc/dpdk-stamp/dpdk-stamp.conf
	packages=$(dirname "$0")
	trap 'journalctl --no-pager -u dpdk-stamp' EXIT
	make_link
	systemd-analyze verify --man=no dpdk-stamp.service
	systemd-analyze security --no-pager dpdk-stamp | tail -n 1
	service_starts_closed
	service_reloads_and_saves
	service_keeps_a_history
	service_comes_back
	service_owns_a_port
	rm /usr/sbin/policy-rc.d
	dpkg --purge dpdk-stamp
	service_has ActiveState inactive
	start_afresh
	upgrade_keeps_a_running_service
	upgrade_starts_no_service
}

"$@"
echo "$1: passed"
