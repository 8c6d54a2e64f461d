# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
#
# Debian packages. Compilers and libraries are installed on the host. Whatever
# could change how the host boots, or start a service, is only unpacked into
# the cache.

# Set by from_archive.
APT_OPTIONS=()

as_root() {
	if ((EUID == 0)); then
		"$@"
	else
		sudo "$@"
	fi
}

missing_packages() {
	local installed package

	installed=$(dpkg-query -W -f '${db:Status-Status} ${Package}\n' "$@" 2>/dev/null) || true
	for package; do
		[[ $'\n'$installed$'\n' == *$'\n'"installed $package"$'\n'* ]] || echo "$package"
	done
}

# apt_retry COMMAND...: on failure, refresh the package lists and try again.
apt_retry() {
	"$@" >/dev/null 2>&1 && return
	if ((${#APT_OPTIONS[@]} == 0)); then
		note "refreshing the package lists"
		# One unreachable third-party source must not stop us.
		as_root apt-get -qq update >&2 || true
	fi
	quietly "$@"
}

host_install() {
	local missing

	command -v dpkg-query >/dev/null || die "this script needs a Debian 12 host"
	mapfile -t missing < <(missing_packages "$@")
	((${#missing[@]})) || return 0
	note "installing ${missing[*]}"
	locked "$CACHE/apt.lock" apt_retry as_root env DEBIAN_FRONTEND=noninteractive \
		apt-get -y -o DPkg::Lock::Timeout=600 install --no-install-recommends "${missing[@]}"
}

dependencies_of() {
	local command=(apt-cache "${APT_OPTIONS[@]}" depends "$1") listing

	listing=$("${command[@]}" 2>/dev/null) || true
	if [[ $listing != *Depends:* ]]; then
		apt_retry apt-cache "${APT_OPTIONS[@]}" show "$1"
		listing=$("${command[@]}")
	fi
	awk '$1 ~ /Depends:/ { gsub(/[<>]/, ""); print $2 }' <<<"$listing"
}

# dependency_of PACKAGE REGEX: the first dependency whose name matches.
dependency_of() {
	dependencies_of "$1" | awk -v re="$2" \
		'$0 ~ re && !found { print; found = 1 } END { exit !found }' ||
		die "$1 has no dependency that matches $2"
}

# packages_named REGEX: those whose whole name matches, the highest version last.
packages_named() {
	apt-cache "${APT_OPTIONS[@]}" search --names-only "^$1\$" |
		awk -v re="^$1\$" '$1 ~ re { print $1 }' | sort -V
}

# with_dependencies PACKAGE...: these, and what they need that the host lacks.
with_dependencies() {
	local command=(apt-get "${APT_OPTIONS[@]}" -s install --no-install-recommends "$@") needed

	apt_retry "${command[@]}"
	mapfile -t needed < <("${command[@]}" | awk '$1 == "Inst" { print $2 }')
	printf '%s\n' "$@" "${needed[@]}" | sort -u
}

# unpack_packages DIR PACKAGE...: the files only; no maintainer script runs.
unpack_packages() {
	local dir=$1 deb

	shift
	mkdir -p "$dir/.debs"
	apt_retry env -C "$dir/.debs" apt-get "${APT_OPTIONS[@]}" download "$@"
	for deb in "$dir"/.debs/*.deb; do
		dpkg-deb --fsys-tarfile "$deb" | tar -x --keep-directory-symlink -C "$dir"
	done
	rm -r "$dir/.debs"
}
