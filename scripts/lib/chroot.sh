# shellcheck shell=bash
# Scratch Debian systems. Source it after common.sh.

# The mirror that this machine gets Debian from, unless DEBIAN_MIRROR names one.
debian_mirror() {
	# shellcheck disable=SC2016 # apt expands it
	echo "${DEBIAN_MIRROR:-$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)}"
}

# use_root [FOLDER]: sets $root to the folder, which is kept, or to a new one, which is not.
use_root() {
	if (($# > 0)); then
		root=$(realpath -m "$1")
	else
		root=$(mktemp -d /var/tmp/dpdk-stamp.XXXXXX)
		chmod 755 "$root"
		trap 'as_root rm -rf --one-file-system "$root"' EXIT
	fi
}

# bootstrap SUITE: makes a minimal system in $root, unless an earlier run has.
bootstrap() {
	local mark=$root/.dpdk-stamp-scratch

	[[ ! -e $mark || $(<"$mark") != "$1" ]] || return 0
	if [[ -n $(ls -A "$root" 2>/dev/null) ]]; then
		echo "$root is neither empty nor a scratch $1 system." >&2
		return 2
	fi
	echo "Installing Debian $1 in $root"
	as_root unshare --mount debootstrap --variant=minbase "$1" "$root" "$(debian_mirror)" >/dev/null
	printf '#!/bin/sh\nexit 101\n' | as_root install /dev/stdin "$root/usr/sbin/policy-rc.d"
	echo "$1" | as_root tee "$mark" >/dev/null
}

# in_root [--own-users] COMMAND...: runs it in $root. Its mounts and processes end with it. With
# the option it has a user namespace too.
in_root() {
	local namespaces=(--mount --pid)

	if [[ $1 == --own-users ]]; then
		namespaces+=(--map-root-user)
		shift
	fi
	# shellcheck disable=SC2016 # the inner shell expands them
	as_root unshare "${namespaces[@]}" --fork --kill-child sh -ec '
		mount --bind "$0" "$0"
		mount --rbind /dev "$0/dev"
		mount --rbind /sys "$0/sys"
		mount -t proc proc "$0/proc"
		mount -t tmpfs run "$0/run"
		exec chroot "$0" env LC_ALL=C.UTF-8 DEBIAN_FRONTEND=noninteractive "$@"' "$root" "$@"
}

# Copies the source tree to /src in $root, keeping times so that a second build is short.
copy_source() {
	as_root mkdir -p "$root/src"
	as_root find "$root/src" -mindepth 1 -maxdepth 1 -not -name 'build*' -exec rm -rf {} +
	as_root cp -r --preserve=mode,timestamps .ci .clang-format .clang-tidy .flake8 LICENSE \
		README.md CONTRIBUTING.md meson.build meson_options.txt app lib drivers-cfg tests scripts \
		docs "$root/src"
}
