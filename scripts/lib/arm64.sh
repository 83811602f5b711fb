#!/usr/bin/env bash
# The steps of scripts/test-arm64 that run inside its scratch system.
set -euo pipefail
cd "$(dirname "$0")/../.."
source scripts/lib/common.sh

cross_build() {
	local libraries

	dpkg --add-architecture arm64
	install_packages arm64
	mapfile -t libraries < <(sed -n 's/^lib.*-dev$/&:arm64/p' scripts/packages/build)
	install_missing "${libraries[@]}"
	build build-arm64 --cross-file scripts/lib/arm64.ini -Dwerror=true -Dtests=enabled \
		-Ddpdk=enabled -Ddebug=false
}

# Criterion starts each test by executing its own program again, so the kernel must know to hand
# arm64 programs to QEMU. In a user namespace the rule is private, and ends with it.
register_qemu() {
	local rules=/proc/sys/fs/binfmt_misc

	if mount -t binfmt_misc binfmt_misc $rules 2>/dev/null; then
		# The ELF header's machine field is at offset 18, and 183 is AArch64.
		printf '%s' ':arm64:M:18:\xb7\x00::/usr/bin/qemu-aarch64:' >$rules/register
	elif ! build-arm64/app/stamp-ping/stamp-ping --version &>/dev/null; then
		echo "Running arm64 programs needs Linux 6.7, or else Debian's qemu-user-static." >&2
		return 2
	fi
}

run_suites() {
	local left_out=sockets/the_connection_takes_the_dscp_of_the_syn

	register_qemu
	echo "Leaving out $left_out: qemu-user cannot pass on TCP_SAVED_SYN."
	export CRITERION_TEST_PATTERN="!($left_out)"
	# QEMU's default CPU has pointer authentication, which is very slow to emulate.
	QEMU_CPU=neoverse-n1 meson test -C build-arm64 --no-rebuild --verbose --timeout-multiplier 6 "$@"
}

"$@"
