# shellcheck shell=bash
# What the scripts share: privileges, packages and builds. Source it from the project's root.

# Runs a command as root, keeping the variables that the tests read.
as_root() {
	if ((EUID == 0)); then
		"$@"
	else
		sudo --preserve-env=STAMP_BUILD,STAMP_CAPTURES env "PATH=$PATH:/usr/sbin:/sbin" "$@"
	fi
}

# Installs those of the named packages that are missing.
install_missing() {
	local package missing=()

	for package in "$@"; do
		[[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
			missing+=("$package")
	done
	((${#missing[@]} > 0)) || return 0
	echo "Installing ${missing[*]}"
	as_root apt-get -qq update
	as_root env DEBIAN_FRONTEND=noninteractive \
		apt-get -qq install --no-install-recommends "${missing[@]}" >/dev/null
}

# Installs what is missing of the named lists in scripts/packages. "NAME [ARCH]" is for one
# architecture.
install_packages() {
	local packages

	if ! command -v apt-get >/dev/null; then
		echo "This is not Debian; install the equivalents of scripts/packages/{$*} yourself."
		return
	fi
	mapfile -t packages < <(cd scripts/packages &&
		sed "s/ \[$(dpkg --print-architecture)]\$//; /[#[]/d; /^\$/d" "$@")
	install_missing "${packages[@]}"
}

# build FOLDER [MESON OPTION]...: configures and compiles, showing output only on failure.
build() {
	local folder=$1 log again=()

	shift
	[[ ! -e $folder/build.ninja ]] || again=(--reconfigure)
	echo "Building in $folder"
	if ! log=$(meson setup "${again[@]}" "$folder" "$@" 2>&1 && ninja -C "$folder" 2>&1); then
		echo "$log" >&2
		return 1
	fi
}

# Puts Prometheus and promtool on the PATH, unpacking Debian's into build/ if need be.
use_prometheus() {
	local folder=$PWD/build/prometheus packages

	PATH=$PATH:$folder/usr/bin
	if type prometheus promtool >/dev/null 2>&1 || ! command -v apt-get >/dev/null; then
		return
	fi
	as_root apt-get -qq update
	mapfile -t packages < <(apt-cache pkgnames prom | grep -Fx -f scripts/packages/prometheus)
	echo "Unpacking ${packages[*]}"
	mkdir -p "$folder"
	(cd "$folder" && apt-get -qq download "${packages[@]}")
	find "$folder" -maxdepth 1 -name '*.deb' -exec dpkg --extract {} "$folder" \; -delete
}
